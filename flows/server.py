"""The Prefect server that a command talks to: the user's own, the scheduler's, or one started for the occasion.

Prefect reads its settings when it is imported, so this module imports it only once they are set. A server started
here listens on loopback, and ends when its parent does, however that dies.
"""

import json
import os
import socket
import subprocess
import sys
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

from ..core.errors import EpiduckError
from ..core.files import write_text
from ..core.home import Home
from ..core.network import spare_loopback

START_SECONDS = 180
_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "GX_ANALYTICS_ENABLED": "false",
}


@dataclass(frozen=True)
class Server:
    api_url: str
    process: subprocess.Popen[bytes] | None = None
    log: Path | None = None

    def wait(self) -> None:
        """Until it answers. Do the slow imports first: the server starts meanwhile."""
        if self.process is None:
            if self.api_url.startswith("http://127.0.0.1:") and _answers(self.api_url):
                return None  # Prefect's client takes half a second to make
            return _check_others(self.api_url)
        deadline = time.monotonic() + START_SECONDS
        while not _answers(self.api_url):
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise EpiduckError(f"The local Prefect server did not start. Its log is {self.log}.")
            time.sleep(0.05)


def _check_others(api_url: str) -> None:
    """Through Prefect's own client, so that its settings for TLS, proxies and keys apply."""
    from prefect import get_client
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    with (
        temporary_settings({PREFECT_API_URL: api_url, PREFECT_CLIENT_MAX_RETRIES: 0}),
        get_client(sync_client=True) as client,
    ):
        error = client.api_healthcheck()
    if error and not isinstance(error, httpx.HTTPStatusError):
        raise EpiduckError(
            f"The Prefect server at {api_url} does not answer ({error}). Start it, or unset PREFECT_API_URL."
        )


def _answers(api_url: str) -> bool:
    """For a server of our own, on loopback."""
    try:
        httpx.get(f"{api_url}/health", timeout=10, trust_env=False, verify=False)
    except httpx.HTTPError:
        return False
    return True


def _users_api_url() -> str | None:
    """From the environment, or from the active Prefect profile."""
    folder = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    with suppress(OSError, KeyError, tomllib.TOMLDecodeError):
        profiles = tomllib.loads(Path(os.environ.get("PREFECT_PROFILES_PATH", folder / "profiles.toml")).read_text())
        profile = profiles["profiles"][os.environ.get("PREFECT_PROFILE") or profiles["active"]]
        return os.environ.get("PREFECT_API_URL") or str(profile["PREFECT_API_URL"])
    return os.environ.get("PREFECT_API_URL")


def _schedulers_api_url(home: Home) -> str | None:
    with suppress(OSError, ValueError, KeyError):
        address = str(json.loads((home.prefect / "server.json").read_text())["api_url"])
        return address if _answers(address) else None
    return None


@contextmanager
def prefect_server(home: Home, verbose: bool = False, ui_port: int | None = None) -> Iterator[Server]:
    """Point Prefect at a server, starting one if need be. With `ui_port` it has the UI and runs schedules."""
    os.environ.update(_NO_TELEMETRY)
    os.environ.setdefault("PREFECT_LOGGING_EXTRA_LOGGERS", "epiduck" if ui_port else "")
    if not verbose:
        os.environ.setdefault("PREFECT_LOGGING_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    if address := _users_api_url():
        yield Server(address)
        return
    home.prefect.mkdir(parents=True, exist_ok=True)
    os.environ["PREFECT_HOME"] = str(home.prefect)
    spare_loopback()
    if address := _schedulers_api_url(home):
        os.environ["PREFECT_API_URL"] = address
        yield Server(address)
        return
    port, log = _free_port(ui_port or 0), home.prefect / "server.log"
    os.environ["PREFECT_API_URL"] = address = f"http://127.0.0.1:{port}/api"
    command = [
        sys.executable,
        "-P",
        "-m",
        f"{__package__}.server_process",
        str(port),
        "full" if ui_port else "temporary",
    ]
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, stderr=output, start_new_session=True)
    try:
        if ui_port:
            write_text(home.prefect / "server.json", json.dumps({"api_url": address}))
        yield Server(address, process, log)
    finally:
        if ui_port:
            (home.prefect / "server.json").unlink(missing_ok=True)
        try:
            process.communicate(timeout=10)  # closing its input is the signal to stop
        except subprocess.TimeoutExpired:
            process.kill()


def _free_port(wanted: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise EpiduckError(f"Port {wanted} cannot be used ({error.strerror}). Choose another with --port.") from None
