"""One source's downloads: retried, resumed, verified, and kept beside a record of where they came from."""

import json
import os
import re
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from math import inf
from pathlib import Path
from typing import NamedTuple, TypeVar

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception_type

from ...core import __version__, progress
from ...core.errors import DownloadError
from ...core.files import checksum, replacing
from ...core.network import is_untrusted, system_trust
from ...core.settings import Download
from ..reading import limits

T = TypeVar("T")
HEADERS = {"User-Agent": f"epiduck/{__version__} (epidemic data pipeline)", "Accept-Encoding": "identity"}
CONNECT_SECONDS = 5
MAX_WAIT_SECONDS = 600
MAX_PAGE_BYTES = 2**25
_TRUST_IT = ", as its certificate is not trusted. If your network has one of its own, add that to the system's"
_UNREACHABLE = (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError)


class Missing(DownloadError):
    """The server says that there is no such file."""


class _Transient(Exception):
    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Remote(NamedTuple):
    """A file to fetch. `name` is where it is kept, and never comes from the publisher."""

    address: str
    name: str
    sha512: str | None = None


def _client(timeout: float) -> httpx.Client:
    limit = httpx.Timeout(timeout, connect=min(timeout, CONNECT_SECONDS))
    return httpx.Client(headers=HEADERS, timeout=limit, follow_redirects=True, verify=system_trust())


def any_reachable(addresses: Iterable[str]) -> bool:
    """Whether any of these hosts takes a connection, found within seconds."""

    def answers(address: str) -> bool:
        try:
            with _client(CONNECT_SECONDS) as client:
                client.head(httpx.URL(address).copy_with(raw_path=b"/"), follow_redirects=False)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            return is_untrusted(error) or not isinstance(error, _UNREACHABLE)
        return True

    with ThreadPoolExecutor(12) as pool:
        return any(list(pool.map(answers, addresses)))


def _record(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.with_name(f"{path.name}.json").read_text()))
    except (OSError, ValueError, TypeError):
        return {}


def served_on(path: Path) -> date | None:
    """When the server last wrote a file that was downloaded, if it said so."""
    try:
        return min(parsedate_to_datetime(_record(path).get("last-modified", "")).date(), date.today())
    except (ValueError, TypeError):
        return None


class Downloader:
    """Use as a context. If the block succeeds, `fetched` is the source's whole set of files, and older ones go."""

    def __init__(self, folder: Path, settings: Download) -> None:
        self.folder, self.settings = folder, settings
        self.fetched: dict[str, Path] = {}
        self.missed: list[DownloadError] = []
        self._http = _client(settings.timeout_seconds)
        for private in (folder.parent, folder):  # line lists are about people
            private.mkdir(mode=0o700, parents=True, exist_ok=True)

    def __enter__(self) -> "Downloader":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._http.close()
        current = {name + ending for name in self.fetched for ending in ("", ".json")}
        for path in self.folder.iterdir():
            if path.name.startswith(".") or (not failure and path.name not in current):
                path.unlink()

    def held_addresses(self) -> list[str]:
        return [_record(path.with_suffix("")).get("address", "") for path in sorted(self.folder.glob("*.json"))]

    def text(self, address: str) -> str:
        def get() -> str:
            with self._http.stream("GET", address) as response:
                _check_status(address, response)
                body = bytearray()
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > MAX_PAGE_BYTES:
                        raise DownloadError(f"{address} is too large to be the page that was expected.")
                return body.decode("utf-8", "replace")

        return self._retrying(address, get)

    def exists(self, address: str) -> bool:
        try:
            self._retrying(address, lambda: _check_status(address, self._http.head(address)))
        except Missing:
            return False
        return True

    def fetch_each(self, *remotes: Remote) -> None:
        """Files that stand without each other. One that cannot be had goes to `missed`, unless none can."""
        for remote in remotes:
            try:
                self.fetch(remote)
            except DownloadError as error:
                self.missed.append(error)
        if not self.fetched:
            raise self.missed[0]

    def fetch(self, remote: Remote) -> Path:
        """Bring a file up to date. The copy already held is replaced only by a whole, verified one."""
        path = self.folder / remote.name
        record = _record(path)
        is_intact = record.get("address") == remote.address and path.exists() and checksum(path) == record.get("sha256")
        is_intact = is_intact and (not remote.sha512 or checksum(path, "sha512") == remote.sha512)
        is_fixed = remote.sha512 or re.search(r"-20[0-9]{2}\.", remote.name)  # a stamped name never gets new content
        if not (is_intact and is_fixed):
            transfer = _Transfer(self._http, remote, path.with_name(f".{path.name}.part"), record if is_intact else {})
            if self._retrying(remote.address, transfer.attempt):
                os.replace(transfer.part, path)
                now = datetime.now(UTC).isoformat(timespec="seconds")
                record = {"address": remote.address, "fetched_at": now, "sha256": checksum(path), **transfer.validators}
                with replacing(path.with_name(f"{path.name}.json")) as draft:
                    draft.touch(mode=0o600)
                    draft.write_text(json.dumps(record, indent=2))
        self.fetched[remote.name] = path
        return path

    def _retrying(self, address: str, action: Callable[[], T]) -> T:
        def wait(state: RetryCallState) -> float:
            asked = getattr(state.outcome and state.outcome.exception(), "retry_after", 0)
            return float(max(self.settings.backoff_seconds * 2 ** (state.attempt_number - 1), asked))

        def stop(state: RetryCallState) -> bool:
            attempts = 2 if state.outcome and isinstance(state.outcome.exception(), _UNREACHABLE) else inf
            return state.attempt_number >= min(attempts, self.settings.attempts) or wait(state) > MAX_WAIT_SECONDS

        transient = (_Transient, httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError, *_UNREACHABLE)
        try:
            return Retrying(retry=retry_if_exception_type(transient), wait=wait, stop=stop, reraise=True)(action)
        except (_Transient, httpx.HTTPError, httpx.InvalidURL) as error:
            why = _TRUST_IT if is_untrusted(error) else ""
            raise DownloadError(f"{address} could not be fetched{why}: {error or type(error).__name__}.") from None


class _Transfer:
    """One file's attempts. Each goes on from the bytes that the last one left, if the file is still the same."""

    def __init__(self, http: httpx.Client, remote: Remote, part: Path, held: dict[str, str]) -> None:
        self.http, self.remote, self.part, self.held = http, remote, part, held
        self.validators: dict[str, str] = {}
        part.unlink(missing_ok=True)
        part.touch(mode=0o600)

    def _headers(self, have: int) -> dict[str, str]:
        etag, modified = self.validators.get("etag", ""), self.validators.get("last-modified")
        if have and (same := etag if etag.startswith('"') else modified):
            return {"Range": f"bytes={have}-", "If-Range": same}
        names = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
        return {header: self.held[key] for key, header in names.items() if key in self.held}

    def _start_over(self, why: str) -> _Transient:
        self.part.write_bytes(b"")
        return _Transient(why)

    def attempt(self) -> bool:
        """Whether there is a new file."""
        address, have = self.remote.address, self.part.stat().st_size
        with self.http.stream("GET", address, headers=self._headers(have)) as response:
            if response.status_code == 304 and self.held:
                return False
            if response.status_code == 416:
                raise self._start_over("the server would not resume")
            _check_status(address, response)
            is_plain = response.headers.get("content-encoding", "identity") == "identity"
            if response.status_code == 206:
                span = re.fullmatch(r"bytes ([0-9]+)-[0-9]+/([0-9]+)", response.headers.get("content-range", ""))
                is_same = response.headers.get("etag") in (None, self.validators.get("etag"))
                if not (span and int(span[1]) == have and is_same):
                    raise self._start_over("the server resumed at the wrong place")
                total: int | None = int(span[2])
            else:
                have, length = 0, response.headers.get("content-length", "")
                total = int(length) if length.isdigit() and is_plain else None
                self.validators = {k: response.headers[k] for k in ("etag", "last-modified") if k in response.headers}
            try:
                have = self._save(response, have, total)
            except httpx.HTTPError:
                if not is_plain:  # offsets into a decoded stream mean nothing to the server
                    self.part.write_bytes(b"")
                raise
        if total is not None and have != total:
            raise _Transient(f"{have:,} of {total:,} bytes arrived")
        with self.part.open("rb") as file:
            if re.match(rb"(\xef\xbb\xbf)?\s*(<|$)", file.read(512)):
                raise self._start_over("the server sent a web page or nothing, not data")
        if self.remote.sha512 and checksum(self.part, "sha512") != self.remote.sha512:
            raise self._start_over("the file does not match its published checksum")
        return True

    def _save(self, response: httpx.Response, have: int, total: int | None) -> int:
        with self.part.open("ab" if have else "wb") as file:
            for chunk in response.iter_bytes():
                have += file.write(chunk)
                if max(have, total or 0) > limits.MAX_UNPACKED_BYTES:
                    raise DownloadError(f"{self.remote.address} is larger than the limit for a file.")
                progress.report(f"download {self.remote.name}", have, total)
        progress.report(f"download {self.remote.name}", have, total or have)
        return have


def _check_status(address: str, response: httpx.Response) -> None:
    status = response.status_code
    if status in (408, 425, 429) or status >= 500:
        raise _Transient(f"the server answered {status}", _retry_after(response.headers.get("retry-after", "")))
    if not response.is_success:
        raise (Missing if status in (403, 404, 410) else DownloadError)(f"{address} answered {status}.")


def _retry_after(text: str) -> float:
    """Seconds to wait, from a number or a date."""
    try:
        return float(int(text)) if text.isdigit() else (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0.0
