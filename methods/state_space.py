"""Daily growth, by a state-space model that keeps how cases are reported apart from how transmission moves.

    log cases(t) = level(t) + slow(t) + log weekday factor(t) + daily noise(t), and then counting noise
    level(t + 1) = level(t) + growth(t) + STEP_LEAD_DAYS × step
    growth(t + 1) = GROWTH_KEPT × growth(t) + step
    slow(t + 1) = SLOW_KEPT × slow(t) + noise

The weekday factors and the three variances are learned from the series as it goes, each day from the days before it,
so a new release leaves the settled past as it was. A Kalman filter and smoother then give the growth and its error.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.compiled import inlined, kernel
from ..core.series import Floats
from .base import Reports

GROWTH_KEPT = 0.99
STEP_SDS = np.array([0.001, 0.002, 0.004, 0.008, 0.016])
"""Candidates for the daily step in growth. With a serial interval of 5 days, Rt moves by 0.005 to 0.08 a day."""
SLOW_SDS = np.array([0.02, 0.07, 0.2])
SLOW_KEPT = 0.8
"""Candidates for the reporting noise that lasts about a week, and the share of it that is left after a day."""
STEP_LEAD_DAYS = 2.5
"""A step in Rt moves the level at once too, by as much as the new growth would in half a serial interval."""
EVIDENCE_KEPT = 0.995
"""The candidates' record fades with a half-life of 20 weeks."""
HABIT_KEPT = 0.9
"""A weekday's factor keeps this much of its past each week."""
PRIOR_WEEKDAY_CASES = 20.0
PRIOR_NOISE, PRIOR_NOISE_DAYS, NOISE_KEPT = 0.04, 3.0, 0.98
"""The variance of the daily noise before any is seen, how many days that is worth, and its memory: five weeks."""
OUTLIER_SDS = 3.0
"""A day further than this from its prediction counts as if it were that far."""
FIRST_LEVEL_SD, FIRST_GROWTH_SD = 2.0, 0.08
"""Before the first count: a level within some fiftyfold of it, and a growth of up to a doubling in four days."""
MAX_GROWTH = 0.5
"""By day, in logs. No epidemic moves thirtyfold in a week."""
MIN_LEVEL = np.log(0.005)
"""Through a long run of zeros the level rests here, at one case in 200 days, so that new cases can lift it."""

CANDIDATES = len(STEP_SDS) * len(SLOW_SDS)
MIX, FILTERS = CANDIDATES, CANDIDATES + 1
"""One filter runs for each pair of candidates. The last, whose estimate is used, has the mix that their record sets."""

_STATE = ("level", "growth", "slow")
_COVARIANCES = ("level_level", "level_growth", "level_slow", "growth_growth", "growth_slow", "slow_slow")
_VARIANCES = ("step_variance", "slow_variance")
_SURPRISE = ("error", "error_variance")
BANK = np.dtype([(name, float, FILTERS) for name in (*_STATE, *_COVARIANCES, *_VARIANCES, *_SURPRISE)])
"""The filters side by side, so that the processor takes several at a time. `level_growth` is a covariance."""
_WITH_COUNT = ("level_count", "growth_count", "slow_count")
_KEPT = ("growth", "level_growth", "growth_growth", "growth_slow", "step_variance", *_WITH_COUNT, *_SURPRISE)
DAY = np.dtype([(name, float) for name in _KEPT])
"""What the mix predicted for a day, its states' covariances with that day's log count, and how far off it was."""
LEVEL, GROWTH, SLOW, STATES = range(4)
"""The rows and columns of the smoother's matrices, and their number."""
Bank = Any
"""One record of the type `BANK`."""


@dataclass(frozen=True)
class Growth:
    """By day: the daily log growth, its variance, the variance of its daily step, and the growth as seen then."""

    mean: Floats
    variance: Floats
    step_variance: Floats
    at_the_time: Floats


def growth(reports: Reports) -> Growth:
    daily, span, completeness = (
        np.ascontiguousarray(v, float) for v in (reports.daily, reports.span, reports.completeness)
    )
    cases, exposure, noise = _observations(daily, span, completeness)
    first = int(np.argmax(cases > 0)) if (cases > 0).any() else len(cases) - 1
    days = np.zeros(len(cases), DAY)
    _filter(cases, exposure, noise, first, np.zeros(1, BANK), days)
    at_the_time = days["growth"] + days["growth_count"] * days["error"] / (days["error_variance"] + 1e-300)
    mean, variance = _smooth(days, first)
    return Growth(mean, variance, days["step_variance"].copy(), at_the_time)


@kernel
def _observations(daily: Floats, span: Floats, completeness: Floats) -> tuple[Floats, Floats, Floats]:
    """By day: the cases reported, how many days' worth of the level they stand for, and their noise's variance.

    A report of several days stands on their middle one. Each weekday's factor, and the noise, are measured against
    the centred 7-day mean, and so from days at least three back.
    """
    days = len(daily)
    cases, exposure, noise = np.zeros(days), np.zeros(days), np.zeros(days)
    for day in range(days):
        if span[day] > 0:
            inside = min(span[day], day + 1)  # a thin series' window may begin within a report's days
            middle = day - int(inside - 1) // 2
            exposure[middle] = inside * completeness[day]
            cases[middle] = daily[day] * exposure[middle]
    seen, usual, factor = np.zeros(7), np.zeros(7), np.ones(days)
    covered, excess, weight = exposure.copy(), 0.0, 0.0
    for day in range(days):
        past = day - 3
        if past >= 3 and 0 < covered[past] < 5:
            mean, own = daily[past - 3 : day + 1].sum() / 7, cases[past] / covered[past]
            size = min(mean, 3 * PRIOR_WEEKDAY_CASES)  # a busy week teaches no more than a fair one
            if mean > 1e-6:
                seen[past % 7] = HABIT_KEPT * seen[past % 7] + size * own / mean
                usual[past % 7] = HABIT_KEPT * usual[past % 7] + size
                counting, known = 1 / (mean * factor[past] * covered[past]), excess / (weight + 1e-9)
                error = min((own / (mean * factor[past]) - 1) ** 2, 4.0) * 7 / 6  # the day is in its own mean
                telling = 1 / (1 + counting / (max(known, 0.0) + PRIOR_NOISE)) ** 2
                excess, weight = NOISE_KEPT * excess + telling * (error - counting), NOISE_KEPT * weight + telling
        if covered[day] < 5:
            factor[day] = (seen[day % 7] + PRIOR_WEEKDAY_CASES) / (usual[day % 7] + PRIOR_WEEKDAY_CASES)
        noise[day] = max((excess + PRIOR_NOISE * PRIOR_NOISE_DAYS) / (weight + PRIOR_NOISE_DAYS), 0.0)
        noise[day] /= max(covered[day], 1.0)
        exposure[day] *= factor[day]
    return cases, exposure, noise


@kernel
def _filter(cases: Floats, exposure: Floats, noise: Floats, first: int, banks: np.ndarray, days: np.ndarray) -> None:
    """Fill `days`, forwards from the first case. `banks` holds one bank to work in."""
    bank, record = banks[0], np.zeros(CANDIDATES)
    for k in range(FILTERS):
        own = k if k < MIX else CANDIDATES // 2  # the mix starts as the middle candidate
        bank.step_variance[k] = STEP_SDS[own // len(SLOW_SDS)] ** 2
        bank.slow_variance[k] = SLOW_SDS[own % len(SLOW_SDS)] ** 2
        bank.level[k] = np.log(max(cases[first], 0.5) / max(exposure[first], 0.1))
        bank.level_level[k], bank.growth_growth[k] = FIRST_LEVEL_SD**2, FIRST_GROWTH_SD**2
        bank.slow_slow[k] = SLOW_SDS[len(SLOW_SDS) // 2] ** 2
    for t in range(len(cases)):
        if t > first:
            _predict(bank)
        day = days[t]
        day.growth, day.growth_growth = bank.growth[MIX], bank.growth_growth[MIX]
        day.level_growth, day.growth_slow = bank.level_growth[MIX], bank.growth_slow[MIX]
        day.step_variance = bank.step_variance[MIX]
        if t < first or exposure[t] <= 1e-6:
            continue
        day.level_count, day.growth_count, day.slow_count = _with_count(bank, MIX)
        expected, variance = bank.level[MIX] + bank.slow[MIX], day.level_count + day.slow_count
        _update(bank, *_as_log(cases[t], exposure[t], noise[t], expected, variance))
        day.error, day.error_variance = bank.error[MIX], bank.error_variance[MIX]
        _mix(bank, record)


@kernel
def _predict(bank: Bank) -> None:
    """Move the states and their covariances on by a day."""
    for k in range(FILTERS):
        level_growth, growth_growth, growth_slow = bank.level_growth[k], bank.growth_growth[k], bank.growth_slow[k]
        step = bank.step_variance[k]
        bank.level[k] = max(bank.level[k] + bank.growth[k], MIN_LEVEL)
        bank.growth[k] *= GROWTH_KEPT
        bank.slow[k] *= SLOW_KEPT
        bank.level_level[k] += 2 * level_growth + growth_growth + step * STEP_LEAD_DAYS**2
        bank.level_growth[k] = GROWTH_KEPT * (level_growth + growth_growth) + step * STEP_LEAD_DAYS
        bank.level_slow[k] = SLOW_KEPT * (bank.level_slow[k] + growth_slow)
        bank.growth_growth[k] = GROWTH_KEPT**2 * growth_growth + step
        bank.growth_slow[k] = SLOW_KEPT * GROWTH_KEPT * growth_slow
        bank.slow_slow[k] = SLOW_KEPT**2 * bank.slow_slow[k] + (1 - SLOW_KEPT**2) * bank.slow_variance[k]


@inlined
def _with_count(bank: Bank, k: int) -> tuple[float, float, float]:
    """The covariances of one filter's level, growth and slow noise with the day's log count, which is level + slow."""
    return (
        bank.level_level[k] + bank.level_slow[k],
        bank.level_growth[k] + bank.growth_slow[k],
        bank.level_slow[k] + bank.slow_slow[k],
    )


@kernel
def _update(bank: Bank, log_count: float, noise: float) -> None:
    """Take in a log count, and keep its error and that error's variance."""
    for k in range(FILTERS):
        level_count, growth_count, slow_count = _with_count(bank, k)
        error, variance = log_count - bank.level[k] - bank.slow[k], level_count + slow_count + noise
        variance = max(abs(error) * np.sqrt(variance) * (1 / OUTLIER_SDS), variance)
        bank.error[k], bank.error_variance[k], precision = error, variance, 1 / variance
        level_gain, growth_gain, slow_gain = level_count * precision, growth_count * precision, slow_count * precision
        bank.level[k] += level_gain * error
        bank.growth[k] = min(max(bank.growth[k] + growth_gain * error, -MAX_GROWTH), MAX_GROWTH)
        bank.slow[k] += slow_gain * error
        bank.level_level[k] -= level_gain * level_count
        bank.level_growth[k] -= level_gain * growth_count
        bank.level_slow[k] -= level_gain * slow_count
        bank.growth_growth[k] -= growth_gain * growth_count
        bank.growth_slow[k] -= growth_gain * slow_count
        bank.slow_slow[k] -= slow_gain * slow_count


@kernel
def _mix(bank: Bank, record: Floats) -> None:
    """Add the day's log likelihood to each candidate's record, and give the mix their variances, weighted by it."""
    best = -np.inf
    for k in range(CANDIDATES):
        error, variance = bank.error[k], bank.error_variance[k]
        record[k] = EVIDENCE_KEPT * record[k] - 0.5 * (np.log(variance) + error**2 / variance)
        best = max(best, record[k])
    total = step = slow = 0.0
    for k in range(CANDIDATES):
        chance = np.exp(record[k] - best)
        total, step, slow = total + chance, step + chance * bank.step_variance[k], slow + chance * bank.slow_variance[k]
    bank.step_variance[MIX], bank.slow_variance[MIX] = step / total, slow / total


@kernel
def _as_log(cases: float, exposure: float, noise: float, prior: float, prior_variance: float) -> tuple[float, float]:
    """A negative binomial count as a normal observation of the log level, with its variance, by Laplace's method."""
    level = prior
    for _ in range(8):
        mean = exposure * np.exp(level)
        slope, curve = (cases - mean) / (1 + noise * mean), mean / (1 + noise * mean)
        step = (slope - (level - prior) / prior_variance) / (curve + 1 / prior_variance)
        if abs(step) < 0.01:
            break
        level += min(max(step, -1.0), 1.0)
    return level + slope / curve, 1 / curve


@kernel
def _smooth(days: np.ndarray, first: int) -> tuple[Floats, Floats]:
    """The growth given all days, and its variance, by Durbin and Koopman's fixed-interval smoother. From the last day:

        r ← Z'v/F + L'r      N ← Z'Z/F + L'NL      growth += P r      its variance −= P N P'

    Z picks level + slow, v is the day's error and F its variance. P is growth's row of the predicted covariances. L is
    `carry`: the transition, less what the day's count took.
    """
    mean, variance = np.empty(len(days)), np.empty(len(days))
    r, carried_r = np.zeros(STATES), np.zeros(STATES)
    n, carry, carried_n = np.zeros((STATES, STATES)), np.zeros((STATES, STATES)), np.zeros((STATES, STATES))
    for t in range(len(days)):
        mean[t], variance[t] = days[t].growth, days[t].growth_growth
    for t in range(len(days) - 1, first - 1, -1):
        day = days[t]
        precision = 1 / day.error_variance if day.error_variance > 0 else 0.0
        gain = (day.level_count + day.growth_count, GROWTH_KEPT * day.growth_count, SLOW_KEPT * day.slow_count)
        for i in range(STATES):
            carry[i, LEVEL], carry[i, GROWTH], carry[i, SLOW] = -gain[i] * precision, 0.0, -gain[i] * precision
        carry[LEVEL, LEVEL] += 1
        carry[LEVEL, GROWTH], carry[GROWTH, GROWTH] = 1.0, GROWTH_KEPT
        carry[SLOW, SLOW] += SLOW_KEPT
        for i in range(STATES):
            carried_r[i] = _carried(carry, i, r[LEVEL], r[GROWTH], r[SLOW])
            for j in range(STATES):
                carried_n[i, j] = _carried(carry, j, n[i, LEVEL], n[i, GROWTH], n[i, SLOW])
        for i in range(STATES):
            r[i] = carried_r[i] + (i != GROWTH) * day.error * precision
            for j in range(STATES):
                n[i, j] = _carried(carry, i, carried_n[LEVEL, j], carried_n[GROWTH, j], carried_n[SLOW, j])
                n[i, j] += (i != GROWTH and j != GROWTH) * precision
        with_growth = (day.level_growth, day.growth_growth, day.growth_slow)
        for i in range(STATES):
            mean[t] += with_growth[i] * r[i]
            for j in range(STATES):
                variance[t] -= with_growth[i] * n[i, j] * with_growth[j]
        variance[t] = max(variance[t], 1e-8)
    return mean, variance


@inlined
def _carried(carry: Floats, state: int, level: float, growth: float, slow: float) -> float:
    """One element of L' times a vector."""
    return float(carry[LEVEL, state] * level + carry[GROWTH, state] * growth + carry[SLOW, state] * slow)
