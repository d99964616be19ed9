"""Reporting incidents: the counts without them, and a list of them for people to read."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.series import Bools, Floats, Ints, Panel
from .. import cleaning
from ..cleaning import Kinds
from .calendars import holidays_of

MIN_PEERS, PEER_CASES = 5, 20.0
"""A rise is shared, and so no dump, if it is in the median of this many regions that each have these cases a week."""
SILENT = 5
"""The kind of a day in a silence longer than the series' usual ones, after the kinds in `cleaning`."""
USUAL_SILENCE_DAYS = 35
MIN_SILENCE_DAYS = 3
MIN_LISTED_CASES, MIN_LISTED_SHARE = 10.0, 0.05
"""An incident is listed if it moved this many cases, and this share of a week's."""
KINDS = {
    cleaning.DUMP: "dump",
    cleaning.DIP: "outage",
    cleaning.REMOVAL: "removal",
    cleaning.MISTYPED: "mistyped_total",
    SILENT: "outage",
}
REPLACED = "replaced by the expected count for Rt, trend and forecast"
OPEN_ENDED = "could still be a real turn: left out of the trend, and the intervals are wider"


class Signs(NamedTuple):
    """What tells an incident from illness: holidays by region and day, and by day the peers' growth over a week."""

    holiday: Bools
    peers_growth: Floats


def signs(panel: Panel, pool: Panel, measure: str) -> Signs:
    """For the days of `panel`. The pool's growth on a day is that of the three days up to it."""
    growth = np.ones(panel.days)
    if panel.is_line_list:
        return Signs(np.zeros((len(panel.regions), panel.days), bool), growth)
    if len(pool.regions) >= MIN_PEERS and pool.days > 10:
        total = np.cumsum(np.maximum(pool.daily[measure], 0), axis=1)
        three = total[:, 3:] - total[:, :-3]
        is_peer = three[:, :-7] >= PEER_CASES * 3 / 7
        ratios = np.sort(np.where(is_peer, three[:, 7:] / np.maximum(three[:, :-7], 1), np.inf), axis=0)
        peers = is_peer.sum(axis=0)
        median = np.where(peers >= MIN_PEERS, ratios[np.maximum(peers - 1, 0) // 2, np.arange(len(peers))], 1)
        growth = np.interp(panel.start + np.arange(panel.days), pool.start + 10 + np.arange(len(peers)), median, 1, 1)
    return Signs(holidays_of(panel.regions, panel.start, panel.days), growth)


@dataclass(frozen=True)
class Mended:
    """By region and day. `span` is as in `Reports`. From `ends`, by region, there was no report: last week repeats."""

    daily: Floats
    span: Floats
    kind: Kinds
    holiday: Bools
    ends: Ints

    def since(self, skip: int, rows: slice = slice(None)) -> "Mended":
        """Without the first `skip` days."""
        daily, span, kind, holiday = (
            values[rows, skip:] for values in (self.daily, self.span, self.kind, self.holiday)
        )
        return Mended(daily, span, kind, holiday, self.ends[rows] - skip)  # type: ignore[arg-type]


def mend(panel: Panel, measure: str, known: Signs, raw: bool = False) -> Mended:
    """A line list is dated by event, so its peaks and zeros are real."""
    daily, reported = np.ascontiguousarray(panel.daily[measure]), np.ascontiguousarray(panel.reported[measure])
    if raw or panel.is_line_list:
        ends = np.where(reported.any(axis=1), panel.days - reported[:, ::-1].argmax(axis=1), 0)
        span: Floats = reported.astype(float) if panel.is_line_list else np.ones(daily.shape)
        return Mended(np.maximum(daily, 0), span, np.zeros(daily.shape, np.int8), known.holiday, ends)
    counts, ends, span, kind = cleaning.mend_rows(daily, reported, known.holiday, known.peers_growth)
    source_end = int(np.flatnonzero(reported.any(axis=0)).max(initial=-1)) + 1
    for row in np.flatnonzero(ends >= 7).tolist():
        end = ends[row]
        counts[row, end:] = np.resize(counts[row, end - 7 : end], panel.days - end)
        _mark_silences(kind[row], span[row], end, source_end)
    return Mended(counts, span, kind, known.holiday, ends)


def _mark_silences(kind: Kinds, span: Floats, end: int, source_end: int) -> None:
    """A report that covers far more days than the series' others ends an outage, and a silent tail may begin one."""
    spans = span[:source_end].copy()
    if end < source_end:
        spans[-1] = source_end - end + 1
    for day in np.flatnonzero(spans > MIN_SILENCE_DAYS).tolist():
        first = max(day + 1 - int(spans[day]) + (day >= end), 0)
        usual = span[max(first - USUAL_SILENCE_DAYS, 0) : first].max(initial=0)
        if usual and spans[day] >= usual + MIN_SILENCE_DAYS:
            kind[first : day + 1] = np.where(kind[first : day + 1], kind[first : day + 1], SILENT)


class Incident(NamedTuple):
    """`size` is the published count less the one used in its place."""

    start_date: int
    end_date: int
    kind: str
    size: float
    action: str


def listed(published: Floats, mended: Mended, row: int, start: int) -> Iterator[Incident]:
    """One region's incidents, each a run of days of one kind."""
    kind = mended.kind[row]
    if not kind.any():
        return
    edges = np.flatnonzero(np.diff(kind, prepend=0, append=0))
    for first, end in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        if not kind[first]:
            continue
        error, name = published[first:end] - mended.daily[row, first:end], KINDS[int(kind[first])]
        size = error.sum()
        if kind[first] in (SILENT, cleaning.MISTYPED):  # these add up to nothing once they are repaired
            size = error[error < 0].sum() if kind[first] == SILENT else error[0]
        if abs(size) < max(MIN_LISTED_CASES, MIN_LISTED_SHARE * mended.daily[row, max(first - 7, 0) : first].sum()):
            continue
        if name == "outage" and end - first <= 7 and mended.holiday[row, max(first - 1, 0) : end].any():
            name = "holiday"
        is_open = end >= mended.ends[row] and kind[first] in (cleaning.DUMP, cleaning.DIP)
        action = OPEN_ENDED if is_open else REPLACED
        if kind[first] == SILENT:
            action = "the series ends before it" if end > mended.ends[row] else "the next report was spread over it"
        yield Incident(start + first, start + end - 1, name, round(float(size)), action)
