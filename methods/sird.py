"""SIRD with births, deaths and daily rates (Batista and da Silva, 2022).

    S' = ν(S + I + R) − μS − κSI      I' = κSI − (μ + 1/τ)I      R' = ρI − μR      M' = λI      ρ + λ = 1/τ

Compartments are shares of the starting population inside the kernels, and people outside them.
"""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from pydantic import Field

from ..core.compiled import inlined, kernel
from ..core.days import to_day
from ..core.errors import Unsupported
from ..core.series import Floats
from . import active_cases
from .base import (
    MIN_CASES,
    Estimate,
    MethodSettings,
    Series,
    as_counts,
    check_population,
    nrmse,
    trailing_sum,
    weekly_mean,
)
from .diseases import default

HOUR = 1 / 24
MAX_KAPPA = 20.0
MIN_INFECTIOUS = 0.5
"""In `auto` mode, people kept infectious so that a town can have cases again after a long run of zeros."""
SUSCEPTIBLE, INFECTIOUS, RECOVERED, DEAD, CASES, COMPARTMENTS = range(6)
"""The rows of the kernels' states, and their number."""


class Settings(MethodSettings):
    mode: Literal["auto", "paper"] = "auto"
    start: date | None = None
    cutoff: float | None = Field(default=None, gt=0)
    tau: float | None = Field(default=None, ge=1, le=365)
    population: float | None = Field(default=None, gt=0)
    birth_rate: float = Field(default=0.0, ge=0, lt=0.01)
    death_rate: float = Field(default=0.0, ge=0, lt=0.01)
    paths: int = Field(default=1000, ge=10, le=100_000)


@dataclass(frozen=True)
class Model:
    """What stays constant: the starting population, τ in days, and births and other deaths per person per day."""

    population: float
    tau: float = 14.0
    birth_rate: float = 0.0
    death_rate: float = 0.0

    @property
    def constants(self) -> tuple[float, float, float]:
        return float(self.birth_rate), float(self.death_rate), 1 / self.tau


@dataclass(frozen=True)
class Fit:
    """One value per day. Rates are per day and act from day t to day t + 1; compartments are people."""

    model: Model
    kappa: Floats
    lethality_rate: Floats
    recovery_rate: Floats
    susceptible: Floats
    infectious: Floats
    recovered: Floats
    cumulative_deaths: Floats
    cumulative_cases: Floats
    rt: Floats


def fit(
    cumulative_cases: ArrayLike,
    cumulative_deaths: ArrayLike | None,
    population: float,
    *,
    mode: Literal["auto", "paper"] = "auto",
    tau: float = 14.0,
    cutoff: float | None = None,
    birth_rate: float = 0.0,
    death_rate: float = 0.0,
    initial_recovered: float = 0.0,
) -> Fit:
    """Estimate contagion κ and lethality λ for each day, and integrate the model with them.

    "auto" picks each day's rates so that the model keeps to the 7-day smoothed counts. "paper" takes them from the
    estimated active cases as the authors did, and integrates without feedback. `cutoff` caps κ.
    Rt = κS/(μ + 1/τ). Raises `Unsupported` if no case is active on the first day or cases reach the population.
    """
    Settings(mode=mode, tau=tau, cutoff=cutoff, population=population, birth_rate=birth_rate, death_rate=death_rate)
    cases = as_counts(cumulative_cases, "cumulative_cases", 8)
    deaths = np.zeros(len(cases)) if cumulative_deaths is None else as_counts(cumulative_deaths, "cumulative_deaths")
    if len(deaths) != len(cases):
        raise ValueError("cases and deaths must cover the same days")
    check_population(cases, population)
    if cases[0] <= 0:
        raise Unsupported("the series must start on a day with cases")
    dead = min(max(deaths[0], 0.0), cases[0])
    active = max(cases[0] - dead - initial_recovered, min(MIN_INFECTIOUS, cases[0] - dead))
    initial = np.array([population - cases[0], active, cases[0] - dead - active, dead, cases[0]])
    if mode == "paper":
        days = tau - HOUR if abs(tau % 1 - HOUR) < 1e-3 else tau  # accept the authors' 14 + 1/24 for 14
        model = Model(population, days + HOUR, birth_rate, death_rate)
        return simulate(model, *_paper_rates(cases, deaths, model, days, cutoff or MAX_KAPPA), initial)
    model = Model(population, tau, birth_rate, death_rate)
    goals = (_smoothed(cases) / population, _smoothed(deaths) / population)
    kappa, lethality, states = _track(
        *goals, initial / population, model.constants, cutoff or MAX_KAPPA, MIN_INFECTIOUS / population
    )
    return _result(model, kappa, lethality, states)


def simulate(model: Model, kappa: ArrayLike, lethality_rate: ArrayLike, initial: ArrayLike) -> Fit:
    """Integrate at one-hour steps with one κ and λ per day. `initial` is S, I, R, deaths and cases, in people."""
    contagion, lethality = as_counts(kappa, "kappa"), as_counts(lethality_rate, "lethality_rate")
    if len(lethality) != len(contagion):
        raise ValueError("kappa and lethality_rate must cover the same days")
    start = as_counts(initial, "initial", COMPARTMENTS) / model.population
    return _result(model, contagion, lethality, _integrate(contagion, lethality, start, model.constants))


def _result(model: Model, kappa: Floats, lethality: Floats, states: Floats) -> Fit:
    s, i, r, dead, cases = np.maximum(states, 0) * model.population
    rt = kappa * s / model.population / (model.death_rate + 1 / model.tau)
    return Fit(model, kappa, lethality, np.maximum(1 / model.tau - lethality, 0), s, i, r, dead, cases, rt)


def _smoothed(cumulative: Floats) -> Floats:
    daily = weekly_mean(np.diff(cumulative))
    return np.concatenate([cumulative[:1], cumulative[0] + np.cumsum(daily)])


def _paper_rates(cases: Floats, deaths: Floats, model: Model, days: float, cutoff: float) -> tuple[Floats, Floats]:
    """Equations 22 and 23 as the authors' code has them. The last six days look back, having nothing ahead."""
    active = active_cases.probabilistic(cases - cases[0], days)
    windows = sliding_window_view(active, 7)
    mean = windows.mean(axis=1)
    growth = np.divide(windows @ (np.arange(-3, 4) / 28), mean, out=np.zeros(len(mean)), where=mean > 0)
    growth = growth[np.concatenate([np.arange(len(growth)), np.maximum(np.arange(len(growth) - 6, len(growth)), 0)])]
    kappa = np.clip((growth + model.death_rate + 1 / model.tau) / (1 - cases / model.population), 0, cutoff)
    risk = np.divide(np.diff(deaths) * (days + 1), active[:-1], out=np.zeros(len(cases) - 1), where=active[:-1] > 0)
    return kappa, np.clip(np.append(risk, risk[-1]), 0, 1) / model.tau


def fit_series(series: Series, settings: Settings) -> tuple[int, Fit]:
    """The index of the day that the fit starts on, and the fit."""
    population, first = settings.population or series.needs_population(), series.first_case()
    cases = np.cumsum(series.cases)
    deaths = None if series.deaths is None else np.cumsum(series.deaths)
    if settings.start:
        first = max(first, to_day(settings.start) - series.start)
    elif settings.mode == "paper" and deaths is not None and deaths[-1] > 0:
        first = max(first, int(np.argmax(deaths > 0)))
    if len(cases) - first < 8:
        raise Unsupported("fewer than 8 days after the start")
    unresolved = cases - (0 if deaths is None else deaths)
    tau = settings.tau
    if tau is None and settings.mode == "auto" and series.recovered is not None:
        tau = active_cases.choose_tau(cases, unresolved - series.recovered)
    tau = tau or default(series.disease, "illness_days", "sird.tau")
    if series.recovered is not None and np.isfinite(series.recovered[first]):
        recovered = series.recovered[first]
    elif settings.mode == "auto":
        recovered = max(unresolved[first] - active_cases.probabilistic(cases[: first + 1], tau)[-1], 0.0)
    else:
        recovered = 0.0
    return first, fit(
        cases[first:],
        None if deaths is None else deaths[first:],
        population,
        mode=settings.mode,
        tau=tau,
        cutoff=settings.cutoff,
        birth_rate=settings.birth_rate,
        death_rate=settings.death_rate,
        initial_recovered=recovered,
    )


def estimate(series: Series, settings: Settings) -> Estimate:
    first, result = fit_series(series, settings)
    tau, cases = result.model.tau, np.cumsum(series.cases)
    missing = np.full(len(result.rt), np.nan)
    has_deaths = series.deaths is not None
    observed, observed_deaths = (
        series.published["cases"][first:],
        series.published.get("deaths", missing)[-len(missing) :],
    )
    week = trailing_sum(series.cases, 7)[np.minimum(np.arange(first, len(cases)) + 4, len(cases) - 1)]
    supported = (week >= MIN_CASES) & (result.infectious >= MIN_CASES / 2)
    supported &= result.kappa < (settings.cutoff or MAX_KAPPA)
    risk = result.lethality_rate * tau if has_deaths else missing
    recoveries, fatalities = active_cases.outcomes(cases[first:], tau, risk if has_deaths else 0.0)
    rt = series.rt_columns(first, result.rt, supported)
    columns = rt | {
        "kappa": result.kappa,
        "lethality_rate": risk / tau,
        "recovery_rate": result.recovery_rate,
        "tau": np.full(len(missing), tau),
        "susceptible": result.susceptible,
        "infectious": result.infectious,
        "recovered": result.recovered,
        "active_delay": active_cases.delayed(cases, tau)[first:],
        "active_probabilistic": active_cases.probabilistic(cases, tau)[first:].clip(0),
        "recovered_from_cases": recoveries,
        "deaths_from_cases": fatalities if has_deaths else missing,
        "fitted_deaths": result.cumulative_deaths if has_deaths else missing,
    }
    deaths = {"deaths": (observed_deaths, result.cumulative_deaths)} if has_deaths else {}
    fitted = series.fitted_columns(first + np.arange(len(missing)), cases=(observed, result.cumulative_cases), **deaths)
    details: dict[str, float | str | None] = {
        "tau": tau,
        "population": result.model.population,
        "nrmse_deaths": nrmse(result.cumulative_deaths, observed_deaths) if has_deaths else None,
    }
    return Estimate(
        {"rt_days": rt, "fitted_days": fitted, "sird_days": columns}, nrmse(result.cumulative_cases, observed), details
    )


Constants = tuple[float, float, float]


@inlined
def _slopes(s: float, i: float, r: float, kappa: float, lethality: float, k: Constants) -> tuple[float, float, float]:
    births, deaths, exits = k
    new = kappa * s * i
    return births * (s + i + r) - deaths * s - new, new - (deaths + exits) * i, (exits - lethality) * i - deaths * r


@kernel
def _day(
    s: float, i: float, r: float, kappa: float, lethality: float, k: Constants, steps: int
) -> tuple[float, float, float, float, float]:
    """One day by RK4: the new S, I and R, then the day's infections and its ∫I dt."""
    h, infections, exposure = 1.0 / steps, 0.0, 0.0
    for _ in range(steps):
        ds1, di1, dr1 = _slopes(s, i, r, kappa, lethality, k)
        s2, i2 = s + h / 2 * ds1, i + h / 2 * di1
        ds2, di2, dr2 = _slopes(s2, i2, r + h / 2 * dr1, kappa, lethality, k)
        s3, i3 = s + h / 2 * ds2, i + h / 2 * di2
        ds3, di3, dr3 = _slopes(s3, i3, r + h / 2 * dr2, kappa, lethality, k)
        s4, i4 = s + h * ds3, i + h * di3
        ds4, di4, dr4 = _slopes(s4, i4, r + h * dr3, kappa, lethality, k)
        infections += h / 6 * kappa * (s * i + 2 * s2 * i2 + 2 * s3 * i3 + s4 * i4)
        exposure += h / 6 * (i + 2 * i2 + 2 * i3 + i4)
        s += h / 6 * (ds1 + 2 * ds2 + 2 * ds3 + ds4)
        i += h / 6 * (di1 + 2 * di2 + 2 * di3 + di4)
        r += h / 6 * (dr1 + 2 * dr2 + 2 * dr3 + dr4)
    return s, i, r, infections, exposure


@kernel
def _integrate(kappa: Floats, lethality: Floats, initial: Floats, k: Constants) -> Floats:
    out = np.empty((COMPARTMENTS, len(kappa)))
    s, i, r = initial[SUSCEPTIBLE], initial[INFECTIOUS], initial[RECOVERED]
    dead, cases = initial[DEAD], initial[CASES]
    for t in range(len(kappa)):
        out[SUSCEPTIBLE, t], out[INFECTIOUS, t], out[RECOVERED, t], out[DEAD, t], out[CASES, t] = s, i, r, dead, cases
        s, i, r, infections, exposure = _day(s, i, r, kappa[t], lethality[t], k, 24)
        cases += infections
        dead += lethality[t] * exposure
    return out


@kernel
def _track(
    goal_cases: Floats, goal_deaths: Floats, initial: Floats, k: Constants, cutoff: float, floor: float
) -> tuple[Floats, Floats, Floats]:
    """Each day, the κ and λ that bring cases and deaths to their goals from where the model now is."""
    days, (_births, _deaths, exits) = len(goal_cases), k
    kappa, lethality, out = np.zeros(days), np.zeros(days), np.empty((COMPARTMENTS, days))
    s, i, r = initial[SUSCEPTIBLE], initial[INFECTIOUS], initial[RECOVERED]
    dead, cases = initial[DEAD], initial[CASES]
    for t in range(days):
        out[SUSCEPTIBLE, t], out[INFECTIOUS, t], out[RECOVERED, t], out[DEAD, t], out[CASES, t] = s, i, r, dead, cases
        if t == days - 1:
            kappa[t], lethality[t] = kappa[t - 1], lethality[t - 1]
            break
        need = goal_cases[t + 1] - cases
        rate, exposure = 0.0, i * (1 - exits / 2)
        if need > 1e-6 * floor and i > 0 and s > 0:
            rate = min(np.log1p(need / i) / s, cutoff)
            for _ in range(20):
                _s, _i, _r, infections, exposure = _day(s, i, r, rate, 0.0, k, 1 + int(2 * rate))
                if abs(infections - need) < 1e-7 * need or (rate == cutoff and infections < need):
                    break
                rate = min(rate * (need / infections) ** (1 / (1 + rate * s / 2)), cutoff)
        kappa[t] = rate
        lethality[t] = min(max((goal_deaths[t + 1] - dead) / exposure, 0.0), exits) if exposure > 0 else 0.0
        s, i, r, infections, exposure = _day(s, i, r, rate, lethality[t], k, 1 + int(2 * rate))
        cases += infections
        dead += lethality[t] * exposure
        if i < floor:
            from_recovered = min(floor - i, max(r, 0.0))
            from_susceptible = min(floor - i - from_recovered, s)
            s, i, r = s - from_susceptible, i + from_recovered + from_susceptible, r - from_recovered
    return kappa, lethality, out
