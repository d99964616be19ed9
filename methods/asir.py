"""Adaptive SIR as an inverse problem (Marinov and Marinova, 2022).

β here is the paper's βN, per day, so that S' = −βSI/N and I' = βSI/N − γI.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from pydantic import Field

from ..core.compiled import inlined, kernel
from ..core.errors import Unsupported
from ..core.series import Bools, Floats, Ints
from .active_cases import decayed
from .base import MIN_CASES, Estimate, MethodSettings, Series, as_counts, check_population, nrmse, trailing_sum
from .diseases import default

NODES_PER_DAY = 40
TOLERANCE, MAX_ITERATIONS = 1e-8, 60
"""A window usually settles in six iterations."""
DIRECT_STEPS_PER_DAY, MAX_RATE = 100, 50.0
"""The paper's step for the direct run, and the daily rate beyond which it would be outrun."""
COMPARISON_DAYS = 41
STRIDE = 5
"""Nodes taken at a step, so that the running values stay in the processor's registers. It divides a day's nodes."""
LANES = 16
"""Windows solved side by side. They share one tridiagonal matrix, so the processor takes several at a time.
With fewer it stops doing so, and with more they wait longer for the slowest."""


class Settings(MethodSettings):
    window: int = Field(default=14, ge=3, le=60)
    tau: float | None = Field(default=None, ge=1, le=365)
    forecast: Literal["damped", "paper"] = "damped"


@dataclass(frozen=True)
class Fit:
    """The rates of the window that ends on each day. NaN before the first, and where a window has no solution."""

    beta: Floats
    gamma: Floats
    rt: Floats


def fit(cumulative_cases: ArrayLike, active: ArrayLike, population: float, window: int = 14) -> Fit:
    """Solve the inverse problem (the paper's Algorithm 1) on every run of `window` daily points.

    Each window minimises the residuals of both equations on a grid of 1/40 day, plus the misfit to the active cases,
    with S = N − cases and I fixed at its ends. Re = βS/(γN). A window needs active cases, none of them NaN.
    """
    Settings(window=window)
    cases = as_counts(cumulative_cases, "cumulative_cases", window)
    infectious = np.asarray(active, float)
    if infectious.shape != cases.shape:
        raise ValueError("cases and active cases must cover the same days")
    return _fit_windows(cases, sliding_window_view(infectious, window), population)


def _fit_windows(cases: Floats, active: Floats, population: float, only: Ints | None = None) -> Fit:
    check_population(cases, population)
    window = active.shape[1]
    share = 1 - cases / population
    wanted = np.arange(len(active)) if only is None else only - window + 1
    solvable = wanted[(active[wanted].min(axis=1) >= 0) & (active[wanted].max(axis=1) > 1e-3)]
    beta, gamma = np.full(len(cases), np.nan), np.full(len(cases), np.nan)
    ends = solvable + window - 1
    beta[ends], gamma[ends] = np.maximum(_solve(share[solvable], share[ends], active[solvable] / population), 0)
    return Fit(beta, gamma, np.divide(beta * share, gamma, out=np.full(len(cases), np.nan), where=gamma > 1e-9))


def simulate(
    beta: ArrayLike, gamma: ArrayLike, population: float, cases: float, active: float
) -> tuple[Floats, Floats]:
    """The direct problem by RK2 at steps of 0.01 day: cumulative and active cases, from those given for day 0.

    `beta[t]` and `gamma[t]` act from day t − 1 to day t.
    """
    rates, removal = as_counts(beta, "beta", 1), as_counts(gamma, "gamma", 1)
    if len(rates) != len(removal):
        raise ValueError("beta and gamma must cover the same days")
    restart = np.arange(len(rates)) == 0
    return _direct(rates, removal, float(population), restart * float(cases), restart * float(active), restart)


def compare(
    rates: Fit, cumulative_cases: Floats, active: Floats, population: float, days: int = COMPARISON_DAYS
) -> tuple[Floats, Floats]:
    """Active cases over the last `days`, run with the adaptive rates and with the first day's rates held constant."""
    beta, gamma = rates.beta[-days:], rates.gamma[-days:]
    if len(beta) < days or not np.isfinite(beta + gamma).all():
        raise Unsupported(f"the comparison needs rates on each of the last {days} days")
    start = (population, cumulative_cases[-days], active[-days])
    return simulate(beta, gamma, *start)[1], simulate(np.full(days, beta[0]), np.full(days, gamma[0]), *start)[1]


@dataclass(frozen=True)
class SeriesFit:
    """A fit from the index `first`, with the active cases that each day's window used."""

    first: int
    rates: Fit
    cases: Floats
    active: Floats
    is_estimated: Bools


def fit_series(series: Series, settings: Settings, ends: Ints | None = None) -> SeriesFit:
    """Fit reported active cases in windows whose recoveries are known and moving, and estimated ones elsewhere.

    `ends` limits the work to the windows that end on those indices.
    """
    population, first, window = series.needs_population(), series.first_case(), settings.window
    cases = np.cumsum(series.cases)[first:]
    if len(cases) < window:
        raise Unsupported(f"fewer than {window} days since the first case")
    is_estimated, active = np.ones(len(cases), bool), np.zeros(len(cases))
    if series.recovered is not None:
        recovered = sliding_window_view(series.recovered[first:], window)
        is_estimated[window - 1 :] = ~(np.isfinite(recovered).all(axis=1) & (recovered[:, -1] > recovered[:, 0]))
        is_estimated[: window - 1] = is_estimated[window - 1]
        active = cases - series.recovered[first:] - (0 if series.deaths is None else np.cumsum(series.deaths)[first:])
    windows = sliding_window_view(active, window)
    if is_estimated.any():
        tau = settings.tau or default(series.disease, "illness_days", "asir.tau")
        survival = np.exp(-1 / tau)  # cases arrive through the day, so that γ comes out as 1/τ
        estimated = np.maximum(decayed(series.cases * tau * (1 - survival), survival)[first:], 0)
        windows = np.where(is_estimated[window - 1 :, None], sliding_window_view(estimated, window), windows)
        active = np.where(is_estimated, estimated, active)
    rates = _fit_windows(cases, windows, population, None if ends is None else ends - first)
    return SeriesFit(first, rates, cases, active, is_estimated)


def estimate(series: Series, settings: Settings) -> Estimate:
    result, population, window = fit_series(series, settings), series.needs_population(), settings.window
    rates, solved = result.rates, np.isfinite(result.rates.beta)
    if not solved.any():
        raise Unsupported("no window has active cases")
    restart = ~solved | ~np.roll(solved, 1) | (result.is_estimated != np.roll(result.is_estimated, 1))
    # Left alone for years the direct run drifts far from the data, so it starts again every 41 days.
    # All but the last restart are counted from the beginning, so that a new week leaves the past as it was.
    restart[:-COMPARISON_DAYS:COMPARISON_DAYS] = restart[-COMPARISON_DAYS :: -len(restart)] = True
    since = np.maximum.accumulate(np.where(restart, np.arange(len(solved)), 0))
    fitted_active, constant = (
        _direct(rates.beta[days], rates.gamma[days], population, result.cases, result.active, restart)[1]
        for days in (slice(None), since)
    )
    supported = trailing_sum(series.cases, window - 1)[result.first :] >= MIN_CASES
    supported &= rates.gamma * result.active * (window - 1) >= MIN_CASES  # the removals that γ rests on
    columns = series.rt_columns(result.first, rates.rt, supported) | {
        "beta": rates.beta,
        "gamma": rates.gamma,
        "susceptible": population - result.cases,
        "infectious": result.active,
        "is_active_estimated": result.is_estimated,
        "fitted_active": fitted_active,
        "active_constant_rates": constant,
    }
    details: dict[str, float | str | None] = {
        "window": window,
        "population": population,
        "share_estimated": float(result.is_estimated[solved].mean()),
    }
    table = {name: values[solved] for name, values in columns.items()}
    rt = {name: table[name] for name in ("date", "rt", "is_reliable", "is_nowcast")}
    fitted = series.fitted_columns(
        result.first + np.flatnonzero(solved), active=(result.active[solved].round(3), fitted_active[solved])
    )
    return Estimate(
        {"rt_days": rt, "fitted_days": fitted, "asir_days": table},
        nrmse(fitted_active[solved], result.active[solved]),
        details,
    )


@kernel
def _direct(beta: Floats, gamma: Floats, n: float, c0: Floats, i0: Floats, restart: Bools) -> tuple[Floats, Floats]:
    """The runs between restarts go side by side, so that no step waits for the one before."""
    days, h, runs = len(beta), 1 / DIRECT_STEPS_PER_DAY, 0
    cases, active, day = np.empty(days), np.empty(days), np.empty(days, np.int64)
    s, i, b, g = np.empty(days), np.empty(days), np.empty(days), np.empty(days)
    for t in range(days):
        if restart[t] or t == 0:
            day[runs], s[runs], i[runs], runs = t, 1 - c0[t] / n, i0[t] / n, runs + 1
    while runs:
        going = 0
        for run in range(runs):
            t = day[run] + 1
            cases[t - 1], active[t - 1] = (1 - s[run]) * n, i[run] * n
            if t < days and not restart[t]:
                day[going], s[going], i[going] = t, s[run], i[run]
                b[going], g[going], going = h * min(beta[t], MAX_RATE), h * min(gamma[t], MAX_RATE), going + 1
        runs = going
        for _ in range(DIRECT_STEPS_PER_DAY):
            for run in range(runs):
                new = b[run] * s[run] * i[run]
                s_mid, i_mid = s[run] - new / 2, i[run] + (new - g[run] * i[run]) / 2
                new = b[run] * s_mid * i_mid
                s[run], i[run] = s[run] - new, i[run] + new - g[run] * i_mid
    return cases, active


# The grid is one array, with a row per node and one to spare. A row holds S and I for every lane, and `sums` has a
# value per lane under each name. With these offsets constant, the compiler can see that lanes do not overlap.
_S, _I, _ROW = (LANES * k for k in range(3))
_FF, _FM, _MM, _F_RHS, _M_RHS, _F_SUM, _BETA, _GAMMA, _DRIFT, _FLOW, _NET, _SUMS = (LANES * k for k in range(12))


@kernel
def _solve(s_first: Floats, s_last: Floats, data: Floats) -> Floats:
    """Rows β and γ for windows of active shares, one window per row of `data`. NaN where they do not settle."""
    windows, points = data.shape
    n, h = (points - 1) * NODES_PER_DAY, 1 / NODES_PER_DAY
    # Equation 17's matrix is the same for every window and iteration: factorise it once.
    pivot, no_pivot = np.zeros(n + 1), np.zeros(n + 1)
    for k in range(1, n):
        pivot[k] = 1 / (2 + (h if k % NODES_PER_DAY == 0 else 0.0) - pivot[k - 1])
    out, grid, sums = np.full((2, windows), np.nan), np.zeros((n + 2) * _ROW), np.zeros(_SUMS)
    known, settled = np.zeros((points + 3) * LANES), np.zeros(LANES, np.bool_)
    for block in range(0, windows, LANES):
        for w in range(LANES):
            row = min(block + w, windows - 1)
            for p in range(points):
                known[p * LANES + w] = data[row, p]
            known[(points + 1) * LANES + w], known[(points + 2) * LANES + w] = s_first[row], s_last[row]
            settled[w], sums[_BETA + w] = False, -1.0
        _interpolate(grid, known, n)
        for iteration in range(MAX_ITERATIONS):
            _backwards(grid, sums, pivot if iteration else no_pivot, n)  # the first guess needs no substitution
            unsettled = 0
            for w in range(LANES):  # equation 13
                ff, fm, mm, f_rhs, m_rhs = (
                    2 * sums[_FF + w],
                    sums[_FM + w],
                    sums[_MM + w],
                    sums[_F_RHS + w],
                    sums[_M_RHS + w],
                )
                determinant = h * (ff * mm - fm * fm)
                b, g = (f_rhs * mm - fm * m_rhs) / determinant, (fm * f_rhs - ff * m_rhs) / determinant
                if not settled[w] and abs(b - sums[_BETA + w]) < TOLERANCE and abs(g - sums[_GAMMA + w]) < TOLERANCE:
                    settled[w] = True
                    if block + w < windows:
                        out[0, block + w], out[1, block + w] = b, g
                unsettled += not settled[w]
                sums[_BETA + w], sums[_GAMMA + w] = b, g
                sums[_DRIFT + w] = (grid[n * _ROW + _S + w] - grid[_S + w] + h * b * sums[_F_SUM + w]) / n
            if not unsettled:
                break
            _forwards(grid, sums, known, pivot, n)
    return out


@kernel
def _interpolate(grid: Floats, known: Floats, n: int) -> None:
    """The first guess: I through the data, and S straight between the two values that follow them in `known`."""
    ends = known[(n // NODES_PER_DAY + 2) * LANES :]
    for k in range(n + 1):
        node, day = grid[k * _ROW :], known[k // NODES_PER_DAY * LANES :]
        part, along = k % NODES_PER_DAY / NODES_PER_DAY, k / n
        for w in range(LANES):
            node[_I + w] = day[w] + part * (day[LANES + w] - day[w])
            node[_S + w] = ends[w] + along * (ends[LANES + w] - ends[w])


@kernel
def _forwards(grid: Floats, sums: Floats, known: Floats, pivot: Floats, n: int) -> None:
    """Solve equation 16, which only says that S's residual is one constant, and eliminate down equation 17."""
    h = 1 / NODES_PER_DAY
    for w in range(LANES):
        sums[_FLOW + w], sums[_NET + w] = _flows(grid, w, h * sums[_BETA + w], h * sums[_GAMMA + w])
    for k in range(0, n, STRIDE):
        nodes, day, scales = grid[k * _ROW :], known[(k + STRIDE) // NODES_PER_DAY * LANES :], pivot[k + 1 :]
        weight = h if (k + STRIDE) % NODES_PER_DAY == 0 else 0.0
        for w in range(LANES):
            b, g, drift = h * sums[_BETA + w], h * sums[_GAMMA + w], sums[_DRIFT + w]
            s, i, flow, net = nodes[_S + w], nodes[_I + w], sums[_FLOW + w], sums[_NET + w]
            for j in range(STRIDE):
                at = (j + 1) * _ROW + w
                next_flow, next_net = _flows(nodes, at, b, g)
                s = s - flow + drift
                i = (net - next_net + (weight * day[w] if j == STRIDE - 1 else 0.0) + i) * scales[j]
                nodes[_S + at], nodes[_I + at], flow, net = s, i, next_flow, next_net
            sums[_FLOW + w], sums[_NET + w] = flow, net
    ends = known[n // NODES_PER_DAY * LANES :]
    for w in range(LANES):  # the last node is fixed
        grid[n * _ROW + _I + w], grid[n * _ROW + _S + w] = ends[w], ends[3 * LANES + w]


@inlined
def _flows(grid: Floats, at: int, beta: float, gamma: float) -> tuple[float, float]:
    """From one node to the next: the infections, and those less the removals."""
    m = 0.5 * (grid[_I + at] + grid[_ROW + _I + at])
    flow = 0.5 * beta * (grid[_S + at] + grid[_ROW + _S + at]) * m
    return flow, flow - gamma * m


@kernel
def _backwards(grid: Floats, sums: Floats, pivot: Floats, n: int) -> None:
    """Substitute back up equation 17, and meanwhile take the sums behind equation 13 at the midpoints."""
    sums[:_BETA] = 0.0
    for k in range(n - STRIDE, -1, -STRIDE):
        nodes, scales = grid[k * _ROW :], pivot[k:]
        for w in range(LANES):
            s1, i1 = nodes[STRIDE * _ROW + _S + w], nodes[STRIDE * _ROW + _I + w]
            ff, fm, mm = sums[_FF + w], sums[_FM + w], sums[_MM + w]
            f_rhs, m_rhs, f_sum = sums[_F_RHS + w], sums[_M_RHS + w], sums[_F_SUM + w]
            for back in range(STRIDE):
                j = STRIDE - 1 - back
                s0, i0 = nodes[j * _ROW + _S + w], nodes[j * _ROW + _I + w] + scales[j] * i1
                m = 0.5 * (i0 + i1)
                f = 0.5 * (s0 + s1) * m
                ff, fm, mm = ff + f * f, fm + f * m, mm + m * m
                f_rhs, m_rhs, f_sum = f_rhs + f * (i1 - i0 - (s1 - s0)), m_rhs + m * (i1 - i0), f_sum + f
                nodes[j * _ROW + _I + w], s1, i1 = i0, s0, i0
            sums[_FF + w], sums[_FM + w], sums[_MM + w] = ff, fm, mm
            sums[_F_RHS + w], sums[_M_RHS + w], sums[_F_SUM + w] = f_rhs, m_rhs, f_sum
