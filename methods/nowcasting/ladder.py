"""The chain ladder: from how past weeks filled up, how complete each week is, and so what it will come to.

Each place has its own delays, drawn towards those of its pool. A stall and its catch-up teach nothing.
"""

from dataclasses import dataclass

import numpy as np

from ...core.compiled import inlined, kernel
from ...core.series import Bools, Floats
from .delays import MAX_DELAY_WEEKS, VINTAGES
from .nowcast import OFFSET, WEEKS
from .quiet import TRICKLE, TRICKLE_KEPT

MEMORY_WEEKS = 1.5
"""The ladder's half-life, since delays change fast."""
PRIOR_COUNT = 30.0
"""A region's own delays outweigh the pool's once they rest on this many cases."""
OWN_SHARE = 0.95
"""Even a large region's delays lean a little on the pool's, since its next week is often unlike its last."""
MAX_SURPRISE, SURPRISE_CASES = 4.0, 5.0
"""A revision teaches up to this many times the region's usual one, plus a few cases. The rest is a one-off."""
USUAL_MEMORY = 0.75
"""The share of that usual size that is kept each week, so that a lasting change is believed within a few weeks."""
HALT_PACE, HALT_CASES = 0.4, 15.0
"""Entry has halted if under this share of the late reports due came in, when at least this many were due."""
MAX_HALT_WEEKS = 6
"""After this long, a slower pace is the new normal."""
BATCH, BATCH_WEEKS = 2.0, 8
"""Late reports of twice the usual number, and twice the highest of so many weeks, are a backlog being cleared."""

CAPACITY_PER_100K, CAPACITY_CASES, UNKNOWN_POPULATION = 150.0, 30.0, 1e6
"""The weekly load that doubles the backlog of typing: half of what Brazil calls a dengue epidemic, and a few cases."""
BACKLOG_WEEKS = 3
"""The first weeks' delay is the wait to see a doctor, whatever the load. By this age it is all backlog."""

LADDER_ERROR = 0.12
"""The log error of scaling a count up, per unit of the log of the scaling."""
WEEKLY_CHANGE = 0.12
"""The log error of taking a week to follow the trend of those before, apart from counting noise."""
CLUSTERING = 2.0
"""Reports come in batches, so counts vary by this many times a Poisson's variance."""
TREND_KEPT, MAX_TREND, TREND_CUSHION = 0.4, 4.0, 10.0
"""The share of the last two weeks' growth that goes on, at most fourfold, read with these cases added."""
SHORTFALL_DOUBT = 2.0
"""A count far under what was due is more often late than real, so its variance grows with the squared z-score."""


@dataclass(frozen=True)
class Development:
    """What a triangle teaches.

    `was` and `became` are, by region, vintage and age, a week's count in the vintage before and in this one. Both are
    0 where there is nothing to learn. `pace` is, by region and vintage, 1 or the share of the usual reports that came
    in during a halt.
    """

    was: Floats
    became: Floats
    pace: Floats

    def fading(self, memory: float) -> tuple[Floats, Floats]:
        """Sums of `was` and `became` up to each vintage."""
        return _fading_sums(self.was, _kept(memory)), _fading_sums(self.became, _kept(memory))


def _kept(memory: float) -> Floats:
    """By age, the weight that an example keeps each week. Long delays are rare, so they are remembered for longer."""
    return np.asarray(0.5 ** (1 / (memory * (1 + np.arange(MAX_DELAY_WEEKS) / 5))))


def typical_revisions(counts: Floats) -> Floats:
    """By age, the median share by which a week's count moves in a week, among counts large enough to show it.

    An age that no such count has reached takes that of the last one that has.
    """
    old, new = counts[:, :-1, :-1].reshape(-1, MAX_DELAY_WEEKS), counts[:, 1:, 1:].reshape(-1, MAX_DELAY_WEEKS)
    is_large = np.isfinite(old) & (new >= PRIOR_COUNT)
    moves = np.sort(np.where(is_large, np.abs(new - old) / np.maximum(new, 1), np.inf), axis=0)
    ages = np.maximum.accumulate(np.where(is_large.any(axis=0), np.arange(MAX_DELAY_WEEKS), 0))
    return np.asarray(np.minimum(moves[is_large.sum(axis=0)[ages] // 2 % len(moves), ages], 1))


def development(counts: Floats, typical: Floats, is_whole: Bools) -> Development:
    """`typical` is the pool's `typical_revisions`, by which a region's first ones are judged.

    Only the weeks that `is_whole` marks, by vintage and age, teach. Of a year whose file it lacks, a list holds just
    the cases that came late.
    """
    was, became, pace = _develop(np.ascontiguousarray(counts), typical)
    was *= is_whole[:, 1:]
    became *= is_whole[:, 1:]
    return Development(was, became, pace)


@kernel
def _fading_sums(values: Floats, keep: Floats) -> Floats:
    sums = values.copy()
    for region in range(len(sums)):
        for vintage in range(1, VINTAGES):
            for age in range(MAX_DELAY_WEEKS):
                sums[region, vintage, age] += keep[age] * sums[region, vintage - 1, age]
    return sums


@kernel
def _typical_week(counts: Floats) -> float:
    """The median of the three weeks before the newest."""
    return float(max(min(counts[1], counts[2]), min(max(counts[1], counts[2]), counts[3])))


@kernel
def _develop(counts: Floats, typical: Floats) -> tuple[Floats, Floats, Floats]:
    was, became = np.zeros((len(counts), VINTAGES, MAX_DELAY_WEEKS)), np.zeros((len(counts), VINTAGES, MAX_DELAY_WEEKS))
    pace = np.ones((len(counts), VINTAGES))
    for region in range(len(counts)):
        usual_change, usual_count = np.zeros(MAX_DELAY_WEEKS), np.zeros(MAX_DELAY_WEEKS)
        usual_late = usual_newest = due = 0.0
        seen = halted = 0
        for vintage in range(1, VINTAGES):
            old, new = counts[region, vintage - 1], counts[region, vintage]
            if np.isnan(old[0]):
                continue
            # Late reports are of people who fell ill long ago, so they stop when entry does and not when illness does.
            late = 0.0
            for age in range(MAX_DELAY_WEEKS):
                late += new[age + 1] - old[age]
            is_slow = late < HALT_PACE * usual_late and new[0] <= HALT_PACE * usual_newest
            due = due if seen or halted else _typical_week(old)
            flow = max(late, 0.0) + new[0]
            if halted > 1:  # mending old weeks ends no stall
                flow = min(flow, new[:halted].sum())
            if flow <= TRICKLE * due and (halted or due >= HALT_CASES) and new[0] <= max(HALT_PACE * usual_newest, 2):
                pace[region, vintage], halted, due = flow / (due + 1e-9), halted + 1, TRICKLE_KEPT * due
                continue
            if is_slow and usual_late >= HALT_CASES and seen >= 2 and halted < MAX_HALT_WEEKS:
                pace[region, vintage], halted = max(late / usual_late, new[0] / (usual_newest + 1e-9), 0.0), halted + 1
                continue
            week = _typical_week(new)
            if (
                halted or late > BATCH * max(usual_late, new[:BATCH_WEEKS].max()) + HALT_CASES
            ):  # catching up is as unusual as halting
                usual_late, halted, due = (usual_late if halted < MAX_HALT_WEEKS else min(late, week)), 0, week
                continue
            late = 0.0
            for age in range(MAX_DELAY_WEEKS):
                change = new[age + 1] - old[age]
                usual = typical[age] * new[age + 1]
                if usual_count[age] > 0:
                    usual = max(usual, usual_change[age] * max(new[age + 1] / usual_count[age], 1.0))
                most = MAX_SURPRISE * usual + SURPRISE_CASES / (age + 1)
                change = min(max(change, -most), most)
                was[region, vintage, age], became[region, vintage, age] = new[age + 1] - change, new[age + 1]
                fresh = max(1 - USUAL_MEMORY, 1 / (seen + 1))
                usual_change[age] += fresh * (abs(change) - usual_change[age])
                usual_count[age] += fresh * (new[age + 1] - usual_count[age])
                late += change
            # The lower of the latest and the mean, so that a falling epidemic is not taken for a halt.
            usual_late = min(late, (usual_late + late) / 2) if seen else late
            due = week if np.isnan(flow) else min(flow, week)
            usual_newest, seen = (usual_newest if np.isnan(new[0]) else new[0]), seen + 1
    return was, became, pace


def pooled_ratios(pool: Development) -> Floats:
    """By vintage and age, the share of next week's count that is already there.

    Large regions do not dominate, and where recent cases are few the ratio falls back on ten times the memory.
    That in turn falls back on 1, since in a young epidemic a step may rest on one stray old case, and every younger
    week is divided by it. It does so less in the first weeks, whose steps are truly far from 1.
    """
    ratios = np.ones((VINTAGES, MAX_DELAY_WEEKS))
    punctual = PRIOR_COUNT * np.minimum(np.arange(MAX_DELAY_WEEKS) / WEEKS, 1) ** 2 + 1e-6
    for half_life, prior_count in ((10 * MEMORY_WEEKS, punctual), (MEMORY_WEEKS, PRIOR_COUNT)):
        was, became = pool.fading(half_life)
        weight, cases = 1 / np.sqrt(became + PRIOR_COUNT), became.sum(axis=0)
        seen = ((was * weight).sum(axis=0) + 1e-9) / ((became * weight).sum(axis=0) + 1e-9)
        ratios += (seen - ratios) * cases / (cases + prior_count)
    return ratios


def completeness(own: Development, pooled: Floats) -> Floats:
    """The chain ladder. By region, vintage and age, the share of its final count that a week holds, as judged then."""
    was, became = own.fading(MEMORY_WEEKS)
    ratios = OWN_SHARE * (was + PRIOR_COUNT * pooled) / (became + PRIOR_COUNT) + (1 - OWN_SHARE) * pooled
    shares = np.ones((len(ratios), VINTAGES, MAX_DELAY_WEEKS + 1))
    shares[..., :-1] = np.cumprod(ratios[..., ::-1], axis=2)[..., ::-1]
    return shares


def _with_halts(shares: Floats, pace: Floats, counts: Floats) -> Floats:
    """In a halt, weeks age without filling.

    The drive that clears a stall leaves a week anywhere from as full as usual to as full as one twice its age. Within
    that range, it is taken to be like the weeks before.
    """
    shares = shares.copy()
    for region, vintage in zip(*np.nonzero(pace < 1), strict=True):
        before = np.append(0, shares[region, vintage - 1, :-1])
        shares[region, vintage] = before + pace[region, vintage] * np.diff(shares[region, vintage], prepend=0)
    regions, vintages = np.nonzero((pace[:, 2:] == 1) & (pace[:, 1:-1] < 1) & (pace[:, :-2] < 1))
    usual, seen, ages = shares[regions, vintages + 2], counts[regions, vintages + 2], np.arange(WEEKS)
    level = np.median((seen / (usual + 1e-9))[:, WEEKS - 1 : WEEKS + 2], axis=1, keepdims=True)
    as_full = np.fmin(seen[:, ages] / (level + 1e-9), usual[:, 2 * ages + 1])
    shares[regions, vintages + 2, :WEEKS] = np.maximum(usual[:, ages], as_full)
    return shares


@dataclass(frozen=True)
class Ladder:
    """By region, vintage and age. `pace` has no age, and `usual`, the shares but for a halt, only the last vintage."""

    counts: Floats
    shares: Floats
    usual: Floats
    estimate: Floats
    level: Floats
    pace: Floats


def ladder(counts: Floats, own: Development, ratios: Floats, is_unpublished: Bools, populations: Floats) -> Ladder:
    usual, in_rows = completeness(own, ratios), np.ascontiguousarray(counts)  # one layout, to compile the kernel once
    rough = np.nan_to_num(_estimate(in_rows, _with_halts(usual, own.pace, counts)))
    capacity = CAPACITY_CASES + CAPACITY_PER_100K * np.nan_to_num(populations, nan=UNKNOWN_POPULATION) / 1e5
    usual = _under_load(usual, rough, capacity)
    shares = _with_halts(usual, own.pace, counts)
    shares[:, -1, is_unpublished] = 0
    estimate = _estimate(in_rows, shares)
    return Ladder(counts, shares, usual[:, -1].copy(), estimate, np.log(estimate + OFFSET), own.pace)


def _under_load(shares: Floats, cases: Floats, capacity: Floats) -> Floats:
    """A week with more cases than those that gave its delays fills more slowly, and one with fewer faster.

    Each step of the ladder, in logs, grows in proportion to the week's cases plus the place's capacity.
    """
    load, keep, weight = cases + capacity[:, None, None], _kept(MEMORY_WEEKS), cases[..., 1:] + 1e-3
    load_then = _fading_sums(load[..., 1:] * weight, keep) / _fading_sums(weight, keep)
    steps = np.diff(np.log(shares + 1e-9), axis=2)
    backlog = np.maximum(steps, 0) * np.minimum(np.arange(MAX_DELAY_WEEKS) / BACKLOG_WEEKS, 1)
    loaded = shares.copy()
    loaded[..., :-1] = np.exp(-_from_age(steps - backlog) - load[..., :-1] * _from_age(backlog / load_then))
    return loaded


def _from_age(steps: Floats) -> Floats:
    """The sum of the steps still to come."""
    return np.cumsum(steps[..., ::-1], axis=2)[..., ::-1]


@kernel
def _estimate(counts: Floats, shares: Floats) -> Floats:
    """Weigh each scaled-up count against what the weeks before it promise, by the relative variance of each."""
    estimate = counts.copy()
    for region in range(len(counts)):
        for age in range(MAX_DELAY_WEEKS - 1, -1, -1):
            for vintage in range(VINTAGES):  # innermost, so that no step waits for the one before
                count, share = counts[region, vintage, age], shares[region, vintage, age] + 1e-9
                promised = estimate[region, vintage, age + 1]
                if age + 3 < MAX_DELAY_WEEKS:
                    fortnight = (promised + TREND_CUSHION) / (estimate[region, vintage, age + 3] + TREND_CUSHION)
                    promised *= np.minimum(np.maximum(fortnight, 1 / MAX_TREND), MAX_TREND) ** (TREND_KEPT / 2)
                estimate[region, vintage, age] = np.maximum(count + (1 - share) * _expected(count, share, promised), 0)
    return estimate


@inlined
def _expected(count: float, share: float, promised: float) -> float:
    own_variance = CLUSTERING * abs(1 - share) / (share * (promised + 1)) + (LADDER_ERROR * np.log(share)) ** 2
    promise_variance = WEEKLY_CHANGE**2 + CLUSTERING / (promised + 1)
    shortfall = np.log(np.minimum((count + 1) / (promised * share + 1), 1))
    own_variance *= 1 + SHORTFALL_DOUBT * shortfall**2 / (own_variance + promise_variance)
    trust = promise_variance / (promise_variance + own_variance)
    return float(trust * count / share + (1 - trust) * promised)
