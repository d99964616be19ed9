"""A small distributional regression on log counts, shared by `growth`, `seasonal` and `nowcast`.

The median is linear in the features. The spread below and above it is log-linear in others. The shape is that of the
scaled residuals. Each part starts from a prior and leaves it as examples accumulate, so it works with none at all.
"""

from dataclasses import dataclass

import numpy as np

from ...core.series import Floats
from .quantiles import HEAVY_TAILED, LEVELS, MEDIAN

SPREAD_PRIOR_WEIGHT, SHAPE_PRIOR_WEIGHT = 20.0, 50.0
"""How many examples the prior spread and the prior shape are worth."""
CLOSE = 0.25
"""Residuals under this share of the usual spread all weigh the same, which keeps the reweighting stable."""
MEDIAN_STEPS, SPREAD_STEPS, SPREAD_DAMPING = 8, 6, 0.7
"""Enough for the coefficients to settle to about two digits."""
MAX_RATIO = 5.0
"""In learning the spread, no residual counts for more than this many times the expected one."""
MIN_RANGE_EXAMPLES = 100
"""With fewer examples, their range says nothing about where a spread can be trusted."""


@dataclass(frozen=True)
class Examples:
    """One row per example: features of the median, features of the spread, the outcome and two sets of weights."""

    trend: Floats
    noise: Floats
    outcome: Floats
    weight: Floats
    spread_weight: Floats


@dataclass(frozen=True)
class Model:
    slopes: Floats
    spreads: tuple[Floats, Floats]
    shape: Floats
    noise_range: tuple[Floats, Floats]

    def predict(self, trend: Floats, noise: Floats, max_spread: tuple[float, float]) -> Floats:
        """Rows by 23 quantiles of the outcome. Spreads are never extrapolated beyond the examples."""
        noise = np.clip(noise, *self.noise_range)
        below, above = (
            np.minimum(np.exp((noise * spread).sum(axis=1)), most)[:, None]
            for spread, most in zip(self.spreads, max_spread, strict=True)
        )
        return (trend * self.slopes).sum(axis=1)[:, None] + self.shape * np.where(self.shape < 0, below, above)


def learn_median(examples: Examples, prior_slopes: Floats, prior_spread: Floats, prior_weight: float) -> Floats:
    """Least absolute deviations, by reweighting. `prior_weight` is how many examples the prior slopes are worth."""
    x, y = examples.trend, examples.outcome
    slopes, close, beyond_prior = prior_slopes, CLOSE * np.exp(examples.noise @ prior_spread), y - x @ prior_slopes
    for _ in range(MEDIAN_STEPS):
        weight = examples.weight / np.maximum(np.abs(y - x @ slopes), close)
        slopes = prior_slopes + _ridge(x, weight, weight * beyond_prior, prior_weight)
    return slopes


def learn(examples: Examples, prior_slopes: Floats, prior_spread: Floats, prior_weight: float) -> Model:
    x, z, y = examples.trend, examples.noise, examples.outcome
    slopes = learn_median(examples, prior_slopes, prior_spread, prior_weight)
    residual = y - x @ slopes
    below, above = (
        _spread(z[side], np.abs(residual[side]), examples.spread_weight[side], prior_spread)
        for side in (residual < 0, residual >= 0)
    )
    shape, total = HEAVY_TAILED, examples.spread_weight.sum()
    if total > 0:
        scaled = residual / np.exp(np.where(residual < 0, z @ below, z @ above))
        order = np.argsort(scaled)
        rank = np.cumsum(examples.spread_weight[order]) - examples.spread_weight[order] / 2
        seen = np.interp(LEVELS * total, rank, scaled[order])
        shape = (total * (seen - seen[MEDIAN]) + SHAPE_PRIOR_WEIGHT * shape) / (total + SHAPE_PRIOR_WEIGHT)
    bounds = (z.min(axis=0), z.max(axis=0)) if len(y) >= MIN_RANGE_EXAMPLES else (np.array(-np.inf), np.array(np.inf))
    return Model(slopes, (below, above), shape, bounds)


def _ridge(x: Floats, weight: Floats, weighted_outcome: Floats, penalty: float, pull: Floats | float = 0.0) -> Floats:
    step = np.linalg.solve((x.T * weight) @ x + penalty * np.eye(x.shape[1]), x.T @ weighted_outcome - penalty * pull)
    return np.asarray(step, float)


def _spread(z: Floats, size: Floats, weight: Floats, prior: Floats) -> Floats:
    """Coefficients of the log of the mean absolute residual, by damped Fisher scoring with outliers capped."""
    coefficients = prior
    for _ in range(SPREAD_STEPS):
        ratio = np.minimum(size / np.exp(z @ coefficients), MAX_RATIO)
        step = _ridge(z, weight, weight * (ratio - 1), SPREAD_PRIOR_WEIGHT, coefficients - prior)
        coefficients = coefficients + SPREAD_DAMPING * step
    return coefficients
