"""Sending what waits in the outbox. Nothing here imports Prefect, so a refresh that never began can say so."""

import logging
import re
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ..core.errors import EpiduckError, explain_failure
from ..core.files import digest
from ..core.home import Home
from ..core.settings import Settings
from ..warehouse.published import reading
from ..warehouse.schema import read_meta
from ..warehouse.storage import journal
from ..warehouse.watching import messages, outbox
from . import channels

MAX_NOTICES = 10
"""Of the failed runs that could not be told, the latest are kept. `runs` has them all."""


def notice(home: Home, command: str, status: str, message: str) -> outbox.Notice:
    text = f"epiduck {command} {'partly failed' if status == 'partial' else status}: {message}"
    body = {"text": text, "command": command, "status": status, "message": message, "home": str(home.root)}
    return outbox.Notice(item=uuid.uuid4().hex, queued_at=journal.now(), body=body)


def deliver(home: Home, settings: Settings, new: outbox.Notice | None = None) -> list[str]:
    """Give each address what it has not had. Returns what went wrong. Those messages wait for the next call."""
    addresses = settings.run.webhooks
    if not addresses and outbox.read(home) == outbox.Ledger():
        return []
    with outbox.locked(home):
        ledger = outbox.read(home)
        ledger.notices = [*ledger.notices, *([new] if new else [])][-MAX_NOTICES:] if addresses else []
        ledger.errors = []
        outbox.write(home, ledger)
        alerts, is_simulated = _alerts(home) if outbox.is_posting(settings) else (None, False)
        for number, address in enumerate(addresses, 1):
            sender = _Sender(home, ledger, address)
            failures = sender.alerts(alerts or {}, settings.report.language, is_simulated), sender.notices(new)
            if why := next(filter(None, failures), None):
                ledger.errors.append(f"Nothing could be sent to {channels.label(number, address)}: {why}.")
        _close(ledger, addresses, alerts)
        outbox.write(home, ledger)
    for error in ledger.errors:
        logging.getLogger("epiduck").error(f"{error} The next command that writes, or `epiduck notify`, tries again.")
    return ledger.errors


def _alerts(home: Home) -> tuple[dict[str, Any] | None, bool]:
    with suppress(EpiduckError), reading(home) as db:  # a failure is told even if there is no warehouse to read
        return outbox.unstruck(db), read_meta(db, "simulated") is not None
    return None, False


class _Sender:
    """To one address. Each receipt is on disk before the next message goes."""

    def __init__(self, home: Home, ledger: outbox.Ledger, address: str) -> None:
        self.home, self.ledger, self.address = home, ledger, address

    def alerts(self, alerts: Mapping[str, Any], language: str, is_simulated: bool) -> str | None:
        if not (due := {item: alert for item, alert in alerts.items() if alert and self._lacks(item)}):
            return None
        rows = list(due.values())
        body = {"text": messages.as_text(rows, language, is_simulated), "status": "alerts", "alerts": rows}
        return self._send(list(due), body)

    def notices(self, new: outbox.Notice | None) -> str | None:
        for own in (own for own in self.ledger.notices if self._lacks(own.item)):
            late = "" if own is new else f" (at {own.queued_at[:16].replace('T', ' ')} UTC)"
            if why := self._send([own.item], own.body | {"text": own.body["text"] + late}):
                return why
        return None

    def _lacks(self, item: str) -> bool:
        return item not in self.ledger.done and digest(self.address) not in self.ledger.receipts.get(item, ())

    def _send(self, items: Sequence[str], body: Mapping[str, object]) -> str | None:
        if not (why := channels.send(self.address, body)):
            for item in items:
                self.ledger.receipts.setdefault(item, []).append(digest(self.address))
            outbox.write(self.home, self.ledger)
        return why


def _close(ledger: outbox.Ledger, addresses: Sequence[str], alerts: Mapping[str, Any] | None) -> None:
    """Move to `done` what every address has, and forget the alerts that the warehouse has struck off."""
    everyone = {digest(address) for address in addresses}
    done = {*ledger.done, *(item for item, have in ledger.receipts.items() if everyone <= set(have))}
    told = {own.item for own in ledger.notices} & done
    ledger.notices = [own for own in ledger.notices if own.item not in told]
    ledger.done = sorted(item for item in done - told if alerts is None or item in alerts)
    ledger.receipts = {item: have for item, have in ledger.receipts.items() if item not in done}


def send_test(settings: Settings) -> dict[str, str | None]:
    """By address, what went wrong, if anything. A test is never kept for later."""
    body = {"text": messages.word("test", settings.report.language), "status": "test"}
    return {channels.label(k, own): channels.send(own, body) for k, own in enumerate(settings.run.webhooks, 1)}


def failed_to_start(home: Home, error: BaseException) -> None:
    """Put a refresh that never began on record. The settings may be what is wrong, so they are only searched."""
    entry, addresses = journal.Entry("refresh"), []
    entry.end("failed", explain_failure(error))
    with suppress(OSError):
        journal.write(home, [*journal.read(home), entry])
        text = re.sub(r"(?m)^\s*#.*", "", home.settings.read_text("utf-8", "replace"))
        if value := re.search(r"""(?m)^\s*(?:run\.)?webhook_url\s*=\s*(["'].+?["']|\[[\s\S]*?["',\s]\])""", text):
            addresses = re.findall(r"""["'](.+?)["']""", value[1])
    if addresses:
        settings = Settings.model_validate({"run": {"webhook_url": addresses}})
        deliver(home, settings, notice(home, "refresh", "failed", str(entry.message)))
