"""The headline Rt: a state-space model that keeps how cases are reported apart from how transmission moves.

    log cases(t) = level(t) + slow noise(t) + log weekday factor(t) + daily noise(t), and then counting noise
    level(t + 1) = level(t) + growth(t),   growth(t + 1) = 0.99 growth(t) + a random step

Rt follows from the growth and the serial interval w as 1 / Σ w(s) exp(−growth × s) (Wallinga and Lipsitch, 2007).
The weekday factors and the three variances are learned from the series as it goes, each day from the days before it,
so a new release leaves the settled past as it was. A Kalman filter and smoother then give the growth and its error.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import ndtri

from ...core.compiled import inlined, kernel
from ...core.errors import Unsupported
from ...core.series import Bools, Floats
from ..base import (
    MAX_RELIABLE_RT,
    MIN_CASES,
    MIN_DAYS,
    Estimate,
    MethodSettings,
    Reports,
    Series,
    as_counts,
    trailing_sum,
)
from ..diseases import default
from ..indicators import trend
from .cori import serial_interval_pmf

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
FIRST_GROWTH_SD, MAX_GROWTH = 0.08, 0.5
MIN_LEVEL = np.log(0.005)
"""Through a long run of zeros the level rests here, at one case in 200 days, so that new cases can lift it."""

BORROWING_CASES = 20.0
"""A series with this many cases a week takes half of the weight that its parent's growth could have."""
PARENT_SD = 0.025
"""How far a place's daily growth strays from its state's: about 0.12 in Rt."""
MAX_LOG_SD = 0.2
"""An Rt whose 95% interval spans more than about 0.68 to 1.48 times its value says too little.
A serial interval of over a week stretches every Rt, and this limit with it."""
MIN_BORROWER_CASES = 3.0
SUPPORT_DAYS, MAX_BLIND_DAYS = 21, 10
"""A reliable Rt has enough cases in its last three weeks, and a believed report within ten days."""
DECIMALS = 4
_LEVELS = np.linspace(0.01, 0.99, 99)
GROWTH_SHARE = 0.3
"""Of a nowcast's log sd, what is added to growth's. Weeks share most of it, and the filter knows that they are thin."""


class Settings(MethodSettings):
    si_mean: float | None = Field(default=None, gt=1, le=100)
    si_sd: float | None = Field(default=None, gt=0, le=100)


@dataclass(frozen=True)
class Growth:
    """By day: the daily log growth, its variance, the variance of its daily step, and the growth as seen then."""

    mean: Floats
    variance: Floats
    step_variance: Floats
    at_the_time: Floats


@dataclass(frozen=True)
class Fit:
    """The median and 95% interval for each day."""

    rt: Floats
    rt_lower: Floats
    rt_upper: Floats
    is_reliable: Bools


def fit(daily_cases: ArrayLike, si_mean: float = 4.7, si_sd: float = 2.9) -> Fit:
    """Rt from new cases per day, given the serial interval's mean and sd in days. A negative count is taken as 0."""
    Settings(si_mean=si_mean, si_sd=si_sd)
    cases = np.maximum(as_counts(daily_cases, "daily_cases", MIN_DAYS), 0)
    found = growth(Reports(cases, np.ones(len(cases)), np.ones(len(cases))))
    return _as_rt(found.mean, found.variance, trailing_sum(cases, SUPPORT_DAYS) >= MIN_CASES, si_mean, si_sd)


def growth(reports: Reports) -> Growth:
    daily, span, completeness = (
        np.ascontiguousarray(v, float) for v in (reports.daily, reports.span, reports.completeness)
    )
    return Growth(*_smooth(*_observations(daily, span, completeness)))


def estimate(series: Series, settings: Settings) -> Estimate:
    si_mean = settings.si_mean or default(series.disease, "si_mean", "kalman.si_mean")
    si_sd = settings.si_sd or default(series.disease, "si_sd", "kalman.si_sd")
    reports = _reports(series)
    if not reports.daily.any():
        raise Unsupported("no cases")
    first = int(np.argmax(reports.daily > 0)) if series.parent else series.first_case()
    own, recent = _growth_of(series), trailing_sum(reports.daily * reports.completeness, SUPPORT_DAYS)
    mean, variance = own.mean, own.variance + (GROWTH_SHARE * series.nowcast_sd / 7) ** 2
    if series.parent:
        mean, variance = _with_parent(mean, variance, recent * 7 / SUPPORT_DAYS, series)
    is_seen = trailing_sum(reports.span * (reports.completeness > 0), MAX_BLIND_DAYS) > 0
    is_seen &= reports.completeness > 0 if not series.is_nowcast.any() else True
    is_supported = is_seen & (recent >= (MIN_BORROWER_CASES if series.parent else MIN_CASES))
    result = _as_rt(mean[first:], variance[first:], is_supported[first:], si_mean, si_sd)
    columns = {
        "date": series.start + np.arange(first, len(mean)),
        **vars(result),
        "is_nowcast": series.is_nowcast[first:],
    }
    outlook = (
        _outlook(reports, mean[-1], variance[-1], own.step_variance[-1]) if result.is_reliable[-1] else trend.UNKNOWN
    )
    details: dict[str, float | str | None] = {"si_mean": si_mean, "si_sd": si_sd}
    details["borrows_from"] = series.parent.region if series.parent else None
    return Estimate({"rt_days": columns}, details=details, outlook=outlook)


def _reports(series: Series) -> Reports:
    return series.reports or Reports(np.maximum(series.cases, 0), *np.ones((2, len(series.cases))))


def _growth_of(series: Series) -> Growth:
    return series.memo.get("growth", lambda: growth(_reports(series)))


def _with_parent(mean: Floats, variance: Floats, weekly: Floats, series: Series) -> tuple[Floats, Floats]:
    """The parent's growth as a second opinion, which fades as the series' own cases grow."""
    assert series.parent is not None
    if not len(series.parent.cases):
        return mean, variance
    wider, days = _growth_of(series.parent), series.start + np.arange(len(mean))
    at = np.clip(days - series.parent.start, 0, len(wider.mean) - 1)
    is_known = days - series.parent.start == at
    doubt = wider.variance[at] + (GROWTH_SHARE * series.parent.nowcast_sd[at] / 7) ** 2 + PARENT_SD**2
    precision = is_known / doubt / (1 + (weekly / BORROWING_CASES) ** 2)
    total = 1 / variance + precision
    return (mean / variance + precision * wider.mean[at]) / total, 1 / total


def _as_rt(mean: Floats, variance: Floats, is_supported: Bools, si_mean: float, si_sd: float) -> Fit:
    grid, log_rt = _log_rt_by_growth(si_mean, si_sd)
    middle, lower, upper = (np.interp(mean + z * np.sqrt(variance), grid, log_rt) for z in (0, -1.96, 1.96))
    is_reliable = (
        is_supported
        & ((upper - lower) / 2 / 1.96 <= MAX_LOG_SD * max(si_mean / 7, 1))
        & (middle <= np.log(MAX_RELIABLE_RT))
    )
    return Fit(*(np.exp(logs).round(DECIMALS) for logs in (middle, lower, upper)), is_reliable)  # type: ignore[call-arg]


@cache
def _log_rt_by_growth(si_mean: float, si_sd: float) -> tuple[Floats, Floats]:
    pmf, grid = serial_interval_pmf(si_mean, si_sd), np.linspace(-MAX_GROWTH, 2 * MAX_GROWTH, 1501)
    pmf = pmf[: int(si_mean + 6 * si_sd) + 2]  # in a fast decline, the far tail would outweigh the rest
    return grid, -np.log(np.exp(-np.outer(grid, np.arange(len(pmf)))) @ pmf / pmf.sum())


def _outlook(reports: Reports, mean: float, variance: float, step_variance: float) -> trend.Outlook:
    """For a series that has no forecast. Two fortnights are 14 days apart, over which about 5 steps of growth tell."""
    before = float(reports.daily[-14:].sum())
    sd = np.sqrt(14**2 * (variance + 5 * step_variance) + 2 / (before + 1))
    return trend.outlook(before, before * np.exp(14 * mean + sd * ndtri(_LEVELS)), _LEVELS, mean / np.sqrt(variance))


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


# A filter's state is the level, growth and slow noise, then their covariances ll, lg, ls, gg, gs, ss. Each is a
# row of `_FILTERS` values in one array, so that the processor takes several filters at a time. The last is the mix.
_FILTERS = len(STEP_SDS) * len(SLOW_SDS) + 1
_MIX = _FILTERS - 1
_L, _G, _S, _LL, _LG, _LS, _GG, _GS, _SS, _STEP, _SLOW, _ERROR, _VARIANCE, _SIZE = (_FILTERS * k for k in range(14))


@kernel
def _predict(x: Floats) -> None:
    for k in range(_FILTERS):
        lg, gg, gs, step = x[_LG + k], x[_GG + k], x[_GS + k], x[_STEP + k]
        x[_L + k] = max(x[_L + k] + x[_G + k], MIN_LEVEL)
        x[_G + k], x[_S + k] = GROWTH_KEPT * x[_G + k], SLOW_KEPT * x[_S + k]
        x[_LL + k] += 2 * lg + gg + step * STEP_LEAD_DAYS**2
        x[_LG + k] = GROWTH_KEPT * (lg + gg) + step * STEP_LEAD_DAYS
        x[_LS + k], x[_GS + k] = SLOW_KEPT * (x[_LS + k] + gs), SLOW_KEPT * GROWTH_KEPT * gs
        x[_GG + k] = GROWTH_KEPT**2 * gg + step
        x[_SS + k] = SLOW_KEPT**2 * x[_SS + k] + (1 - SLOW_KEPT**2) * x[_SLOW + k]


@inlined
def _covariances(x: Floats, k: int) -> tuple[float, float, float]:
    """Of one filter's three states with the day's log count."""
    return x[_LL + k] + x[_LS + k], x[_LG + k] + x[_GS + k], x[_LS + k] + x[_SS + k]


@kernel
def _update(x: Floats, observed: float, noise: float) -> None:
    """Take in a log count, and keep its error and that error's variance."""
    for k in range(_FILTERS):
        with_l, with_g, with_s = _covariances(x, k)
        error, variance = observed - x[_L + k] - x[_S + k], with_l + with_s + noise
        variance = max(abs(error) * np.sqrt(variance) * (1 / OUTLIER_SDS), variance)
        x[_ERROR + k], x[_VARIANCE + k], precision = error, variance, 1 / variance
        to_l, to_g, to_s = with_l * precision, with_g * precision, with_s * precision
        x[_L + k] += to_l * error
        x[_G + k] = min(max(x[_G + k] + to_g * error, -MAX_GROWTH), MAX_GROWTH)
        x[_S + k] += to_s * error
        x[_LL + k] -= to_l * with_l
        x[_LG + k] -= to_l * with_g
        x[_LS + k] -= to_l * with_s
        x[_GG + k] -= to_g * with_g
        x[_GS + k] -= to_g * with_s
        x[_SS + k] -= to_s * with_s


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
def _smooth(cases: Floats, exposure: Floats, noise: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Filter forwards, then smooth backwards. One filter per candidate runs beside, and their record sets the mix."""
    days, x, record = len(cases), np.zeros(_SIZE), np.zeros(_MIX)
    # The growth and its three covariances, then the day's error, its variance and the states' covariances with it.
    saved, steps = np.zeros((days, 9)), np.zeros(days)
    first = 0
    while first < days - 1 and cases[first] <= 0:
        first += 1
    for k in range(_FILTERS):
        own = k if k < _MIX else _MIX // 2  # the mix starts as the middle candidate
        x[_STEP + k], x[_SLOW + k] = STEP_SDS[own // len(SLOW_SDS)] ** 2, SLOW_SDS[own % len(SLOW_SDS)] ** 2
        x[_L + k] = np.log(max(cases[first], 0.5) / max(exposure[first], 0.1))
        x[_LL + k], x[_GG + k], x[_SS + k] = 4.0, FIRST_GROWTH_SD**2, SLOW_SDS[1] ** 2
    for day in range(days):
        if day > first:
            _predict(x)
        saved[day, 0], saved[day, 1] = x[_G + _MIX], x[_LG + _MIX]
        saved[day, 2], saved[day, 3], steps[day] = x[_GG + _MIX], x[_GS + _MIX], x[_STEP + _MIX]
        if day < first or exposure[day] <= 1e-6:
            continue
        saved[day, 6], saved[day, 7], saved[day, 8] = _covariances(x, _MIX)
        expected, spread = x[_L + _MIX] + x[_S + _MIX], saved[day, 6] + saved[day, 8]
        _update(x, *_as_log(cases[day], exposure[day], noise[day], expected, spread))
        saved[day, 4], saved[day, 5] = x[_ERROR + _MIX], x[_VARIANCE + _MIX]
        best = -np.inf
        for k in range(_MIX):
            error, variance = x[_ERROR + k], x[_VARIANCE + k]
            record[k] = EVIDENCE_KEPT * record[k] - 0.5 * (np.log(variance) + error**2 / variance)
            best = max(best, record[k])
        total = step = slow = 0.0
        for k in range(_MIX):
            chance = np.exp(record[k] - best)
            total, step, slow = total + chance, step + chance * x[_STEP + k], slow + chance * x[_SLOW + k]
        x[_STEP + _MIX], x[_SLOW + _MIX] = step / total, slow / total
    smoothed = _backwards(saved, first)
    at_the_time = saved[:, 0] + saved[:, 7] * saved[:, 4] / (saved[:, 5] + 1e-300)
    return smoothed[0], smoothed[1], steps, at_the_time


@kernel
def _backwards(saved: Floats, first: int) -> tuple[Floats, Floats]:
    """The growth given all days, by the recursion for r and N in Durbin and Koopman's fixed-interval smoother."""
    mean, variance = saved[:, 0].copy(), saved[:, 2].copy()
    r, n, carry, pulled, product = np.zeros(3), np.zeros((3, 3)), np.zeros((3, 3)), np.zeros(3), np.zeros((3, 3))
    for day in range(len(saved) - 1, first - 1, -1):
        precision = 1 / saved[day, 5] if saved[day, 5] > 0 else 0.0
        gain = (saved[day, 6] + saved[day, 7], GROWTH_KEPT * saved[day, 7], SLOW_KEPT * saved[day, 8])
        for i in range(3):  # the transition, less what the day's count took; that count sees states 0 and 2
            carry[i, 0], carry[i, 1], carry[i, 2] = -gain[i] * precision, 0.0, -gain[i] * precision
        carry[0, 0], carry[0, 1] = carry[0, 0] + 1, 1.0
        carry[1, 1], carry[2, 2] = GROWTH_KEPT, carry[2, 2] + SLOW_KEPT
        for i in range(3):
            pulled[i] = carry[0, i] * r[0] + carry[1, i] * r[1] + carry[2, i] * r[2]
            for j in range(3):
                product[i, j] = n[i, 0] * carry[0, j] + n[i, 1] * carry[1, j] + n[i, 2] * carry[2, j]
        for i in range(3):
            r[i] = pulled[i] + (i != 1) * saved[day, 4] * precision
            for j in range(3):
                n[i, j] = carry[0, i] * product[0, j] + carry[1, i] * product[1, j] + carry[2, i] * product[2, j]
                n[i, j] += (i != 1 and j != 1) * precision
        for i in range(3):
            mean[day] += saved[day, 1 + i] * r[i]
            for j in range(3):
                variance[day] -= saved[day, 1 + i] * n[i, j] * saved[day, 1 + j]
        variance[day] = max(variance[day], 1e-8)
    return mean, variance
