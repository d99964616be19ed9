"""The headline Rt, from the daily growth that the model in `state_space` finds.

Rt follows from the growth and the serial interval w as 1 / Σ w(s) exp(−growth × s) (Wallinga and Lipsitch, 2007).
A thin series takes its parent's growth as a second opinion.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import ndtri

from ..core.errors import Unsupported
from ..core.series import Bools, Floats
from .base import (
    MAX_RELIABLE_RT,
    MIN_CASES,
    MIN_DAYS,
    Estimate,
    MethodSettings,
    Reports,
    RtFit,
    Series,
    as_counts,
    trailing_sum,
)
from .cori import serial_interval_pmf
from .diseases import default
from .indicators import trend
from .state_space import MAX_GROWTH, Growth, growth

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
class Fit(RtFit):
    """The median and 95% interval for each day."""


def fit(daily_cases: ArrayLike, si_mean: float = 4.7, si_sd: float = 2.9) -> Fit:
    """Rt from new cases per day, given the serial interval's mean and sd in days. A negative count is taken as 0."""
    Settings(si_mean=si_mean, si_sd=si_sd)
    cases = np.maximum(as_counts(daily_cases, "daily_cases", MIN_DAYS), 0)
    found = growth(Reports(cases, np.ones(len(cases)), np.ones(len(cases))))
    return _as_rt(found.mean, found.variance, trailing_sum(cases, SUPPORT_DAYS) >= MIN_CASES, si_mean, si_sd)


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
