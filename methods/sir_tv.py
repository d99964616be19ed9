"""SIR with a piecewise-constant transmission rate (Haselein and Eckhard, 2025).

The state is (C, I): cumulative cases C = N − S, and the infectious. Fitting β is an optimal-control problem, so a
backward Riccati sweep gives each Gauss-Newton step in time linear in the days.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ..core.compiled import inlined, kernel
from ..core.errors import Unsupported
from ..core.series import Floats
from .base import MIN_CASES, Estimate, MethodSettings, Series, as_counts, check_population, nrmse, trailing_sum
from .diseases import default

MIN_INFECTIOUS = 0.5
"""I never falls below this. It stands for imported cases: without it, β explodes after a long run of zeros."""
MAX_BETA = 100.0
CASES, INFECTIOUS, BETA, VARIABLES = range(4)
"""The columns of a path, which holds C, I and β at the start of each period, and their number."""


class Settings(MethodSettings):
    period: int = Field(default=7, ge=1)
    gamma: float | None = Field(default=None, gt=0, le=1)
    schedule: Literal["direct", "doubling"] = "direct"
    forecast: Literal["damped", "constant", "paper"] = "damped"


@dataclass(frozen=True)
class Fit:
    """One value per day. `beta[t]` acts from day t to day t + 1; the last day repeats the one before."""

    beta: Floats
    susceptible: Floats
    infectious: Floats
    removed: Floats
    cumulative_cases: Floats
    rt: Floats


def fit(
    cumulative_cases: ArrayLike,
    population: float,
    period: int = 7,
    gamma: float = 0.1,
    schedule: Literal["direct", "doubling"] = "direct",
) -> Fit:
    """Fit β ≥ 0, constant over each `period` days, to cumulative cases by least squares.

    The model is S' = −βSI/N, I' = βSI/N − γI, by RK4 at one-day steps, and Rt = βS/(γN). The series starts on its
    first day with a case, when all of them are infectious. `schedule="doubling"` starts from one β and halves the
    period, as the paper does; "direct" starts from the β that meets the count at the end of each period.
    Raises `Unsupported` if the first count is not positive or the cases reach the population.
    """
    Settings(period=period, gamma=gamma, schedule=schedule)
    observed = as_counts(cumulative_cases, "cumulative_cases")
    if observed[0] <= 0:
        raise Unsupported("the series must start on its first day with a case")
    check_population(observed, population)
    population, gamma, steps = float(population), float(gamma), len(observed) - 1
    if schedule == "direct":
        beta = _track(observed, population, gamma, period)
        _refine(observed, population, gamma, period, beta)
    else:
        beta = np.ones(1)
        for length in doubling_schedule(period, steps):
            beta = np.repeat(beta, 2)[: -(-steps // length)].copy()
            _refine(observed, population, gamma, length, beta)
    daily_beta = beta[np.minimum(np.arange(steps + 1), steps - 1) // period]
    return simulate(daily_beta, population, observed[0], gamma)


def doubling_schedule(period: int, days: int) -> list[int]:
    """The periods of the paper's Table 1: from one that spans the series, halved down to `period`."""
    periods = [period]
    while periods[-1] < days:
        periods.append(2 * periods[-1])
    return periods[::-1]


def simulate(beta: ArrayLike, population: float, initial_cases: float = 1.0, gamma: float = 0.1) -> Fit:
    """Run the model with one β per day."""
    rates = as_counts(beta, "beta", 1)
    total, infectious = _simulate(rates, float(population), float(gamma), float(initial_cases))
    susceptible = population - total
    removed = np.maximum(total - infectious, 0)
    return Fit(rates, susceptible, infectious, removed, total, rates * susceptible / (gamma * population))


def track(cumulative_cases: Floats, population: float, gamma: float) -> Fit:
    """Daily β that meets each day's count in turn. Unlike least squares, it never revises a day with later data."""
    check_population(cumulative_cases, population)
    beta = _track(cumulative_cases, float(population), float(gamma), 1)
    return simulate(np.append(beta, beta[-1]), population, cumulative_cases[0], gamma)


def project(
    cases: Floats, infectious: Floats, beta: Floats, gamma: Floats, population: float, days: int, persistence: float
) -> Floats:
    """New cases on each of `days` days, one row per starting state and rates.

    With `persistence` below 1, log Rt shrinks by that factor each day, so that growth and decline both level off.
    """
    cases, infectious, beta, gamma = np.array([cases, infectious, np.minimum(beta, MAX_BETA), gamma])
    return _project(cases, infectious, beta, gamma, float(population), int(days), float(persistence))


def recovery_rate(series: Series, settings: Settings) -> float:
    return settings.gamma or 1 / default(series.disease, "infectious_days", "sir_tv.gamma")


def estimate(series: Series, settings: Settings) -> Estimate:
    population, gamma, first = series.needs_population(), recovery_rate(series, settings), series.first_case()
    model = fit(np.cumsum(series.cases)[first:], population, settings.period, gamma, settings.schedule)
    steps, period = len(model.beta) - 1, settings.period
    # An Rt rests on its period's cases, or on a week's if the period is shorter.
    period_end = np.minimum((np.arange(steps + 1) // period + 1) * period, steps)
    supported = trailing_sum(series.cases[first:], max(period, 7))[period_end] >= MIN_CASES
    supported &= (model.infectious >= MIN_CASES / 2) & (model.beta > 0)  # at its bound, β only offsets its neighbours
    if 0 < steps % period < min(period, 7):
        supported[steps - steps % period :] = False
    observed = series.published["cases"][first:]
    rt = series.rt_columns(first, model.rt, supported)
    columns = rt | {
        "beta": model.beta,
        "gamma": np.full(steps + 1, gamma),
        "susceptible": model.susceptible,
        "infectious": model.infectious,
        "removed": model.removed,
    }
    fitted = series.fitted_columns(first + np.arange(steps + 1), cases=(observed, model.cumulative_cases))
    details: dict[str, float | str | None] = {"period": period, "gamma": gamma, "population": population}
    return Estimate(
        {"rt_days": rt, "fitted_days": fitted, "sir_tv_days": columns}, nrmse(model.cumulative_cases, observed), details
    )


@inlined
def _step(c: float, i: float, beta: float, n: float, gamma: float) -> tuple[float, float]:
    b, s = beta / n, n - c
    f1 = b * s * i
    i2 = i + 0.5 * (f1 - gamma * i)
    f2 = b * (s - 0.5 * f1) * i2
    i3 = i + 0.5 * (f2 - gamma * i2)
    f3 = b * (s - 0.5 * f2) * i3
    i4 = i + f3 - gamma * i3
    f4 = b * (s - f3) * i4
    new = (f1 + 2 * f2 + 2 * f3 + f4) * (1 / 6)
    if not (new >= 0 and c + max(f1, f2, f3, new) <= n):  # RK4 overshot the population: everyone is infected
        return n, i + n - c
    return c + new, max(i + new - gamma / 6 * (i + 2 * i2 + 2 * i3 + i4), MIN_INFECTIOUS)


@kernel
def _day(c: float, i: float, beta: float, n: float, gamma: float) -> tuple[float, float]:
    return _step(c, i, beta, n, gamma)


@kernel
def _simulate(beta: Floats, n: float, gamma: float, initial: float) -> tuple[Floats, Floats]:
    c, i = np.empty(len(beta)), np.empty(len(beta))
    c[0] = i[0] = initial
    for t in range(len(beta) - 1):
        c[t + 1], i[t + 1] = _day(c[t], i[t], beta[t], n, gamma)
    return c, i


@kernel
def _project(
    cases: Floats, infectious: Floats, betas: Floats, gammas: Floats, n: float, days: int, persistence: float
) -> Floats:
    out = np.empty((len(cases), days))
    for k in range(len(out)):
        c, i, b, gamma = cases[k], infectious[k], betas[k], gammas[k]
        log_rt = np.log(max(b * (1 - c / n) / gamma, 1e-3))
        for t in range(days):
            if persistence < 1:
                log_rt *= persistence
                b = min(np.exp(log_rt) * gamma / max(1 - c / n, 1e-3), MAX_BETA)
            after, i = _day(c, i, b, n, gamma)
            out[k, t], c = after - c, after
    return out


@kernel
def _advance(c: float, i: float, beta: float, n: float, gamma: float, days: int) -> tuple[float, float]:
    for _ in range(days):
        c, i = _day(c, i, beta, n, gamma)
    return c, i


@kernel
def _track(y: Floats, n: float, gamma: float, period: int) -> Floats:
    """The β that meets the count at each period's end: a secant search on log new cases, kept in a bracket."""
    steps = len(y) - 1
    beta = np.zeros((steps + period - 1) // period)
    c = i = y[0]
    for k in range(len(beta)):
        days = min(period, steps - k * period)
        need = y[k * period + days] - c
        if need > 1e-7:
            low, high = 0.0, MAX_BETA
            b = min(np.log1p(need / i) / days / (1 - c / n), MAX_BETA / 2)
            last_b, last_miss = 0.0, 0.0
            for attempt in range(80):
                got = _advance(c, i, b, n, gamma, days)[0] - c
                if abs(got - need) <= 1e-9 * need + 4e-16 * c:
                    break
                miss = np.log(max(got, 1e-300) / need)
                low, high = (b, high) if miss < 0 else (low, b)
                slope = (miss - last_miss) / np.log(b / last_b) if attempt else 1.0
                last_b, last_miss = b, miss
                b *= np.exp(-miss / slope)
                if not low < b < high:
                    b = (low + high) / 2
            beta[k] = b
        c, i = _advance(c, i, beta[k], n, gamma, days)
    return beta


@kernel
def _rollout(
    y: Floats, n: float, gamma: float, period: int, old: Floats, gains: Floats, alpha: float, new: Floats
) -> float:
    """Apply a step with feedback. Rows of `old` and `new` are (C, I, β) at each period's start. Returns the cost."""
    c = i = y[0]
    cost = 0.0
    for k in range(len(old)):
        b = old[k, BETA] + alpha * gains[k, BETA] + gains[k, CASES] * (c - old[k, CASES])
        b += gains[k, INFECTIOUS] * (i - old[k, INFECTIOUS])
        b = min(max(b, 0.0), MAX_BETA)
        new[k, CASES], new[k, INFECTIOUS], new[k, BETA] = c, i, b
        for t in range(k * period + 1, min((k + 1) * period + 1, len(y))):
            c, i = _day(c, i, b, n, gamma)
            cost += (c - y[t]) ** 2
    return cost


@kernel
def _sweep(y: Floats, n: float, gamma: float, period: int, path: Floats, damping: float, gains: Floats) -> None:
    """The Riccati recursion: from the last period back, β's best change as a linear function of the state's.

    `v` and `p` are the gradient and Hessian of the later periods' cost in C and I. A row of `gains` gets β's own step
    under `BETA`, and under `CASES` and `INFECTIOUS` what it adds for each person by which they differ from `path`.
    """
    p_cc = p_ci = p_ii = v_c = v_i = 0.0
    hessian, gradient = np.empty((VARIABLES, VARIABLES)), np.empty(VARIABLES)
    dc, di, h = np.empty(VARIABLES), np.empty(VARIABLES), np.empty(VARIABLES)
    cs, is_ = np.empty(VARIABLES), np.empty(VARIABLES)
    for k in range(len(path) - 1, -1, -1):
        c, i, b = path[k, CASES], path[k, INFECTIOUS], path[k, BETA]
        h[CASES], h[INFECTIOUS], h[BETA] = -1e-6 * (n - c) - 1e-9, 1e-6 * i, 1e-6 * (b + 0.1)
        for a in range(VARIABLES):  # a neighbouring path for each of C, I and β
            cs[a], is_[a] = c + (h[CASES] if a == CASES else 0.0), i + (h[INFECTIOUS] if a == INFECTIOUS else 0.0)
            gradient[a] = 0.0
            for d in range(VARIABLES):
                hessian[a, d] = 0.0
        for t in range(k * period + 1, min((k + 1) * period + 1, len(y))):
            c, i = _day(c, i, b, n, gamma)
            for a in range(VARIABLES):
                cs[a], is_[a] = _day(cs[a], is_[a], b + (h[BETA] if a == BETA else 0.0), n, gamma)
                dc[a], di[a] = (cs[a] - c) / h[a], (is_[a] - i) / h[a]
            for a in range(VARIABLES):
                gradient[a] += dc[a] * (c - y[t])
                for d in range(VARIABLES):
                    hessian[a, d] += dc[a] * dc[d]
        for a in range(VARIABLES):
            gradient[a] += dc[a] * v_c + di[a] * v_i
            for d in range(VARIABLES):
                hessian[a, d] += dc[a] * (p_cc * dc[d] + p_ci * di[d]) + di[a] * (p_ci * dc[d] + p_ii * di[d])
        curvature = hessian[BETA, BETA] * (1 + damping) + 1e-300
        step, by_c, by_i = (
            -gradient[BETA] / curvature,
            -hessian[BETA, CASES] / curvature,
            -hessian[BETA, INFECTIOUS] / curvature,
        )
        if not 0 <= b + step <= MAX_BETA:
            step, by_c, by_i = min(max(b + step, 0.0), MAX_BETA) - b, 0.0, 0.0
        gains[k, CASES], gains[k, INFECTIOUS], gains[k, BETA] = by_c, by_i, step
        left = gradient[BETA] + hessian[BETA, BETA] * step
        v_c = gradient[CASES] + hessian[CASES, BETA] * step + by_c * left
        v_i = gradient[INFECTIOUS] + hessian[INFECTIOUS, BETA] * step + by_i * left
        p_cc = hessian[CASES, CASES] + 2 * hessian[CASES, BETA] * by_c + hessian[BETA, BETA] * by_c * by_c
        p_ci = (
            hessian[CASES, INFECTIOUS]
            + hessian[CASES, BETA] * by_i
            + hessian[INFECTIOUS, BETA] * by_c
            + hessian[BETA, BETA] * by_c * by_i
        )
        p_ii = (
            hessian[INFECTIOUS, INFECTIOUS] + 2 * hessian[INFECTIOUS, BETA] * by_i + hessian[BETA, BETA] * by_i * by_i
        )


@kernel
def _refine(y: Floats, n: float, gamma: float, period: int, beta: Floats) -> None:
    """Damped Gauss-Newton steps on `beta`, in place, until the cost stops falling."""
    shape = len(beta), VARIABLES
    path, trial, gains = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for k in range(len(beta)):
        trial[k, BETA] = beta[k]
    cost = _rollout(y, n, gamma, period, trial, gains, 0.0, path)
    while len(beta) == 1 and _advance(y[0], y[0], trial[0, BETA], n, gamma, len(y) - 1)[0] > (n + y.max()) / 2:
        trial[0, BETA] *= 0.8  # one β that infects everyone has no gradient to follow
        cost = _rollout(y, n, gamma, period, trial, gains, 0.0, path)
    damping = 0.0
    for _ in range(200):
        if cost < 1e-8 or damping > 1e4:
            break
        _sweep(y, n, gamma, period, path, damping, gains)
        alpha, better = 1.0, np.inf
        while alpha > 1e-3:
            better = _rollout(y, n, gamma, period, path, gains, alpha, trial)
            if better < cost:
                break
            alpha /= 3
        if not better < cost:
            damping = max(damping * 100, 1e-2)
            continue
        path, trial = trial, path
        gain, cost, damping = 1 - better / cost, better, damping / 10
        if gain < 1e-9:
            break
    for k in range(len(beta)):
        beta[k] = path[k, BETA]
