"""A department's own title, logo and state, from the settings."""

import base64
from contextlib import suppress
from pathlib import Path

from ..core.home import Home
from ..core.settings import Settings

_KINDS = {".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".svg": "image/svg+xml"}


def _logo(home: Home, name: str) -> str:
    path = home.root / Path(name).expanduser()
    if path.suffix.lower() not in _KINDS:
        raise OSError(0, f"It should end in one of {', '.join(_KINDS)}", str(path))
    return f"data:{_KINDS[path.suffix.lower()]};base64,{base64.b64encode(path.read_bytes()).decode()}"


def warnings(home: Home, settings: Settings) -> list[str]:
    """A logo that cannot be read is no reason to go without the week's report."""
    try:
        if settings.report.logo:
            _logo(home, settings.report.logo)
    except OSError as error:
        return [f"The report has no logo, since report.logo, {error.filename}, cannot be used. {error.strerror}."]
    return []


def opening_state(settings: Settings) -> str | None:
    """A home that keeps one state opens on it."""
    return settings.report.state or (settings.states[0] if len(settings.states) == 1 else None)


def masthead(home: Home, settings: Settings) -> dict[str, str | None]:
    own, logo = settings.report, None
    with suppress(OSError):  # `warnings` tells of it
        logo = _logo(home, own.logo) if own.logo else None
    return {"title": own.title, "logo": logo, "state": opening_state(settings)}
