"""The renewal-equation Rt of Cori et al. (2013), as EpiEstim computes it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.interpolate import CubicSpline
from scipy.special import gammainc, gammaincinv

from ..core.series import Floats
from .base import Estimate, MethodSettings, RtFit, Series, as_counts, trailing_sum
from .diseases import default

MAX_CV = 0.3
GROWTH_SHARE, COUNTING_SD = 0.45, 0.15
"""Of a nowcast's log sd, what falls on growth: neighbouring weeks share the rest. Up to the second value it is mostly
counting noise, which they do not share, and so falls on growth once more."""


class Settings(MethodSettings):
    si_mean: float | None = Field(default=None, gt=1, le=100)
    si_sd: float | None = Field(default=None, gt=0, le=100)
    window: int = Field(default=7, ge=1)
    prior_mean: float = Field(default=5.0, gt=0)
    prior_sd: float = Field(default=5.0, gt=0)


@dataclass(frozen=True)
class Fit(RtFit):
    """The posterior mean and 95% interval for the window ending on each day. NaN where there is no estimate."""


@cache
def serial_interval_pmf(mean: float, sd: float) -> Floats:
    """Probability of a serial interval of 0, 1, 2, ... days: a gamma shifted by one day, then discretised."""
    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    k = np.arange(int(gammaincinv(shape, 1 - 1e-13) * scale) + 4, dtype=float)

    def integrated_cdf(x: Floats) -> Floats:
        x = np.maximum(x, 0)
        return x * gammainc(shape, x / scale) - shape * scale * gammainc(shape + 1, x / scale)

    pmf = np.maximum(integrated_cdf(k) - 2 * integrated_cdf(k - 1) + integrated_cdf(k - 2), 0)
    pmf.flags.writeable = False
    return pmf


@cache
def _interval_spline(smallest_shape: float) -> CubicSpline:
    """A gamma's 2.5% and 97.5% quantiles over its mean, in logs, by log shape. Exact to 1e-9, and 30 times faster."""
    log_shape = np.arange(np.log(smallest_shape) - 0.1, 30, 0.01)
    shape = np.exp(log_shape)[:, None]
    return CubicSpline(log_shape, np.log(np.maximum(gammaincinv(shape, [0.025, 0.975]) / shape, 1e-300)))


def fit(
    daily_cases: ArrayLike,
    si_mean: float = 4.7,
    si_sd: float = 2.9,
    window: int = 7,
    prior_mean: float = 5.0,
    prior_sd: float = 5.0,
) -> Fit:
    """Rt from new cases per day, given the serial interval's mean and sd in days.

    With Λ(t) = Σ w(s) I(t − s), the posterior is gamma with shape a + ΣI and rate b + ΣΛ over the window. Windows
    start on the second day. A negative count is taken as 0. An estimate is reliable if its CV is at most 0.3.
    """
    Settings(si_mean=si_mean, si_sd=si_sd, window=window, prior_mean=prior_mean, prior_sd=prior_sd)
    cases = np.maximum(as_counts(daily_cases, "daily_cases"), 0)
    pressure = trailing_sum(np.convolve(cases, serial_interval_pmf(si_mean, si_sd))[: len(cases)], window)
    prior_shape = (prior_mean / prior_sd) ** 2
    shape = prior_shape + np.maximum(trailing_sum(cases, window), 0)
    rt = shape / (prior_mean / prior_sd**2 + np.maximum(pressure, 0))
    rt[: max(window, int(si_mean))] = np.nan
    lower, upper = rt * np.exp(_interval_spline(prior_shape)(np.log(shape))).T
    # With under one infector in the window, cases are imported and the posterior only echoes the prior's rate.
    return Fit(rt, lower, upper, np.isfinite(rt) & (shape**-0.5 <= MAX_CV) & (pressure >= 1))


def estimate(series: Series, settings: Settings) -> Estimate:
    si_mean = settings.si_mean or default(series.disease, "si_mean", "cori.si_mean")
    si_sd = settings.si_sd or default(series.disease, "si_sd", "cori.si_sd")
    first = series.first_case()
    result = fit(series.cases[first:], si_mean, si_sd, settings.window, settings.prior_mean, settings.prior_sd)
    columns = series.rt_columns(first, result.rt, result.is_reliable)
    # Log Rt is about weekly log growth times the serial interval in weeks.
    log_sd = series.nowcast_sd[first:]
    extra = 1.96 * GROWTH_SHARE * np.hypot(log_sd, np.minimum(log_sd, COUNTING_SD)) * si_mean / 7
    for name, bound, side in (("rt_lower", result.rt_lower, -1), ("rt_upper", result.rt_upper, 1)):
        columns[name] = result.rt * np.exp(side * np.hypot(np.log(bound / result.rt), extra))
    return Estimate({"rt_days": columns}, details={"si_mean": si_mean, "si_sd": si_sd})
