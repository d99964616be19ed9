"""Reporting artefacts in counts by date of report.

`clean` moves them to the days they belong to and keeps the total, which the SIR methods need. `mend_rows` takes them
out, which is what a trend needs. Both see only the counts they are given, so a past release uses nothing published
later. They share their steps, and compiled steps can only call each other within one module.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.compiled import kernel
from ..core.series import Bools, Floats, Ints
from .active_cases import decayed
from .base import as_counts, trailing_sum

Kinds = NDArray[np.int8]
NOTES = ("", "gap", "backlog", "fall", "opening", "frozen")
GAP, BACKLOG, FALL, OPENING, FROZEN = range(1, 6)
DUMP, DIP, REMOVAL, MISTYPED = range(1, 5)

MAX_SILENCE_DAYS = 21
"""A longer run of published zeros is taken at its word, unless the counts before it rule that out."""
IMPLAUSIBLE_ZERO = 8.0
"""Zeros over days in which this many cases were due are missing reports: chance gives them once in 3,000 times."""
BUSY_DAY = 20 / 7
"""Below this rate a small outbreak may simply have ended. Weekly zeros are left to `nowcasting.quiet`."""
BACKLOG_RATIO, BACKLOG_CASES = 4.0, 20.0
"""One day is a backlog if it is this many times the second highest of the 16 days around it, plus these cases."""
BACKLOG_DAYS = 28
"""How far back a backlog is spread, and a fall taken."""
NEIGHBOURS = 8
"""Days on each side, so that a weekly lump has another among them."""
MIRROR_RATIO, FALL_COVER = 3.0, 4.0
"""A jump that mirrors a fall is this many usual days. Any other fall is taken from days that hold this many of it."""
WEEKLY_SILENCE, LONG_GAP_DAYS = 6, 10
"""The days between weekly reports, and the longest gap that can be spread without doubt."""
TELLING_WEEK = 20.0
"""With this many cases a week, chance seldom makes one week's count look like two weeks', or the reverse."""
TRUST_DAYS, MAX_DISTORTION = 14, 0.2
"""An estimate is not trusted while over this share of so many days' count was moved there."""
WHOLE_SHARE = 0.5
"""A change of more than this share of a running total in a day is a slip of the hand, not a count."""

MIN_HISTORY_DAYS = 14
"""Two weeks give a weekday pattern and a growth to compare a day with."""
NOISE_CASES = 10.0
MAX_GROWTH = 3.0
GROWTH_KEPT = 0.7
"""Weekly growth is read up to a trebling, damped by these few cases, and this power of it is expected to go on."""
PRIOR_NOISE, MIN_NOISE, NOISE_MEMORY_DAYS = 0.1, 0.01, 28
"""The variance of a day's log error beyond counting noise: at first, at least, and how long it is learned over."""
MAX_SURPRISE = 3.0
"""In learning that noise, no day counts for more than this many standard deviations."""
SHARED_NOISE = 0.25
"""The share of that noise that neighbouring days have in common."""
ABRUPT = np.log(1.5)
"""A run's first day must be this much further off than the day before: Omicron at its fastest grew 40% in a day."""
RUN_STARTS, RUN_GOES_ON = np.log(1.8), np.log(1.5)
"""How far off its expected count a day must be to start a run, and to go on with one."""
SURPRISE, HOLIDAY_SURPRISE = 4.0, 2.0
"""Standard deviations from the expected total. A dip on a public holiday needs less proof."""
MAX_DUMP_DAYS = 5
LUMP_SIZE = np.log(4)
"""A rise that lasts longer than that is real, unless it is one week's single report and four times too high."""
MAX_OUTAGE_DAYS, OUTAGE_SIZE = 35, np.log(3)
"""A dip of over a week is an outage only at under a third of the usual. After five weeks it is the new level."""
MAX_OPEN_OUTAGE_DAYS = 14
"""Or after two, until the counts come back."""
CATCH_UP_DAYS = 7
"""For how long after a dip the cases that it held back may come in."""


@dataclass(frozen=True)
class Cleaned:
    """`daily` stops before a frozen tail. `note` covers every day given, and indexes `NOTES`."""

    daily: Floats
    note: np.ndarray
    is_trusted: Bools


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
    _fill_gaps(counts, said, note, doubt, np.ones(end))
    _spread_backlogs(counts, note, doubt, True)
    # A moved count distorts Rt while it is in the window, and for as long again in the infectious pool.
    # An opening total is never moved, and distorts it until those cases have left the pool.
    opening = doubt[:end] * (note[:end] == OPENING)
    distortion = trailing_sum(doubt[:end], TRUST_DAYS) + 2 * decayed(opening, TRUST_DAYS / (TRUST_DAYS + 1))
    trusted = distortion <= MAX_DISTORTION * trailing_sum(counts, TRUST_DAYS) + 0.5
    return Cleaned(counts, note, trusted)


@kernel
def _due(daily: Floats, day: int) -> float:
    """The daily rate before a day: the lower of the last two fortnights', so that one lump does not set it."""
    recent = max(daily[max(day - 14, 0) : day].sum(), 0.0) / 14
    if day < 3 * 7:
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
    due, zeros = _due(daily, last), end - last
    is_weekly = end > 7 and reported[end - 8] and not reported[end - 7 : end - 1].any()
    if is_weekly or (zeros > MAX_SILENCE_DAYS and due < BUSY_DAY):
        return end
    return last if due * min(zeros, MAX_SILENCE_DAYS) >= IMPLAUSIBLE_ZERO else end


@kernel
def _mirror(daily: Floats, day: int) -> int:
    """The jump within a week of a fall that the fall takes back, or that repairs it. -1 if there is none."""
    debt = -daily[day]
    for other in range(max(day - 7, 0), min(day + 8, len(daily))):
        usual = _due(daily, min(other, day))
        if daily[other] >= debt and daily[other] > MIRROR_RATIO * usual and debt > usual:
            return other
    return -1


@kernel
def _undo_falls(daily: Floats, note: np.ndarray) -> None:
    for day in range(len(daily)):
        debt = -daily[day]
        if debt <= 0:
            continue
        mirror = _mirror(daily, day)
        daily[day], note[day] = 0.0, FALL
        if mirror >= 0:
            daily[mirror] -= debt
            continue
        first, total = day, 0.0
        while first > 0 and (day - first < BACKLOG_DAYS or total < FALL_COVER * debt):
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
def _fill_gaps(daily: Floats, reported: Bools, note: np.ndarray, doubt: Floats, spans: Floats) -> None:
    """Spread each count that ends a silence over that silence, and set `spans` to the days that each report covers."""
    first, unreported, started = 0, 0, False
    for day in range(len(daily)):
        if daily[day] == 0:
            unreported = 0 if reported[day] else unreported + 1
            continue
        silence = day - first
        missed = _due(daily, first) * min(silence, MAX_SILENCE_DAYS) >= IMPLAUSIBLE_ZERO if silence else False
        lump = daily[day] * silence / (silence + 1) >= IMPLAUSIBLE_ZERO / 2 and silence <= MAX_SILENCE_DAYS
        span = silence if missed or (lump and unreported < WEEKLY_SILENCE) else unreported
        if started and span > 0:
            share = daily[day] / (span + 1)
            for other in range(day - span, day + 1):
                daily[other], spans[other] = share, (span + 1) * (other == day)
                if note[other] == 0:
                    note[other] = GAP
                if span > LONG_GAP_DAYS:
                    doubt[other] = share
        first, unreported, started = day + 1, 0, True


@kernel
def _fill_lost_weeks(daily: Floats, reported: Bools) -> Bools:
    """Put weekly rows that are missing for good between their neighbours, and return their days.

    The next row of a running total holds their cases, and one of new counts does not. The two are told apart by whether
    it is nearer, in logs, to one week's count or to that of all the weeks since.
    """
    is_lost, last, last_span = np.zeros(len(daily), np.bool_), -1, 0
    for day in range(len(daily)):
        if not reported[day]:
            continue
        weeks, span = (day - last) // 7, day - last if last >= 0 else 0
        is_gap = last_span == 7 and weeks > 1 and span % 7 == 0
        if is_gap and daily[last] >= TELLING_WEEK and 0 < daily[day] < np.sqrt(weeks) * daily[last]:
            for week in range(1, weeks):
                daily[last + 7 * week] = daily[last] * (daily[day] / daily[last]) ** (week / weeks)
            is_lost[last + 1 : day - WEEKLY_SILENCE], span = True, 7
        last, last_span = day, span
    return is_lost


@kernel
def _spread_backlogs(daily: Floats, note: np.ndarray, doubt: Floats, keep_total: bool) -> None:
    days = len(daily)
    opening = 0
    while opening < days and daily[opening] == 0:
        opening += 1
    for day in range(opening, days):
        highest, second, total, n = 0.0, 0.0, 0.0, 0
        for other in range(max(day - NEIGHBOURS, opening), min(day + NEIGHBOURS + 1, days)):
            if other != day:
                second = max(second, min(highest, daily[other]))
                highest = max(highest, daily[other])
                total += daily[other]
                n += 1
        if n < NEIGHBOURS // 2 or daily[day] <= BACKLOG_RATIO * second + BACKLOG_CASES:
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
def _find_runs(daily: Floats, span: Floats, kind: Kinds, holiday: Bools, peers_growth: Floats) -> None:
    """Replace each run of days that jumps away from the usual, up or down, by what was expected of it.

    A day is expected to be like the same weekday a week before, with the last week's growth. A run counts as an
    incident only if it starts abruptly, as no epidemic does, and lies far beyond the series' own noise.
    """
    days, before = len(daily), np.zeros(len(daily) + 1)  # before[t] is the total of the days before t
    noise, examples, last_error, begun = PRIOR_NOISE, 0, 0.0, -1
    day = int(np.int64(0))  # for a plain 0, numba would compile each helper once more
    owed, owed_until = 0.0, 0
    while day < days:
        begun = day if begun < 0 and daily[day] > 0 else begun
        length = 1
        if begun >= 0 and day - begun >= MIN_HISTORY_DAYS:
            last_week, earlier = before[day] - before[day - 7], before[day - 7] - before[day - 14]
            growth = min(max((last_week + NOISE_CASES) / (earlier + NOISE_CASES), 1 / MAX_GROWTH), MAX_GROWTH)
            usual = _usual(daily, before, day, day)
            error = np.log((daily[day] + 1) / (usual * growth**GROWTH_KEPT + 1))
            if kind[day]:  # already known to be wrong, and only to be filled
                daily[day] = usual * growth**GROWTH_KEPT
            else:
                is_high = error > 0
                # A dip is judged against the lower of the last two weeks, so that one lump does not make the next one.
                bound = max(growth, peers_growth[day], 1.0) if is_high else min(growth, 1 / growth)
                is_abrupt = abs(error) - max(last_error * np.sign(error), 0.0) > ABRUPT
                run = _run_length(daily, before, span, day, bound, is_high, noise, holiday[day]) if is_abrupt else 0
                for other in range(day, day + run):
                    fill = (
                        _usual(daily, before, day, other)
                        * (max(growth, 1.0) if is_high else min(growth, 1.0)) ** GROWTH_KEPT
                    )
                    owed, owed_until = max(owed + fill - daily[other], 0.0), other + CATCH_UP_DAYS
                    daily[other], span[other], kind[other] = fill, 0.0, kind[other] or (DUMP if is_high else DIP)
                length, last_error = max(run, 1), 0.0 if run else error
                if not run and usual > 0:
                    examples += 1
                    excess = min(error**2, MAX_SURPRISE**2 * (noise + 1 / (usual + 1))) - 1 / (usual + 1)
                    noise = max(noise + (excess - noise) / min(examples + 3, NOISE_MEMORY_DAYS), MIN_NOISE)
                if not run:  # the cases that a dip held back come in on top of the next days'
                    owed *= day <= owed_until
                    repaid = min(owed, max(daily[day] - usual * max(growth, 1.0) ** GROWTH_KEPT, 0.0))
                    daily[day], owed = daily[day] - repaid, owed - repaid
        for other in range(day, day + length):
            before[other + 1] = before[other] + daily[other]
        day += length


@kernel
def _usual(daily: Floats, before: Floats, start: int, day: int) -> float:
    """The count of a day's weekday in the week before `start`, steadied by that weekday's share in up to four weeks."""
    weeks, own = min(start // 7, 4), 0.0
    for back in range(1, weeks + 1):
        own += daily[start + (day - start) % 7 - 7 * back]
    share = (own + 1) / (before[start] - before[start - 7 * weeks] + 7)
    return share * (before[start] - before[start - 7])


@kernel
def _run_length(
    daily: Floats,
    before: Floats,
    span: Floats,
    start: int,
    growth: float,
    is_high: bool,
    noise: float,
    is_holiday: bool,
) -> int:
    """How many days from `start` are one incident: none if they are too mild, or last long enough to be real."""
    seen = due = reports = 0.0
    day, side = start, 1.0 if is_high else -1.0
    while day < len(daily) and day - start <= MAX_OUTAGE_DAYS:
        expected = _usual(daily, before, start, day) * growth
        if side * np.log((daily[day] + 1) / (expected + 1)) < (RUN_STARTS if day == start else RUN_GOES_ON):
            break
        seen, due, reports, day = seen + daily[day], due + expected, reports + (span[day] > 0), day + 1
    length, size = day - start, side * np.log((seen + 1) / (due + 1))
    is_lump = reports <= 1 and length <= 7
    if is_high and length > MAX_DUMP_DAYS and not (is_lump and size > LUMP_SIZE):
        return 0
    longest = MAX_OUTAGE_DAYS if day < len(daily) else MAX_OPEN_OUTAGE_DAYS
    if not is_high and (length > longest or (length > 7 and size < OUTAGE_SIZE)):
        return 0
    # Part of the noise is shared by a run's days, as is the error of the week that they are compared with.
    variance = (
        noise * (SHARED_NOISE + (1 - SHARED_NOISE) / max(reports, 1.0))
        + 1 / (due + 1)
        + 1 / (before[start] - before[start - 7] + 1)
    )
    needed = HOLIDAY_SURPRISE if is_holiday and not is_high else SURPRISE
    return length if size > RUN_STARTS and size > needed * np.sqrt(variance) else 0


@kernel
def _mark_falls(daily: Floats, kind: Kinds) -> None:
    """Net each mistyped total against its repair. Any other fall says nothing about its day, nor about the trend."""
    for day in range(len(daily)):
        if daily[day] < 0:
            mirror = _mirror(daily, day)
            kind[day] = MISTYPED if mirror >= 0 or -daily[day] > WHOLE_SHARE * daily[:day].sum() else REMOVAL
            for other in range(min(day, mirror), max(day, mirror) + 1 if mirror >= 0 else -1):
                if other == mirror or daily[other] == 0:
                    kind[other] = MISTYPED
            if mirror >= 0:
                daily[mirror] += daily[day]
            daily[day] = 0.0


@kernel
def _mend(daily: Floats, reported: Bools, holiday: Bools, peers_growth: Floats) -> tuple[int, Floats, Kinds]:
    """Take the reporting incidents out of `daily`. Unlike `clean`, this keeps the level and not the total.

    Returns the number of days before a silent tail, and by day the span of its report and its kind of incident.
    """
    end = _live_days(daily, reported)
    published, counts = daily[:end].copy(), daily[:end]
    kind, note, doubt = np.zeros(len(daily), np.int8), np.zeros(end, np.int8), np.zeros(end)
    _mark_falls(counts, kind)
    for day in range(end):  # lest a wrong day be taken for a silence, or end one
        if kind[day]:
            counts[day] = _due(counts, day)
    span = np.zeros(len(daily))
    span[:end] = 1.0
    is_lost = _fill_lost_weeks(counts, reported)
    _fill_gaps(counts, reported, note, doubt, span)
    filled = counts.copy()
    _spread_backlogs(counts, note, doubt, False)
    for day in range(end):
        if counts[day] != filled[day]:
            kind[day] = DUMP
        if kind[day]:
            span[day] = 0.0
    _find_runs(counts, span, kind, holiday, peers_growth)
    total = 0.0
    for day in range(end):
        if is_lost[day]:
            kind[day], span[day] = DIP, 0.0
        if kind[day] == DUMP and published[day] > WHOLE_SHARE * total and day > BACKLOG_DAYS:
            kind[day] = MISTYPED
        total += published[day]
    return end, span, kind


@kernel
def mend_rows(
    daily: Floats, reported: Bools, holiday: Bools, peers_growth: Floats
) -> tuple[Floats, Ints, Floats, Kinds]:
    """`_mend` for regions by days: the counts, each region's number of live days, the spans and the kinds."""
    counts, ends = daily.copy(), np.zeros(len(daily), np.int64)
    span, kind = np.zeros(daily.shape), np.zeros(daily.shape, np.int8)
    for row in range(len(daily)):
        ends[row], own_span, own_kind = _mend(counts[row], reported[row], holiday[row], peers_growth)
        for day in range(daily.shape[1]):
            span[row, day], kind[row, day] = own_span[day], own_kind[day]
    return counts, ends, span, kind


@kernel
def replay(
    daily: Floats, reported: Bools, holiday: Bools, peers_growth: Floats, ends: Ints, days: int, tidy: bool
) -> tuple[Floats, Floats]:
    """By region, index in `ends` and day: the last `days` live days as they would have been mended then.

    Also returns, by region and end, the days of silence since.
    """
    recent, silence = np.zeros((len(daily), len(ends), days)), np.zeros((len(daily), len(ends)))
    for row in range(len(daily)):
        for k in range(len(ends)):
            first, last = max(ends[k] + 1 - 2 * days, 0), ends[k] + 1
            counts, end = daily[row, first:last].copy(), last - first
            if tidy:
                said, is_off = reported[row, first:last], holiday[row, first:last]
                end = _mend(counts, said, is_off, peers_growth[first:last])[0]
            for back in range(1, min(days, end) + 1):
                recent[row, k, days - back] = max(counts[end - back], 0.0)
            silence[row, k] = len(counts) - end if end or not tidy else 2 * days
    return recent, silence
