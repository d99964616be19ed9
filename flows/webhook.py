"""Telling someone. Nothing here imports Prefect, so a refresh can report a failure that comes before it is up."""

import json
import logging
import re
from contextlib import suppress

import httpx

from ..core.errors import explain_failure
from ..core.home import Home
from ..warehouse.storage import journal


def post(address: str | None, body: dict[str, object]) -> None:
    """Post JSON whose `text` is what chat webhooks show."""
    if address:
        try:
            content = json.dumps(body, default=str)
            httpx.post(
                address, content=content, headers={"content-type": "application/json"}, timeout=10
            ).raise_for_status()
        except (httpx.HTTPError, httpx.InvalidURL) as error:  # the address may hold a secret, so it is not shown
            logging.getLogger("epiduck").warning(f"The webhook could not be notified ({type(error).__name__}).")


def notify(address: str | None, home: Home, command: str, status: str, message: str) -> None:
    text = f"epiduck {command} {'partly failed' if status == 'partial' else status}: {message}"
    post(address, {"text": text, "command": command, "status": status, "message": message, "home": str(home.root)})


def failed_to_start(home: Home, error: BaseException) -> None:
    """Put a refresh that never began on record. The settings may be what is wrong, so they are only searched."""
    entry, address = journal.Entry("refresh"), None
    entry.end("failed", explain_failure(error))
    with suppress(OSError):
        journal.write(home, [*journal.read(home), entry])
        address = re.search(r"""(?m)^\s*webhook_url\s*=\s*["'](.+?)["']""", home.settings.read_text("utf-8", "replace"))
    notify(address[1] if address else None, home, "refresh", "failed", str(entry.message))
