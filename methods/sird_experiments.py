"""The SIRD paper's experiments on its own model (Batista and da Silva, 2022, sections 4 to 6)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.series import Floats
from . import sird
from .base import as_counts, trailing_sum


def nrmse_over_time(fitted: ArrayLike, observed: ArrayLike, window: int = 90) -> tuple[Floats, Floats]:
    """NRMSE over the `window` days up to each day, and over all days up to it. NaN before the first full window."""
    model, data = as_counts(fitted, "fitted", window), as_counts(observed, "observed", window)
    errors = []
    for days in (window, len(data)):
        count, total = trailing_sum(np.ones(len(data)), days), trailing_sum(data, days)
        rmse = np.sqrt(np.maximum(trailing_sum((model - data) ** 2, days), 0) / count)
        errors.append(np.divide(rmse * count, total, out=np.full(len(data), np.nan), where=total > 0))
        errors[-1][: window - 1] = np.nan
    return errors[0], errors[1]


def noise_experiment(
    cumulative_cases: ArrayLike,
    cumulative_deaths: ArrayLike,
    population: float,
    draws: int = 100,
    noise: float = 0.05,
    seed: int = 0,
    **settings: Any,
) -> list[sird.Fit]:
    """Fit again `draws` times, each day's counts disturbed by Gaussian noise with an sd of `noise` times the count."""
    random = np.random.default_rng(seed)

    def disturbed(values: ArrayLike, name: str) -> Floats:
        total = as_counts(values, name)
        return total + np.append(0, np.cumsum(np.diff(total) * random.normal(0, noise, len(total) - 1)))

    return [
        sird.fit(disturbed(cumulative_cases, "cases"), disturbed(cumulative_deaths, "deaths"), population, **settings)
        for _ in range(draws)
    ]


def deaths_against_kappa(
    kappas: ArrayLike, model: sird.Model, fatality: float = 0.02, initial_cases: float = 1.0, days: int = 365
) -> Floats:
    """Total deaths after `days` for each constant κ. They take off past κ = μ + 1/τ, where R0 is 1."""
    start = [model.population - initial_cases, initial_cases, 0, 0, initial_cases]
    lethality = np.full(days + 1, fatality / model.tau)
    runs = (
        sird.simulate(model, np.full(days + 1, kappa), lethality, start) for kappa in as_counts(kappas, "kappas", 1)
    )
    return np.array([run.cumulative_deaths[-1] for run in runs])
