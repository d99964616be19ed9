"""Files of one release that hold the same year of a case list: copies count once, and halves are added."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from ...core.errors import FileError
from ..reading.table import Note
from ..release import stamp
from .tally import Counted
from .years import TAIL_DAYS, Calendar

COPY_SHARE, HALF_SHARE = 0.8, 0.05
"""Two copies share nearly all of the smaller one's cases by place and day. Two halves share only a few, by chance."""
STRAY_SHARE = 0.05
"""A file with under this share of another's cases of a year has only strays of it, so it never counts in its place."""


def each_year_once(files: Sequence[Counted], calendar: Calendar, notes: list[Note]) -> list[Counted]:
    """Of two copies, the newer or fuller counts."""

    def rank(file: Counted) -> tuple[date, int, int]:
        return stamp(file.name)[0] or date.min, -len(file.spreads), sum(map(len, file.frames))

    kept = sorted(files, key=rank, reverse=True)
    for year in sorted({year for file in kept for year in file.spreads}):
        if len(holders := [k for k, file in enumerate(kept) if year in file.spreads]) > 1:
            for position in _copies([kept[k] for k in holders], year, calendar, notes):
                kept[holders[position]] = _without(kept[holders[position]], year)
    return [file for file in kept if file.spreads]


def _copies(files: Sequence[Counted], year: int, calendar: Calendar, notes: list[Note]) -> list[int]:
    """The positions of those that add nothing to the others."""
    cells = [_cells(file, year) for file in files]
    largest, end = max(own.sum() for own in cells), calendar.span(year)[1]
    is_tail = [
        year + 1 in file.spreads and 2 * own.sum() < largest and 2 * _since(own, end - TAIL_DAYS).sum() > own.sum()
        for file, own in zip(files, cells, strict=True)
    ]
    first, *others = sorted(range(len(files)), key=lambda k: is_tail[k] or cells[k].sum() < STRAY_SHARE * largest)
    known, added, copies = cells[first], [files[first]], []
    for k in others:
        name, other, own = files[k].name, files[first].name, cells[k]
        shared = np.minimum(*own.align(known, fill_value=0)).sum()
        if is_tail[k]:  # the next year's file has the last cases of this one, or else a copy of its last weeks
            share = shared / max(own.sum(), _since(known, own.index.get_level_values("day").min()).sum())
        else:
            share = (
                0 if all(_are_apart(files[k], file, year) for file in added) else shared / min(own.sum(), known.sum())
            )
        if share >= COPY_SHARE:
            copies.append(k)
            notes.append(Note("year_twice", int(own.sum()), f"{year} is in {name} and {other}: {other} counts"))
        elif share <= HALF_SHARE or is_tail[k]:
            known, added = known.add(own, fill_value=0), [*added, files[k]]
        else:
            raise FileError(
                f"{name} and {other} both hold {year}, and only partly agree: "
                "they may be two copies or two halves. Join the halves in one file, or give one copy."
            )
    return copies


def _cells(file: Counted, year: int) -> pd.Series:
    """The year's rows by finest place and day."""
    cases = file.every_case[file.every_case.part == year]
    places = cases.region_id.unique()
    finest = max(key.count("-") for key in places)
    cases = cases[cases.region_id.isin([key for key in places if key.count("-") == finest])]
    return cases.groupby([cases.region_id.astype(object), "day"])["count"].sum()


def _since(cells: pd.Series, day: int) -> pd.Series:
    return cells[cells.index.get_level_values("day") >= day]


def _are_apart(one: Counted, other: Counted, year: int) -> bool:
    """Whether they were notified in different spans of the year, as monthly exports are."""
    if year not in one.notified or year not in other.notified:
        return False
    days, others = one.notified[year].index, other.notified[year].index
    return bool(days.max() < others.min() or others.max() < days.min())


def _without(file: Counted, year: int) -> Counted:
    return replace(
        file,
        frames=[frame[frame.part != year] for frame in file.frames],
        spreads={own: spread for own, spread in file.spreads.items() if own != year},
    )
