"""The date of a release that nobody has stated."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from ..core.days import to_date
from .download.client import served_on
from .release import Release, stamp


def of_names(paths: Sequence[Path]) -> date | None:
    """The latest stamp in the files' names."""
    return max((day for path in paths if (day := stamp(path.name)[0])), default=None)


def of_file(path: Path) -> date | None:
    """For a source whose files are each written at their own time: the stamp in the name, else the server's date."""
    return stamp(path.name)[0] or served_on(path)


def of_content(release: Release, paths: Sequence[Path]) -> date:
    """The day of the newest entry, unless one of the files has a later date. Never after today."""
    days = [to_date(max(part.last_day, (part.drawn or 0) - 1)) for part in (*release.parts, *release.repeated)]
    return min(max([*days, *filter(None, map(of_file, paths))], default=date.today()), date.today())
