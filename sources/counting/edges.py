"""Where some dates begin and end, strays aside. Each function looks at the start: negated days give the end."""

from datetime import date

import numpy as np

from ...core.days import epi_year_start, to_day
from ...core.series import Bools, Ints

NEW_YEARS = np.unique([(to_day(date(year, 1, 1)), epi_year_start(year)) for year in range(1900, 2200)])
"""Files are cut by the calendar or by epidemiological weeks, which differ by up to `EDGE_DAYS`."""
YEAR_ENDS = 1 - NEW_YEARS[::-1]
"""Negated."""
EDGE_DAYS = 3
BUSY_WEEK = 20
"""No outbreak begins or ends with a week of this many cases, so there the file was cut."""
TAPERED = 0.25
"""Unless that week has under this share of the mean of the four beside it."""
CHANCE_ROWS = 5
"""A silence in which fewer rows were due may be chance: there are none in 0.7% of such stretches."""
LONE_ROWS, STRAY_SHARE, STRAY_GAP_DAYS = 2, 0.002, 60
"""So few dates, after a gap this long or one that a busy week's rows would have filled, are slips."""
SPILLED_SHARE, CLIFF_SHARE = 0.05, 0.01
"""A year's file may have the first share of its rows scattered over other years, if the week beside it has under the
second share of its own first week. Those who are notified days after their illness are far more than that."""


def first_day(days: Ints) -> int:
    """The earliest that is no lone slip."""
    first = int(days.min())
    by_day = np.bincount(days - first)
    seen, before = np.flatnonzero(by_day), np.concatenate([[0], by_day.cumsum()])
    gap, strays = np.diff(seen), before[seen[1:]]
    due = gap * (before.take(seen[1:] + 28, mode="clip") - strays) / 28
    is_slip = (gap > 7) & (strays <= LONE_ROWS) & (due >= BUSY_WEEK)
    is_slip |= (gap > STRAY_GAP_DAYS) & (strays <= STRAY_SHARE * len(days))
    return first + int(seen[1:][is_slip].max(initial=0))


def last_day(days: Ints) -> int:
    return -first_day(-days)


def year_end(day: int) -> int:
    return int(NEW_YEARS[day < NEW_YEARS][0]) - 1


def within_years(days: Ints, edges: Ints) -> Ints:
    """Of sorted days, those after the last year's edge before which there are only strays."""
    before = np.searchsorted(days, edges)
    week_before, week_after = before - np.searchsorted(days, edges - 7), np.searchsorted(days, edges + 7) - before
    is_cliff = (week_after >= BUSY_WEEK) & (week_before <= CLIFF_SHARE * week_after)
    is_far = np.searchsorted(days, edges - STRAY_GAP_DAYS) == before
    is_few = before <= np.maximum(SPILLED_SHARE * len(days) * is_cliff, STRAY_SHARE * len(days))
    is_few |= before <= min(LONE_ROWS, len(days) // 3)
    return days[before[is_few & (is_cliff | is_far)].max(initial=0) :]


def is_in_flow(days: Ints, first: int) -> bool:
    weeks = np.bincount((days[(days >= first) & (days < first + 35)] - first) // 7, minlength=5)
    return bool(weeks[0] >= max(BUSY_WEEK, TAPERED * weeks[1:].mean()))


def silent_days(days: Ints, first: int, is_off: Bools | None = None) -> int:
    """How many days before the first may have no row by chance, going by each weekday in the next eight weeks.

    `is_off` marks holidays, by day back.
    """
    near = days[(days >= first) & (days < first + 56)] - first
    usual = np.bincount(near % 7, minlength=7)[::-1] / (near.max(initial=0) // 7 + 1)
    due = np.resize(usual, 366) if is_off is None else np.resize(usual, len(is_off)) * ~is_off
    return int(np.searchsorted(due.cumsum(), CHANCE_ROWS))


def at_year_edge(days: Ints, edges: Ints) -> int | None:
    """The nearest edge of a year before some sorted days, if the silence since may be chance."""
    edge = int(edges[edges <= days[0]].max(initial=edges[0]))
    return edge if 0 <= days[0] - edge <= max(min(silent_days(days, days[0]), days[-1] - days[0]), EDGE_DAYS) else None
