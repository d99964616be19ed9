"""The one cleaning step: reporting artefacts are moved to the days they belong to, and the total is kept.

It sees only the counts it is given, so cleaning a past release uses nothing published later.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.compiled import kernel
from ..core.series import Bools, Floats, Ints, Panel
from .active_cases import decayed
from .base import Series, as_counts, trailing_sum

NOTES = ("", "gap", "backlog", "fall", "opening", "frozen")
GAP, BACKLOG, FALL, OPENING, FROZEN = range(1, 6)

MAX_SILENCE_DAYS = 21
"""A longer run of published zeros is taken at its word, unless the counts before it rule that out."""
IMPLAUSIBLE_ZERO = 8.0
"""Zeros over days in which this many cases were due are missing reports."""
BACKLOG_RATIO = 4.0
BACKLOG_DAYS = 28
NOTICEABLE = 0.02
"""Every correction for delay is made, but one smaller than this share is not labelled a nowcast."""
UNSETTLED_DAYS = 14
"""How long a line list's latest days are distrusted when no delay can be measured."""


@dataclass(frozen=True)
class Cleaned:
    """`daily` stops before a frozen tail. `note` covers every day given, and indexes `NOTES`."""

    daily: Floats
    note: np.ndarray
    is_trusted: Bools


@dataclass(frozen=True)
class Correction:
    """Of counts corrected for delay, by region and day: the share already in, and the log sd of the week to it."""

    completeness: Floats
    log_sd: Floats


def clean(daily: ArrayLike, reported: ArrayLike | None = None) -> Cleaned:
    """Clean new counts by date of report. `reported` is false on days without a bulletin.

    In order: a frozen tail is cut; a fall is taken from the days before it; a count that ends a silence is spread
    over it; and a one-day backlog is spread over the four weeks before it.
    """
    counts = as_counts(daily, "daily", 1).copy()
    said = np.ones(len(counts), bool) if reported is None else np.ascontiguousarray(reported, bool)
    if said.shape != counts.shape:
        raise ValueError("reported must have one value per day")
    note, doubt = np.zeros(len(counts), np.int8), np.zeros(len(counts))
    end = _live_days(counts, said)
    note[end:] = FROZEN
    counts = counts[:end]
    _undo_falls(counts, note)
    _fill_gaps(counts, said, note, doubt)
    _spread_backlogs(counts, note, doubt, True)
    # A moved count distorts Rt while it is in the window, and for as long again in the infectious pool.
    # An opening total is never moved, and distorts it until those cases have left the pool.
    opening = doubt[:end] * (note[:end] == OPENING)
    distortion = trailing_sum(doubt[:end], 14) + 2 * decayed(opening, 14 / 15)
    trusted = distortion <= 0.2 * trailing_sum(counts, 14) + 0.5
    return Cleaned(counts, note, trusted)


@kernel
def _due(daily: Floats, day: int) -> float:
    """The daily rate before a day: the lower of the last two fortnights', so that one lump does not set it."""
    recent = max(daily[max(day - 14, 0) : day].sum(), 0.0) / 14
    if day < 21:
        return recent
    return min(recent, max(daily[max(day - 28, 0) : day - 14].sum(), 0.0) / 7)


@kernel
def _live_days(daily: Floats, reported: Bools) -> int:
    end = len(daily)
    while end > 0 and not reported[end - 1]:
        end -= 1
    last = end
    while last > 0 and daily[last - 1] == 0:
        last -= 1
    if _due(daily, last) * min(end - last, MAX_SILENCE_DAYS) >= IMPLAUSIBLE_ZERO:
        return last
    return end


@kernel
def _undo_falls(daily: Floats, note: np.ndarray) -> None:
    for day in range(len(daily)):
        debt = -daily[day]
        if debt <= 0:
            continue
        daily[day], note[day] = 0.0, FALL
        # A fall that mirrors a nearby jump corrects that jump.
        for other in range(max(day - 7, 0), min(day + 4, len(daily))):
            usual = _due(daily, min(other, day))
            if debt > 0 and daily[other] >= debt and daily[other] > 3 * usual and debt > usual:
                daily[other] -= debt
                debt = 0.0
        first, total = day, 0.0
        while first > 0 and (day - first < BACKLOG_DAYS or total < 4 * debt):
            first -= 1
            total += daily[first]
        if debt > 0 and total > 0:
            taken = min(debt, total)
            for other in range(first, day):
                daily[other] *= 1 - taken / total
            debt -= taken
        if debt > 0 and day + 1 < len(daily):
            daily[day + 1] -= debt


@kernel
def _fill_gaps(daily: Floats, reported: Bools, note: np.ndarray, doubt: Floats) -> None:
    first, unreported, started = 0, 0, False
    for day in range(len(daily)):
        if daily[day] == 0:
            unreported = 0 if reported[day] else unreported + 1
            continue
        silence = day - first
        missed = _due(daily, first) * min(silence, MAX_SILENCE_DAYS) >= IMPLAUSIBLE_ZERO if silence else False
        lump = daily[day] * silence / (silence + 1) >= IMPLAUSIBLE_ZERO / 2 and silence <= MAX_SILENCE_DAYS
        span = silence if missed or (lump and unreported < 6) else unreported
        if started and span > 0:
            share = daily[day] / (span + 1)
            for other in range(day - span, day + 1):
                daily[other] = share
                if note[other] == 0:
                    note[other] = GAP
                if span > 10:
                    doubt[other] = share
        first, unreported, started = day + 1, 0, True


@kernel
def _spread_backlogs(daily: Floats, note: np.ndarray, doubt: Floats, keep_total: bool) -> None:
    days = len(daily)
    opening = 0
    while opening < days and daily[opening] == 0:
        opening += 1
    for day in range(opening, days):
        highest, second, total, n = 0.0, 0.0, 0.0, 0
        for other in range(max(day - 8, opening), min(day + 9, days)):
            if other != day:
                second = max(second, min(highest, daily[other]))
                highest = max(highest, daily[other])
                total += daily[other]
                n += 1
        if n < 4 or daily[day] <= BACKLOG_RATIO * second + 20:
            continue
        excess = daily[day] - (total - highest) / (n - 1)
        if not keep_total:
            daily[day] -= excess
            continue
        if day == opening:  # a total carried in from before the series begins: there is nowhere to move it
            note[day], doubt[day] = OPENING, excess
            continue
        first = max(day - BACKLOG_DAYS + 1, opening)
        daily[day] -= excess
        note[day] = BACKLOG
        n = day - first + 1
        for other in range(first, day + 1):
            moved = excess * 2 * (other - first + 1) / (n * (n + 1))
            daily[other] += moved
            doubt[other] += moved


@kernel
def replay(daily: Floats, reported: Bools, ends: Ints, days: int, tidy: bool) -> tuple[Floats, Floats]:
    """For each region and each index in `ends`, the last `days` live days as they would have been cleaned then.

    Also returns the days of silence since. Backlogs are dropped, not spread: they say nothing about the trend.
    """
    recent, silence = np.zeros((len(daily), len(ends), days)), np.zeros((len(daily), len(ends)))
    for row in range(len(daily)):
        for k in range(len(ends)):
            counts, said = np.zeros(2 * days), np.zeros(2 * days, np.bool_)
            for back in range(min(2 * days, ends[k] + 1)):
                counts[-1 - back], said[-1 - back] = daily[row, ends[k] - back], reported[row, ends[k] - back]
            end = len(counts)
            if tidy:
                end = _live_days(counts, said)
                note, doubt = np.zeros(len(counts), np.int8), np.zeros(len(counts))
                _undo_falls(counts[:end], note)
                _fill_gaps(counts[:end], said, note, doubt)
                _spread_backlogs(counts[:end], note, doubt, False)
            for back in range(1, min(days, end) + 1):
                recent[row, k, days - back] = max(counts[end - back], 0.0)
            silence[row, k] = len(counts) - end
    return recent, silence


def clean_row(panel: Panel, measure: str, row: int, raw: bool) -> Cleaned:
    """One region's counts of one measure. A line list is dated by event, so its zeros and peaks are real."""
    daily, reported = panel.daily[measure][row], panel.reported[measure][row]
    if not raw and not panel.is_line_list:
        return clean(daily, reported)
    end = len(daily) - int(reported[::-1].argmax()) if reported.any() else 0
    note = np.zeros(len(daily), np.int8)
    note[end:] = FROZEN
    missing = ~reported[:end] & np.logical_or.accumulate(reported[:end]) & panel.is_line_list
    return Cleaned(daily[:end], note, trailing_sum(missing.astype(float), 14) == 0)


def prepare(
    panel: Panel, row: int, raw: bool, published: Panel | None = None, correction: Correction | None = None
) -> tuple[Series, dict[str, Cleaned]]:
    """One region as the methods take it, with the cleaning that produced it.

    Where `panel` is nowcast, `published` has the counts before that and `correction` describes it.
    """
    skip = int(
        ((panel.daily["cases"][row] != 0) | panel.reported["cases"][row] | panel.reported["deaths"][row]).argmax()
    )
    late = correction and Correction(correction.completeness[row, skip:], correction.log_sd[row, skip:])
    panel, published, row = panel.one(row, skip), (published or panel).one(row, skip), 0
    measures = ["cases", "deaths"] if panel.reported["deaths"][row].any() else ["cases"]
    cleaned = {name: clean_row(panel, name, row, raw) for name in measures}
    cases, trusted = cleaned["cases"].daily, cleaned["cases"].is_trusted.copy()
    days = len(cases)
    deaths = None
    if "deaths" in cleaned:
        deaths = np.concatenate([cleaned["deaths"].daily, np.zeros(panel.days)])[:days]
    is_nowcast, nowcast_sd = np.zeros(days, bool), np.zeros(days)
    if late is not None:
        completeness = late.completeness[:days]
        is_nowcast = np.abs(1 - completeness) > NOTICEABLE
        nowcast_sd = late.log_sd[:days] * is_nowcast
        trusted &= completeness >= 0.3
    elif panel.is_line_list:
        trusted[max(days - UNSETTLED_DAYS, 0) :] = False
    totals = {name: np.cumsum(published.daily[name][row, :days]) for name in measures}
    population = panel.population[row]
    series = Series(
        region=panel.regions[row],
        disease=panel.disease,
        start=panel.start,
        population=float(population) if population > 0 else None,
        cases=cases,
        deaths=deaths,
        recovered=_recovered(panel, row, raw, cases, deaths),
        published=totals,
        is_trusted=trusted,
        is_nowcast=is_nowcast,
        nowcast_sd=nowcast_sd,
        is_raw=raw,
    )
    return series, cleaned


def _recovered(panel: Panel, row: int, raw: bool, cases: Floats, deaths: Floats | None) -> Floats | None:
    """Cumulative recoveries, NaN where they are absent or, unless raw, leave too many cases active to be true."""
    days = len(cases)
    unresolved = np.cumsum(cases) - (0 if deaths is None else np.cumsum(deaths))
    recovered = np.full(days, np.nan)
    if "recovered" in panel.reported and panel.reported["recovered"][row].any():
        known = np.cumsum(clean_row(panel, "recovered", row, raw).daily)[:days]
        recovered[: len(known)] = known
    elif "active" in panel.reported and panel.reported["active"][row].any():
        said = panel.reported["active"][row, :days]
        recovered[said] = (unresolved - np.cumsum(panel.daily["active"][row, :days]))[said]
    else:
        return None
    active = unresolved - recovered
    recovered[active < 0] = np.nan
    if not raw:
        recovered[active > trailing_sum(cases, 60) + 1e-6] = np.nan
    return recovered
