"""A case list's dates, with the slips of typing told from the rest."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.series import NO_DAY, Bools, Ints
from ..reading.dates import is_between, read_dates, require_dates
from ..reading.table import Table
from . import edges

MAX_DAYS_ILL = 366
"""An onset longer than this before its notification may be the date of birth."""
PROMPT_DAYS, NEW_YEAR_DAYS = 30, 60
"""In the second so many days of a year, an onset has the wrong year's number if the right one puts it within the
first so many of its notification. Few are notified later than that, and next to none after exactly a year."""
MIN_DATED_SHARE = 0.8
"""With an entry date on fewer rows than this, the delays that they show would not be those of the whole list."""


class CaseDates(NamedTuple):
    """By row. `entered` is as typed, and may be missing. `notified` is never missing, nor before the onset.

    A row `is_sound` if its dates were typed in their natural order. Only those say where its file was cut.
    """

    onset: Ints
    notified: Ints
    entered: Ints
    is_sound: Bools
    has_notification: bool

    @property
    def known(self) -> Ints:
        """The day of entry, where there is one. No case is on record before it happens."""
        return np.where(self.entered > 0, np.maximum(self.entered, self.onset), NO_DAY)


def days_by_column(table: Table, names: Sequence[str]) -> dict[str, Ints]:
    """Day-first by convention. A column that the file lacks is all blanks."""
    present = [name for name in names if name in table]
    found = dict(zip(present, read_dates(table, [table[name] for name in present], "dmy"), strict=True))
    blank = np.broadcast_to(np.int32(NO_DAY), len(table.lines))
    return {name: found.get(name, blank) for name in names}


def is_mostly_dated(days: Ints, rows: Bools) -> bool:
    return bool(np.count_nonzero((days > 0) & rows) >= MIN_DATED_SHARE * np.count_nonzero(rows))


def possible(table: Table, days: Ints, earliest: date) -> Ints:
    """With blanks for the others."""
    return np.where(is_between(days, earliest, table.context.released), days, NO_DAY)


def checked(
    table: Table, earliest: date, days: dict[str, Ints], names: Sequence[str], may_be_birth: bool = False
) -> CaseDates:
    """From the columns of onset, notification and entry. Rows without a possible onset are rejected."""
    column, onset = table[names[0]], days[names[0]]
    notified, entered = (possible(table, days.get(name, np.full_like(onset, NO_DAY)), earliest) for name in names[1:])
    has_notification = bool(2 * np.count_nonzero(notified > 0) > len(notified))
    is_sound = ((notified >= onset) | (not has_notification)) & ((entered <= 0) | (entered >= notified.clip(onset)))
    # The system stamps the entry, and a person types the notification.
    is_filed = (notified > 0) & ((notified <= entered) | (entered < onset))
    filed = np.where(is_filed, notified, entered)
    if len(slips := np.flatnonzero(is_filed & (onset > 0) & (abs(filed - onset) >= 365 - PROMPT_DAYS))):
        mended, is_mended = _in_right_year(onset[slips], filed[slips]), np.zeros(len(onset), bool)
        is_mended[slips], onset = mended != onset[slips], onset.copy()
        onset[slips], is_sound = mended, is_sound & ~is_mended
        table.note("year_mistyped", is_mended, column, "a year from its notification, so it counts in that year")
    if may_be_birth:
        is_birth = is_between(onset, date.min) & (onset < np.where(filed > 0, filed - MAX_DAYS_ILL, NO_DAY))
        table.reject(is_birth, column, "is over a year before the notification, so it may be a date of birth", False)
    require_dates(table, column, onset, earliest)
    if released := table.context.released:
        why = (
            f"which is after the release's date, {released} (pass the export's as --as-of, or leave later entries out)"
        )
        table.reject(~is_between(onset, earliest, released), column, why)
        if names[2] in table and not table.context.is_from_name:  # or it would pass for known sooner than it was
            table.reject(is_between(days[names[2]], earliest) & (entered == NO_DAY), table[names[2]], why)
    latest = np.maximum(filed, entered)
    if len(typed := latest[table.kept & (latest > 0)]) and is_mostly_dated(latest, table.kept):
        is_ahead = (onset > edges.last_day(typed) + 1) & (onset > latest)
        table.reject(is_ahead, column, "which is after the file's newest entry")
    notified = np.maximum(filed, onset) if has_notification else onset
    return CaseDates(onset, notified, entered, is_sound, has_notification)


def _in_right_year(onset: Ints, filed: Ints) -> Ints:
    days, year = pd.to_datetime(onset, unit="D"), pd.DateOffset(years=1)
    later, sooner = (own.to_numpy("M8[D]").astype(int) for own in (days + year, days - year))
    right = np.where(onset < filed, later, sooner)
    is_early = pd.to_datetime(filed, unit="D").day_of_year <= NEW_YEAR_DAYS
    return np.where(is_early & (filed >= right) & (filed - right <= PROMPT_DAYS), right, onset)
