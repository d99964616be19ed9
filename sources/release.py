"""What a reader returns: one release's counts, with an account of every row."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ..core.memory import give_back
from ..core.regions import Region
from ..core.series import Ints
from .extent import Extent
from .reading.table import Note, Rejection, Table

KEY = ["disease", "region_id", "measure"]
CUT = ["since_onset", "to_notified"]
"""Days from its cases' onset to a count's day, and to their notification. They say which exports cover the count."""
COLUMNS = [*KEY, "part", "day", "entered", "count", "reported", "partial", *CUT]
WHOLE = "all"
MANY_ROWS = 10**7
"""From here on, the pieces of a column take hundreds of megabytes."""
AGE = "\x1e"
"""Joins a disease to an age group, in the column `disease`."""


class FileAccount(NamedTuple):
    name: str
    rows_read: int
    rows_rejected: int
    rejected: list[Rejection]
    notes: list[Note]

    @classmethod
    def of(cls, table: Table) -> "FileAccount":
        return cls(table.name, table.rows_read, table.rows_rejected, sorted(table.rejected), table.notes)


@dataclass
class Release:
    """`counts` has `COLUMNS`, with new counts by integer day. A line list's `entered` is the day of entry, if known,
    and `part` names the row's extent in `parts`. Those may overlap: the warehouse counts each case once.

    `regions` carries the names and populations that the files themselves give. `as_of` is set where the files date
    themselves. `duplicates` are keys that came twice. `facts` are rows for the stored tables of reference data, by
    table. `layout` names a publisher's layout that was recognised. `repeated` are the stored exports whose files were
    not read again. The release holds them all the same, but `counts` does not.
    """

    counts: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS))
    regions: dict[str, Region] = field(default_factory=dict)
    parts: list[Extent] = field(default_factory=list)
    files: list[FileAccount] = field(default_factory=list)
    as_of: date | None = None
    notes: list[Note] = field(default_factory=list)
    duplicates: Note | None = None
    facts: dict[str, list[dict[str, object]]] = field(default_factory=dict)
    layout: str | None = None
    repeated: list[Extent] = field(default_factory=list)

    @property
    def is_line_list(self) -> bool:
        return any(part.span for part in self.parts)


def series_codes(frame: pd.DataFrame) -> Ints:
    """One integer per disease, region and measure."""
    codes = np.zeros(len(frame), np.int64)
    for name in KEY:
        codes = codes * len(frame[name].cat.categories) + frame[name].cat.codes.to_numpy()
    return codes


def cells(series: Ints, day: Ints) -> Ints:
    """One integer for each series and day, in their order. Days from 1900 to 2149 fit."""
    return series * 2**17 + (day + 2**16)


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """With categorical columns kept so. A column at a time, so that Brazil's counts are never in memory twice."""
    parts, columns = [{name: own.array for name, own in frame.items()} for frame in frames], {}
    for name in list(parts[0]):
        own = [part.pop(name) for part in parts]
        if is_coded := isinstance(own[0], pd.Categorical):  # some are of pandas's texts, and some of Python's
            own = [p if p.categories.dtype == object else p.rename_categories(p.categories.astype(object)) for p in own]
        columns[name] = union_categoricals(own, sort_categories=True) if is_coded else np.concatenate(own)
        if len(columns[name]) > MANY_ROWS:
            give_back()
    return pd.DataFrame(columns, copy=False)


_STAMPS = (
    re.compile(
        r"(?<![0-9])(?P<d>[0-9]{2})[-_.](?P<m>[0-9]{2})[-_.](?P<y>20[0-9]{2})(?![0-9]|[-_.][0-9]{2}[-_.][0-9]{2}(?![0-9]|[-_.]20[0-9]{2}))"
    ),
    re.compile(r"(?<![0-9])(?P<y>20[0-9]{2})([-_.]?)(?P<m>[0-9]{2})\2(?P<d>[0-9]{2})(?![0-9])"),
)


def stamp(name: str) -> tuple[date | None, str]:
    """The release date in a file's name (2020-06-08, 20200608 or 08-06-2020), and the name without it.

    Two dates are the period that the file holds, and do not say when it was exported.
    """
    for pattern in _STAMPS:
        found = []
        for match in pattern.finditer(name):
            with suppress(ValueError):
                day = date(int(match["y"]), int(match["m"]), int(match["d"]))
                found.append((day, name[: match.start()] + name[match.end() :]))
        if found:
            return found[0] if len(found) == 1 else (None, name)
    return None, name
