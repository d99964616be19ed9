"""A constant SIR from one wave's rise and fall (Paiva and Dias, after Schmitt, 2022).

As in the paper, the daily counts stand for I(t). N is therefore an effective size, not a population.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ..core.compiled import kernel
from ..core.errors import Unsupported
from ..core.series import Floats
from .base import Estimate, MethodSettings, Series, as_counts, nrmse, weekly_mean
from .diseases import refuse_vectors

MIN_SIDE_DAYS = 10
MIN_WAVE_CASES = 100
MAX_R0 = 50.0
RATE, EXCESS, HEIGHT, START, UNKNOWNS = range(5)
"""A point of the least squares holds the logs of β − α, R0 − 1, the peak's height and I(0). So it is well scaled."""


class Settings(MethodSettings):
    waves: Literal["auto", "one"] = "auto"
    drop: float = Field(default=0.4, gt=0, lt=1)


@dataclass(frozen=True)
class Parameters:
    """R0 = β/α, with β and α per day."""

    r0: float
    beta: float
    alpha: float
    n_effective: float


@dataclass(frozen=True)
class Fit:
    """One wave. `direct` is None where the fall is at least as fast as the rise, which no SIR can produce.

    The 95% intervals are of the direct estimate. `curve` and `mse` are the refined model's daily values and error.
    """

    peak: int
    growth_rate: float
    decay_rate: float
    direct: Parameters | None
    r0_interval: tuple[float, float]
    n_interval: tuple[float, float]
    refined: Parameters
    curve: Floats
    mse: float


def from_rates(growth_rate: float, decay_rate: float, peak_count: float) -> Parameters:
    """Solve g/Γ = (R0 − 1)/(1 − R0·s) with s = exp(−R0(1 − s)), then β = g/(1 − 1/R0), α = β − g and
    N = Imax·R0/(R0 − 1 − ln R0). Raises `Unsupported` unless g > Γ > 0.
    """
    if not growth_rate > decay_rate > 0:
        raise Unsupported("the wave falls at least as fast as it rises, which no constant SIR does")
    return _parameters(_r0(growth_rate / decay_rate), growth_rate, peak_count)


def _parameters(r0: float, growth_rate: float, peak_count: float) -> Parameters:
    beta = growth_rate / (1 - 1 / r0)
    return Parameters(r0, beta, beta - growth_rate, float(peak_count * r0 / (r0 - 1 - np.log1p(r0 - 1))))


def find_waves(daily_cases: ArrayLike, drop: float = 0.4) -> list[tuple[int, int]]:
    """First and last index of each finished wave: a smoothed peak with a fall of at least `drop` on both sides."""
    cases = np.maximum(as_counts(daily_cases, "daily_cases"), 0)
    smooth = weekly_mean(weekly_mean(weekly_mean(cases)))
    waves: list[tuple[int, int]] = []
    for before, after in pairwise(_troughs(smooth, 1 - drop)):
        peak = before + int(smooth[before : after + 1].argmax())
        # Leave out the quiet stretches between waves, which would flatten both slopes.
        quiet = before + np.flatnonzero(smooth[before : after + 1] < 0.02 * smooth[peak])
        first, last = int(quiet[quiet < peak].max(initial=before)), int(quiet[quiet > peak].min(initial=after))
        if min(peak - first, last - peak) >= MIN_SIDE_DAYS and cases[first : last + 1].sum() >= MIN_WAVE_CASES:
            waves.append((max(first, waves[-1][1] + 1) if waves else first, last))
    return waves


def fit(daily_cases: ArrayLike, smooth: bool = False) -> Fit:
    """Fit the counts as one wave: log-linear growth up to the highest day and decay after it give the direct
    estimate, and least squares on β, α, N and I(0) refines it. `smooth` takes the slopes from 7-day means.
    Raises `Unsupported` if the counts do not both rise and fall.
    """
    cases = np.maximum(as_counts(daily_cases, "daily_cases", 7), 0)
    shape = weekly_mean(cases) if smooth else cases
    peak = int(shape.argmax())
    growth, growth_se = _log_slope(shape[: peak + 1])
    slope, decay_se = _log_slope(shape[peak + 1 :])
    decay, height = -slope, float(shape[peak])
    if not (growth > 0 and decay > 0):
        raise Unsupported("the counts do not both rise and fall")
    direct, r0_interval, n_interval = None, (np.nan, np.nan), (np.nan, np.nan)
    if growth > decay:
        direct = from_rates(growth, decay, height)
        factor = np.exp(min(1.96 * np.hypot(growth_se / growth, decay_se / decay), 20))
        high = from_rates(growth * factor, decay, height)
        low = from_rates(growth / factor, decay, height) if growth / factor > decay else None
        r0_interval = (low.r0 if low else 1.0, high.r0)
        n_interval = (high.n_effective, low.n_effective if low else np.nan)  # N has no upper bound as R0 nears 1
    starts = [np.log([growth * faster, r0 - 1, height, height * np.exp(-min(growth * peak, 15))])
              for faster, r0 in ((1.5, 1.3), (2.0, 3.0))]  # fmt: skip
    best = min(starts, key=lambda point: _refine(cases, point))
    curve = np.empty(len(cases))
    _curve(best, curve)
    rate, excess, top, _ = np.exp(best)
    refined = _parameters(float(1 + excess), float(rate), float(top))
    mse = float(np.mean((curve - cases) ** 2))
    return Fit(peak, growth, decay, direct, r0_interval, n_interval, refined, curve, mse)


def simulate(parameters: Parameters, initial: float, days: int) -> Floats:
    """I(t) for each day from I(0) = `initial`, by RK4."""
    r0, curve = parameters.r0, np.empty(days)
    height = parameters.n_effective * (r0 - 1 - np.log(r0)) / r0
    _curve(np.log([parameters.beta - parameters.alpha, r0 - 1, height, initial]), curve)
    return curve


def _log_slope(counts: Floats) -> tuple[float, float]:
    """The slope of log counts per day and its standard error, widened for the residuals' autocorrelation."""
    days = np.flatnonzero(counts > 0)
    if len(days) < 4:
        raise Unsupported("the counts do not both rise and fall")
    x, y = days - days.mean(), np.log(counts[days])
    slope = float(x @ y / (x @ x))
    residual = y - y.mean() - slope * x
    spread = float(residual @ residual)
    lag = min(max(float(residual[1:] @ residual[:-1]) / spread, 0.0), 0.95) if spread > 0 else 0.0
    return slope, float(np.sqrt(spread / (len(x) - 2) / (x @ x) * (1 + lag) / (1 - lag)))


def estimate(series: Series, settings: Settings) -> Estimate:
    if not settings.model_fields_set:
        refuse_vectors(series.disease, "sir_wave.waves")
    first, cases = series.first_case(), series.cases
    spans = [(first, len(cases) - 1)] if settings.waves == "one" else find_waves(cases, settings.drop)
    total = np.cumsum(cases)
    rows: list[dict[str, object]] = []
    days, curves = [], []
    for start, end in spans:
        try:
            wave = fit(cases[start : end + 1], smooth=not series.is_raw)
        except Unsupported:
            continue
        direct = wave.direct or Parameters(np.nan, np.nan, np.nan, np.nan)
        rows.append(
            {
                "wave": len(rows) + 1,
                "start_date": series.start + start,
                "peak_date": series.start + start + wave.peak,
                "end_date": series.start + end,
                "cases": cases[start : end + 1].sum(),
                "growth_rate": wave.growth_rate,
                "decay_rate": wave.decay_rate,
                **vars(direct),
                **dict(zip(("r0_lower", "r0_upper"), wave.r0_interval, strict=True)),
                **dict(zip(("n_effective_lower", "n_effective_upper"), wave.n_interval, strict=True)),
                **{f"refined_{name}": value for name, value in vars(wave.refined).items()},
                "refined_mse": wave.mse,
                "is_reliable": bool(wave.r0_interval[0] > 1 and wave.r0_interval[1] <= 10),
            }
        )
        days.append(np.arange(start, end + 1))
        curves.append(max(total[start] - cases[start], 0) + np.cumsum(wave.curve))
    if not rows:
        raise Unsupported("no finished wave: none both rises and falls by enough, with enough cases")
    waves = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    observed, curve = series.published["cases"][np.concatenate(days)], np.concatenate(curves)
    fitted = series.fitted_columns(np.concatenate(days), cases=(observed, curve))
    return Estimate({"sir_waves": waves, "fitted_days": fitted}, nrmse(curve, observed), {"waves": len(rows)})


@kernel
def _r0(ratio: float) -> float:
    """Bisect on z = −ln s, in which R0 = z/(1 − s) and the false root at R0 = 1 is gone."""
    low, high = 1e-5, MAX_R0
    for _ in range(70):
        z = (low + high) / 2
        r0 = z / -np.expm1(-z)
        if (r0 - 1) / (1 - r0 * np.exp(-z)) < ratio:
            low = z
        else:
            high = z
    return low / -np.expm1(-low)


@kernel
def _troughs(smooth: Floats, keep: float) -> np.ndarray:
    """The lowest points between peaks, where a peak stands above both by the factor 1/keep and beyond noise."""
    found, count = np.empty(len(smooth) + 1, np.int64), 0
    low, high, rising = 0, 0, False
    for t in range(len(smooth)):
        if not rising:
            if smooth[t] <= smooth[low]:
                low = t
            elif smooth[low] < keep * smooth[t] - 0.3 * np.sqrt(smooth[t]):
                found[count], count, high, rising = low, count + 1, t, True
        elif smooth[t] > smooth[high]:
            high = t
        elif smooth[t] < keep * smooth[high] - 0.3 * np.sqrt(smooth[high]):
            low, rising = t, False
    if count and not rising:
        found[count], count = low, count + 1
    return found[:count]


@kernel
def _curve(point: Floats, out: Floats) -> None:
    """I(t) at a point."""
    rate, excess = np.exp(point[RATE]), np.exp(point[EXCESS])
    alpha = rate / excess
    beta, n = alpha + rate, np.exp(point[HEIGHT]) * (1 + excess) / (excess - np.log1p(excess))
    i = min(np.exp(point[START]) / n, 0.99)
    s = 1 - i
    steps = 1 + int(min(beta, 20.0))
    b, a = beta / steps, alpha / steps
    for t in range(len(out)):
        out[t] = max(i * n, 0.0)
        for _ in range(steps):
            f1 = b * s * i
            i2 = i + (f1 - a * i) / 2
            f2 = b * (s - f1 / 2) * i2
            i3 = i + (f2 - a * i2) / 2
            f3 = b * (s - f2 / 2) * i3
            i4 = i + f3 - a * i3
            new = (f1 + 2 * f2 + 2 * f3 + b * (s - f3) * i4) / 6
            s, i = s - new, i + new - a * (i + 2 * i2 + 2 * i3 + i4) / 6


@kernel
def _cost(cases: Floats, point: Floats, curve: Floats) -> float:
    _curve(point, curve)
    total = 0.0
    for t in range(len(cases)):
        total += (curve[t] - cases[t]) ** 2
    return total


@kernel
def _refine(cases: Floats, point: Floats) -> float:
    """Levenberg-Marquardt on `point`, in place, with R0 kept from 1.05 to 50. Returns the sum of squares."""
    days = len(cases)
    curve, other, jacobian = np.empty(days), np.empty(days), np.empty((UNKNOWNS, days))
    system, trial = np.empty((UNKNOWNS, UNKNOWNS + 1)), np.empty(UNKNOWNS)  # the last column is the right-hand side
    cost, damping, stale = _cost(cases, point, curve), 1e-2, True
    for _ in range(60):
        for a in range(UNKNOWNS if stale else 0):
            point[a] += 1e-6
            _curve(point, other)
            point[a] -= 1e-6
            for t in range(days):
                jacobian[a, t] = (other[t] - curve[t]) / 1e-6
        for a in range(UNKNOWNS):
            for b in range(UNKNOWNS + 1):
                total = 0.0
                for t in range(days):
                    total += jacobian[a, t] * (jacobian[b, t] if b < UNKNOWNS else cases[t] - curve[t])
                system[a, b] = total
            system[a, a] = system[a, a] * (1 + damping) + 1e-12
        if point[EXCESS] <= np.log(0.05) and system[EXCESS, UNKNOWNS] < 0:  # at the bound and pushing on it: hold R0
            system[EXCESS, EXCESS] *= 1e12
        for a in range(UNKNOWNS):  # Gauss-Jordan; the matrix is positive definite
            for b in range(UNKNOWNS):
                factor = system[b, a] / system[a, a] if b != a else 0.0
                for c in range(UNKNOWNS + 1):
                    system[b, c] -= factor * system[a, c]
        for a in range(UNKNOWNS):
            trial[a] = point[a] + min(max(system[a, UNKNOWNS] / system[a, a], -1.0), 1.0)
        trial[EXCESS] = min(max(trial[EXCESS], np.log(0.05)), np.log(MAX_R0 - 1))
        better = _cost(cases, trial, other)
        stale = better < cost
        if not stale:
            damping *= 8
            if damping > 1e6:
                break
            continue
        gain, cost, damping = 1 - better / cost, better, damping / 5
        curve, other = other, curve
        for a in range(UNKNOWNS):
            point[a] = trial[a]
        if gain < 1e-5:
            break
    return cost
