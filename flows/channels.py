"""Sending one message to one address. An address may hold a token anywhere, so no part of it is ever shown."""

import json
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import httpx

from ..core.network import is_untrusted, system_trust

TIMEOUT_SECONDS = 10
_OTHER_DISCORD = re.compile(r"^https://(?:ptb\.|canary\.)?discord(?:app)?\.com/api/(?:v\d+/)?", re.IGNORECASE)
_MENTION = re.compile(r'[@<](?=[^\s\d"])')
"""@everyone, <!channel> and the like, in a file's or a region's name. A space of no width makes them text."""
_APPS_SCRIPT_REPLY = "https://script.googleusercontent.com/"
"""Where a Google Apps Script redirects once it has taken a message. Other redirects may be to a login page."""


def label(number: int, address: str) -> str:
    scheme = re.match(r"([a-z0-9]{1,12})://", address, re.IGNORECASE)
    return f"address {number}" + (f" ({scheme[1]})" if scheme else "")


def send(address: str, body: Mapping[str, object]) -> str | None:
    """A service gets the body's `text`, and a plain address all of it as JSON. Returns what went wrong, if anything."""
    body = json.loads(_MENTION.sub(r"\g<0>\\u200b", json.dumps(body, default=str)))
    with _nothing_logged():
        try:
            address = _OTHER_DISCORD.sub("https://discord.com/api/", address)
            if address.lower().startswith(("http://", "https://")) and not _is_chats_own(address):
                return _post(address, body)
            return _through_apprise(address, str(body["text"]))
        except Exception as error:  # its message may quote the address
            why = "its certificate is not trusted" if is_untrusted(error) else type(error).__name__
            return f"it could not be reached ({why})"


def _post(address: str, body: Mapping[str, object]) -> str | None:
    response = httpx.post(address, json=body, timeout=TIMEOUT_SECONDS, verify=system_trust())
    is_taken = response.is_success or response.headers.get("location", "").startswith(_APPS_SCRIPT_REPLY)
    return None if is_taken else f"it answered {response.status_code}"


def _is_chats_own(address: str) -> bool:
    """Whether it is a webhook, as its owner copied it, of a chat that refuses our JSON or shows nothing of it."""
    from apprise.plugins.discord import NotifyDiscord
    from apprise.plugins.google_chat import NotifyGoogleChat
    from apprise.plugins.workflows import NotifyWorkflows

    chats: tuple[Any, ...] = (NotifyDiscord, NotifyGoogleChat, NotifyWorkflows)
    return any(chat.parse_native_url(address) for chat in chats)


def _through_apprise(address: str, text: str) -> str | None:
    from apprise import Apprise, AppriseAsset, NotifyFormat, OverflowMode

    # With no image, a reader's chat fetches nothing from Apprise's site.
    asset = AppriseAsset(app_id="epiduck", app_desc="epiduck", image_url_mask="", image_url_logo="")
    if not (service := Apprise.instantiate(address, asset=asset)):
        return "it is no address that Apprise knows, or a part of it is missing"
    if "overflow=" not in address:
        service.overflow_mode = OverflowMode.SPLIT  # a chat refuses a message that is too long
    title, _, rest = text.partition("\n")
    is_sent = Apprise(service).notify(rest or title, title if rest else "epiduck", body_format=NotifyFormat.TEXT)
    return None if is_sent else "it could not be reached, or refused the message"


@contextmanager
def _nothing_logged() -> Iterator[None]:
    """The HTTP libraries log each request's address."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
