"""Which year each row of a case list belongs to. A release replaces whole years, so a file must not claim a year of
which it has only a few strays, or only the last cases."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...core.days import to_date, to_day
from ...core.series import Bools, Ints
from ..reading.table import Column, Table, look_up

NAMED_SHARE = 0.9
"""A file is the year in its name if that year has this share of its rows."""
MIN_ROWS, MIN_SHARE = 100, 0.01
"""A year with fewer rows than both of these is made of typing slips."""
OPENING_DAYS = 14
"""Unless it follows a year of the file and has a row within this many days: then it has only just begun."""
EDGE_DAYS = 3
"""An epidemiological year starts up to this many days before or after the calendar's, and files are cut by either."""
TAIL_DAYS = 60
"""Most of those who are notified in the year after their illness fell ill within this many days of its end."""
MAX_ENTRY_DAYS = 180
"""A row entered longer than this after its notification may have had the wrong year typed."""
_YEARS = 2200


@dataclass(frozen=True)
class Calendar:
    """How a source splits into years, and what a file's name says about its year."""

    year_of: Callable[[int], int]
    start_of: Callable[[int], int]
    name_pattern: str
    earliest: date

    def span(self, year: int) -> tuple[int, int]:
        return self.start_of(year), self.start_of(year + 1) - 1

    def years(self, day: Ints, among: Bools) -> Ints:
        """By row. Only those `among` need have a date."""
        first, last = int(day.min(where=among, initial=day.max())), int(day.max(where=among, initial=0))
        own = np.array([self.year_of(k) for k in range(first, last + 1)], np.int16)
        return look_up(np.pad(own, (first, 0), "edge"), day)

    def named_in(self, name: str) -> int | None:
        match = re.search(self.name_pattern, name, re.IGNORECASE)
        return 2000 + int(match[1]) % 100 if match else None


def calendar_year(day: int) -> int:
    return to_date(day).year


def new_year(year: int) -> int:
    return to_day(date(year, 1, 1))


def years(table: Table, column: Column, day: Ints, calendar: Calendar) -> Ints:
    """For files that are cut by the date that is counted. A few strays stay in their file's own year."""
    if not table.kept.any():
        return np.full(len(day), 2000, np.int16)
    year = calendar.years(day, table.kept)
    if (named := calendar.named_in(table.name)) and _is_most(year == named, table.kept):
        is_far = (day < calendar.start_of(named - 1)) | (day >= calendar.start_of(named + 2))
        table.reject(is_far, column, f"which is far from the file's year, {named}")
        return np.full(len(day), named, np.int16)
    return _nearest(year, _held(year, day, table.kept, calendar))


def years_of_any_list(table: Table, day: Ints, filed: Ints | None, calendar: Calendar) -> Ints:
    """For files that may be cut by either date. `filed` is when each row was notified or entered, if that is known.

    January's file then has December's last illnesses. They stay in that file's year, since none was filed in theirs.
    """
    if not table.kept.any():
        return np.full(len(day), 2000, np.int16)
    year = calendar.years(day, table.kept)
    held = _held(year, day, table.kept, calendar)
    if held[-1] - 1 in held and day.max(where=table.kept & (year == held[-1]), initial=0) < new_year(held[-1]):
        held.pop()  # the last days of a file that is cut by the calendar
    if filed is None:
        return _nearest(year, held)
    for candidate in held[:-1]:
        own, end = table.kept & (year == candidate) & (filed > 0), calendar.span(candidate)[1]
        if own.any() and _is_most(filed > min(end, new_year(candidate + 1) - 1), own):
            is_few = np.count_nonzero(own) < MIN_SHARE * np.count_nonzero(table.kept)
            if is_few or np.median(day[own]) > end - TAIL_DAYS:  # else it is a whole year that was typed late
                held.remove(candidate)
    return _nearest(year, held)


def years_of_notification(
    table: Table, rows: Bools, calendar: Calendar, is_in_order: Bools, onset: Ints, notified: Ints, entered: Ints
) -> Ints:
    """For some rows of a file that is cut by notification, or at times by onset, on either kind of year.

    It holds a year if enough rows fell ill and were notified well inside it, and were entered soon after. Only rows
    whose dates were typed in their natural order have a say in that.
    """
    year, year_after_edge = calendar.years(notified, rows), calendar.years(notified + EDGE_DAYS, rows)
    is_inside = rows & is_in_order & (calendar.years(onset - EDGE_DAYS, rows) == year_after_edge)
    is_sure = is_inside & (entered < notified + MAX_ENTRY_DAYS)
    if is_inside.any():
        held = _held(year, notified, is_sure if is_sure.any() else is_inside, calendar)
    else:  # a year's first days
        held = _held(year_after_edge, notified, rows, calendar)
    if (named := calendar.named_in(table.name)) and max(held) <= named and _is_most(year_after_edge >= named, rows):
        held = [named]
    return _nearest(year, held)


def _is_most(rows: Bools, among: Bools) -> bool:
    return bool(np.count_nonzero(rows & among) >= NAMED_SHARE * np.count_nonzero(among))


def _held(year: Ints, day: Ints, among: Bools, calendar: Calendar) -> list[int]:
    rows = np.bincount(year[among])
    held: list[int] = []
    for candidate in np.flatnonzero(rows).tolist():
        if rows[candidate] >= min(MIN_ROWS, MIN_SHARE * rows.sum()) or (
            held[-1:] == [candidate - 1]
            and day[among & (year == candidate)].min() - calendar.start_of(candidate) < OPENING_DAYS
        ):
            held.append(candidate)
    return held


def _nearest(year: Ints, held: Sequence[int]) -> Ints:
    return look_up(np.array([min(held, key=lambda y: abs(y - other)) for other in range(_YEARS)], np.int16), year)
