"""What is wrong with a place's reports is wrong with those of each whole that it is part of."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.series import Bools, Floats, History, Ints
from ..preparation.incidents import MIN_LISTED_CASES, MIN_LISTED_SHARE
from ..preparation.preparing import NOTICEABLE
from . import guard, last_week
from .level import Level
from .nowcast import WEEKS, Nowcast
from .quiet import BUSY_WEEK

COMPARED_WEEKS, SUM_TOLERANCE = 8, 0.1
"""In a table, a whole is the sum of its parts if it is this near to it over so many weeks. Some cases have no place."""


def added_up(whole: Level, own: Nowcast, parts: Level, theirs: Nowcast, measure: str) -> Nowcast:
    """`own` is the nowcast of the wholes, each by itself, and `theirs` that of their parts."""
    wholes = (parts.history.wholes.get(region, ()) for region in parts.history.regions)
    ids = set(whole.history.regions)
    owner = whole.history.rows_of(next((key for key in keys if key in ids), "") for keys in wholes)
    owner[parts.is_parent & (owner == parts.parent_rows) & (parts.parent is whole)] = -1  # it sees all that they do

    def total(values: np.ndarray, keep: Bools | bool = True) -> Floats:
        """By whole."""
        sums, rows = np.zeros((len(own.median), *values.shape[1:])), np.flatnonzero((owner >= 0) & keep)
        np.add.at(sums, owner[rows], values[rows])
        return sums

    if parts.published.is_line_list:
        is_sum, beyond = whole.published.has(measure), np.zeros(len(own.median))
    else:
        summed = total(theirs.reported[:, :COMPARED_WEEKS])
        apart = own.reported[:, :COMPARED_WEEKS] - summed
        is_sum = whole.published.has(measure) & (np.abs(apart).sum(axis=1) <= SUM_TOLERANCE * summed.sum(axis=1))
        beyond = apart[:, 0]
        if measure == "cases" and is_sum.any():
            theirs = last_week.with_incidents(theirs, parts.published, parts.pool_rows)
            own = _with_doubts(own, theirs, _is_new(parts, theirs, owner), lambda values: total(values) * is_sum)
    overdue = total(theirs.overdue)
    is_short = is_sum & (beyond <= overdue / 2) & (overdue > NOTICEABLE * (own.median[:, 0] + overdue))
    if not len(rows := np.flatnonzero(is_short)):
        return own
    is_late = (theirs.overdue > 0) & (owner >= 0) & is_short[owner]
    rest = whole.nowcast_of(_rest(whole.history, rows, parts.history, is_late, owner), measure, own.last_day)
    if rest is None:
        return own
    late, late_quantiles = (total(values, is_late)[rows] for values in (theirs.median, theirs.quantiles))
    median = late + rest.median
    # Late places are estimated from the same peers, so their errors were added level by level.
    errors = late_quantiles - late[:, :WEEKS, None], rest.quantiles - rest.median[:, :WEEKS, None]
    quantiles = np.maximum(median[:, :WEEKS, None] + np.sign(sum(errors)) * np.hypot(*errors), 0)
    summed_up = replace(
        own.take(rows),
        median=median,
        quantiles=np.sort(quantiles, axis=2),
        completeness=(own.reported[rows] + 1e-9) / (median + 1e-9),
    )
    # A whole that is seen to be late by itself may have been raised more, for parts too small to show it.
    is_higher = (own.late_weeks[rows] == 0) | (median[:, 0] > own.median[rows, 0])
    return replace(own.with_rows(rows[is_higher], summed_up.take(is_higher)), late_parts=overdue * is_short)


def _rest(wholes: History, rows: Ints, parts: History, is_late: Bools, owner: Ints) -> History:
    """The counts of some wholes, without those of their late parts."""
    late = np.flatnonzero(is_late)
    return wholes.take(rows).less(parts.take(late), np.searchsorted(rows, owner[late]))


def _is_new(parts: Level, theirs: Nowcast, owner: Ints) -> Bools:
    """By part: it is busy, and began to report in the last four weeks, long after others of its whole."""
    first = parts.published.start + parts.published.reported["cases"].argmax(axis=1)
    weeks = (theirs.last_day - first) // 7
    is_late_comer = (weeks < WEEKS) & np.isin(owner, owner[(weeks >= COMPARED_WEEKS) & parts.published.has("cases")])
    return np.asarray(is_late_comer & (theirs.reported[:, 0] >= BUSY_WEEK))


def _with_doubts(own: Nowcast, theirs: Nowcast, is_new: Bools, total: Callable[[np.ndarray], Floats]) -> Nowcast:
    """With the dumps of its parts. A part's jump may be an outbreak, and a new part only looks like a rise."""
    week, dumped = own.reported[:, 0], total(theirs.dumped)
    dumped *= dumped >= np.maximum(MIN_LISTED_CASES, MIN_LISTED_SHARE * week)
    doubts = {
        "late_parts": total(theirs.reported[:, 0] * is_new) > guard.LATE_PARTS * week,
        "incident": (dumped > 0) & (total(theirs.dumped * (theirs.doubt == "incident")) > dumped / 2),
    }
    doubt = np.select(list(doubts.values()), list(doubts), own.doubt)
    return replace(own, dumped=np.maximum(own.dumped, dumped), doubt=doubt)
