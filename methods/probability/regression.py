"""A small distributional regression on log counts, shared by `growth`, `seasonal` and `nowcast`.

The median is linear in the features. The spread below and above it is log-linear in others. The shape is that of the
scaled residuals. Each part starts from a prior and leaves it as examples accumulate, so it works with none at all.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.compiled import kernel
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
class Features:
    """Named columns along the last axis of `values`. Indexing picks along the other axes."""

    names: tuple[str, ...]
    values: Floats

    @classmethod
    def of(cls, columns: Mapping[str, Floats]) -> "Features":
        return cls(tuple(columns), np.stack(list(columns.values()), axis=-1))

    def __getitem__(self, rows: Any) -> "Features":
        return Features(self.names, self.values[rows])

    def coefficients(self, by_name: Mapping[str, float]) -> Floats:
        """One for each feature: the given one, or 0."""
        if strange := by_name.keys() - self.names:
            raise KeyError(f"no such features: {', '.join(sorted(strange))}")
        return np.array([by_name.get(name, 0.0) for name in self.names])


@dataclass(frozen=True)
class Prior:
    """By the name of a feature, its coefficient before any example. `worth` is how many examples the slopes equal."""

    slopes: Mapping[str, float]
    spread: Mapping[str, float]
    worth: float


@dataclass(frozen=True)
class Examples:
    """One row per example: features of the median, features of the spread, the outcome and two sets of weights."""

    trend: Features
    noise: Features
    outcome: Floats
    weight: Floats
    spread_weight: Floats


@dataclass(frozen=True)
class Model:
    slopes: Floats
    spreads: tuple[Floats, Floats]
    shape: Floats
    noise_range: tuple[Floats, Floats]

    def predict(self, trend: Features, noise: Features, max_spread: tuple[float, float]) -> Floats:
        """Rows by 23 quantiles of the outcome. Spreads are never extrapolated beyond the examples."""
        x, z = trend.values, np.clip(noise.values, *self.noise_range)
        below, above = (
            np.minimum(np.exp((z * spread).sum(axis=1)), most)[:, None]
            for spread, most in zip(self.spreads, max_spread, strict=True)
        )
        return (x * self.slopes).sum(axis=1)[:, None] + self.shape * np.where(self.shape < 0, below, above)


def learn_median(examples: Examples, prior: Prior) -> Floats:
    """The slopes, by least absolute deviations, by reweighting."""
    prior_slopes = examples.trend.coefficients(prior.slopes)
    close = CLOSE * np.exp(examples.noise.values @ examples.noise.coefficients(prior.spread))
    beyond_prior = examples.outcome - examples.trend.values @ prior_slopes
    x, weight = _plain(examples.trend.values, examples.weight)
    return np.asarray(prior_slopes + _median(x, beyond_prior, weight, close, float(prior.worth)))


def learn(examples: Examples, prior: Prior) -> Model:
    x, z, y = examples.trend.values, examples.noise.values, examples.outcome
    slopes, prior_spread = learn_median(examples, prior), examples.noise.coefficients(prior.spread)
    residual = y - x @ slopes
    below, above = (
        _spread(*_plain(z[side], np.abs(residual[side]), examples.spread_weight[side], prior_spread))
        for side in (residual < 0, residual >= 0)
    )
    shape, total = HEAVY_TAILED, examples.spread_weight.sum()
    if total > 0:
        scaled = residual / np.exp(np.where(residual < 0, z @ below, z @ above))
        order = np.argsort(scaled)
        rank = np.cumsum(examples.spread_weight[order]) - examples.spread_weight[order] / 2
        seen = np.interp(LEVELS * total, rank, scaled[order])
        shape = (total * (seen - seen[MEDIAN]) + SHAPE_PRIOR_WEIGHT * shape) / (total + SHAPE_PRIOR_WEIGHT)
    columns = z.T.copy()  # a short last axis is slow to reduce over
    bounds = (
        (columns.min(axis=1), columns.max(axis=1))
        if len(y) >= MIN_RANGE_EXAMPLES
        else (np.array(-np.inf), np.array(np.inf))
    )
    return Model(slopes, (below, above), shape, bounds)


def _plain(*arrays: Floats) -> list[Floats]:
    """In one layout, so that each kernel is compiled once."""
    return [np.require(array, float, ("C", "W")) for array in arrays]


@kernel
def _median(x: Floats, outcome: Floats, weight: Floats, close: Floats, penalty: float) -> Floats:
    slopes, nothing = np.zeros(x.shape[1]), np.zeros(x.shape[1])
    own, weighted, scaled = np.empty(len(x)), np.empty(len(x)), np.empty(x.shape)
    for _ in range(MEDIAN_STEPS if len(x) else 0):
        fitted = x @ slopes
        for row in range(len(x)):
            own[row] = weight[row] / max(abs(outcome[row] - fitted[row]), close[row])
            weighted[row] = own[row] * outcome[row]
        slopes = _ridge(_gram(x, own, scaled), weighted @ x, penalty, nothing)
    return slopes


@kernel
def _spread(z: Floats, size: Floats, weight: Floats, prior: Floats) -> Floats:
    """Coefficients of the log of the mean absolute residual, by damped Fisher scoring with outliers capped."""
    coefficients, moved, score = prior.copy(), np.zeros(len(prior)), np.empty(len(z))
    if not len(z):
        return coefficients
    gram = _gram(z, weight, np.empty(z.shape))
    for _ in range(SPREAD_STEPS):
        logs = z @ coefficients
        for row in range(len(z)):
            score[row] = weight[row] * (min(size[row] / np.exp(logs[row]), MAX_RATIO) - 1)
        step = _ridge(gram, score @ z, SPREAD_PRIOR_WEIGHT, moved)
        for k in range(len(prior)):
            moved[k] += SPREAD_DAMPING * step[k]
            coefficients[k] = prior[k] + moved[k]
    return coefficients


@kernel
def _gram(x: Floats, weight: Floats, scaled: Floats) -> Floats:
    """The features' weighted products. `scaled` is room to work in."""
    for row in range(len(x)):
        for k in range(x.shape[1]):
            scaled[row, k] = weight[row] * x[row, k]
    return scaled.T @ x


@kernel
def _ridge(gram: Floats, moments: Floats, penalty: float, pull: Floats) -> Floats:
    """Solve (gram + penalty) step = moments − penalty × pull. A positive definite matrix needs no pivots."""
    matrix, step, size = gram.copy(), moments.copy(), len(moments)
    for k in range(size):
        matrix[k, k] += penalty
        step[k] -= penalty * pull[k]
    for k in range(size):
        for row in range(k + 1, size):
            ratio = matrix[row, k] / matrix[k, k]
            step[row] -= ratio * step[k]
            for column in range(k + 1, size):
                matrix[row, column] -= ratio * matrix[k, column]
    for k in range(size - 1, -1, -1):
        for column in range(k + 1, size):
            step[k] -= matrix[k, column] * step[column]
        step[k] /= matrix[k, k]
    return step
