"""The extent of a case list's file, from its dates."""

from datetime import date
from typing import NamedTuple

import numpy as np

from ...core.days import to_day, week_end
from ...core.regions import BRAZIL
from ...core.series import NO_DAY, Bools, Ints
from ...methods.preparation.calendars import holidays_of
from ..extent import ALWAYS, OPEN, Extent
from ..reading.table import Table
from . import edges
from .case_dates import CaseDates
from .edges import EDGE_DAYS, NEW_YEARS, YEAR_ENDS

GRACE_DAYS = 7
"""The date that a file was cut by, and the other, begin or end at least this far apart."""
SETTLING_DAYS, SETTLED_SHARE = 28, 95
"""A day is settled once this percentage of cases would be typed and closed, or after the weeks that a nowcast mends."""
DUE_ROWS = 3
"""With fewer entries still to come, a file is finished."""


class Cut(NamedTuple):
    """A file's extent and, by row, the days by which it lies in it. A stray's are the nearest that do."""

    extent: Extent
    onset: Ints
    notified: Ints


class _Side(NamedTuple):
    """The bounds on the date that comes first there and on the other, and the days of the one that it was cut by."""

    leading: int
    trailing: int
    days: Ints


def find(
    table: Table,
    rows: Bools,
    dates: CaseDates,
    closed: Ints | None = None,
    is_open: Bools | None = None,
    disease: str | None = None,
) -> Cut | None:
    """Of some kept rows, if there are any. `is_open` marks the cases not yet classified, if the file says."""
    if not rows.any():
        return None
    sound = rows & dates.is_sound if (rows & dates.is_sound).any() else rows
    onset, notified = dates.onset, dates.notified
    is_dated = 2 * np.count_nonzero(dates.entered[rows] > 0) > np.count_nonzero(rows)
    entries = dates.entered[rows & (dates.entered > 0)] if is_dated else np.maximum(dates.entered, notified)[sound]
    last_entered, has_tail = edges.last_day(entries), False
    if not dates.has_notification:  # January's file of notifications shows by December's cases, none typed in December
        first_entry = edges.first_day(entries)
        new_year = int(np.datetime64(first_entry + EDGE_DAYS, "D").astype("M8[Y]").astype("M8[D]").astype(int))
        earliest = NEW_YEARS[np.searchsorted(NEW_YEARS, new_year - EDGE_DAYS)]
        if has_tail := bool(is_dated and onset[rows & (dates.entered > 0)].min() < earliest <= first_entry):
            onset = notified = np.maximum(onset, min(new_year, first_entry))
    onsets, filed = np.sort(onset[sound]), np.sort(notified[sound])
    start, end = _side(onsets, filed, NEW_YEARS), _side(-filed[::-1], -onsets[::-1], YEAR_ENDS)
    box = (start.leading, -end.trailing), (start.trailing, -end.leading)
    box = box if dates.has_notification else (ALWAYS, box[0]) if has_tail else (box[0], ALWAYS)

    is_cut = edges.is_in_flow(-entries, -last_entered)
    kept_to = _kept_to(entries, last_entered, is_cut, table.context.released)
    # A lone late entry is no slip if its onset agrees: the typing has all but stopped.
    kept_to = max(kept_to, int(dates.onset.max(where=sound & (dates.entered > 0), initial=0)))
    closings = closed[rows & (closed > 0)] if closed is not None else entries[:0]
    last_closed = edges.last_day(closings) if len(closings) else None
    changed = np.maximum(dates.entered, NO_DAY if closed is None else closed)[sound]
    first, last = _first_whole_day(start.days), _last_whole_day(end.days, kept_to, last_entered)
    settled_to = _settled_to(changed, dates.onset[sound], end.days, max(last_entered, last_closed or 0), last)
    if is_cut or table.context.released:  # it says nothing of the days after it was drawn
        last = min(last, kept_to)
    elif settled_to:
        last = min(last, kept_to + edges.silent_days(-entries, -last_entered))
    span = first, max(first, last)
    is_live = last_entered + int(end.days[0]) <= 2 * GRACE_DAYS
    extent = Extent(
        name=table.name,
        size=int(np.count_nonzero(rows)),
        last_day=min(max(kept_to, min(int(onsets[-1]), last_entered + 1)), span[1]),
        files=(table.name,),
        disease=disease,
        onsets=box[0],
        notified=box[1],
        span=span,
        last_entered=last_entered,
        last_closed=last_closed,
        drawn=(last_entered if is_cut or not table.context.released else kept_to) + 1 if is_dated else None,
        settled_to=settled_to,
        stated=to_day(table.context.released) if table.context.released else None,
        is_closed_only=bool(is_open is not None and is_live and not (is_open & rows).any()),
    )
    if not dates.has_notification:
        return Cut(extent, *[onset.clip(*box[has_tail])] * 2)
    notified = notified.clip(*box[1])
    return Cut(extent, np.minimum(onset, notified).clip(*box[0]), notified)


def _side(leading: Ints, trailing: Ints, years: Ints) -> _Side:
    """At a file's start, onsets lead and notifications trail. If they lead by far, or from the year before, then it was
    cut by notification. Where that is not plain, both bounds stand, so that it claims nobody whom it may lack."""
    leading, own = edges.within_years(leading, years), edges.within_years(trailing, years)
    lead, trail = edges.at_year_edge(leading, years), edges.at_year_edge(own, years) or int(own[0])
    if lead is None and (trail - leading[0] >= GRACE_DAYS or ((years > leading[0]) & (years <= trail)).any()):
        return _Side(-OPEN, trail, own)
    return _Side(lead or int(leading[0]), int(trailing.min(where=trailing >= leading[0], initial=trail)), leading)


def _kept_to(entries: Ints, last: int, is_cut: bool, released: date | None) -> int:
    """The last day before a list was drawn. One that has dwindled was kept until its stated date. Any other ends with
    its entries, or with their week if nobody was due to type in the rest of it."""
    eve, saturday = to_day(released or date.today()) - 1, week_end(last)
    if released and not is_cut:
        return max(last, eve)
    if not last < saturday <= eve:
        return last
    is_off = holidays_of((BRAZIL,), last + 1, saturday - last)[0]
    return saturday if edges.silent_days(-entries, -last, is_off) == len(is_off) else last


def _first_whole_day(days: Ints) -> int:
    """A file that does not begin in full flow is taken to begin with its year."""
    first = edges.first_day(days)
    if edges.is_in_flow(days, first):
        return min(edges.at_year_edge(days[days >= first], NEW_YEARS) or first, first - edges.silent_days(days, first))
    edge = NEW_YEARS[first >= NEW_YEARS][-1]
    return int(NEW_YEARS[edge - EDGE_DAYS <= NEW_YEARS][0])


def _last_whole_day(negated: Ints, kept_to: int, last_entered: int) -> int:
    """The same at its end, where a list that is still being typed thins out."""
    last = -edges.first_day(negated)
    year_end = edges.year_end(last)
    if not edges.is_in_flow(negated, -last) or year_end - last <= EDGE_DAYS:
        return year_end
    is_live = last_entered - last <= GRACE_DAYS
    return min(max(kept_to, last) if is_live else last + edges.silent_days(negated, -last), year_end)


def _settled_to(changed: Ints, onset: Ints, negated: Ints, drawn: int, end: int) -> int | None:
    """Entries were due if its delays say so at its last rate and, once its days are over, they were still coming."""
    delays, per_day = (changed - onset)[changed >= onset], np.count_nonzero(negated < negated[0] + 56) / 56
    if not len(delays) or per_day * np.maximum(delays - max(drawn - end, 0), 0).mean() < DUE_ROWS:
        return None
    settled = drawn - min(int(np.percentile(delays, SETTLED_SHARE)), SETTLING_DAYS)
    has_stopped = drawn > end + GRACE_DAYS and np.count_nonzero(changed >= drawn - 2) < 2 * edges.CHANCE_ROWS
    return None if settled >= end or has_stopped else settled
