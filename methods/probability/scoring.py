"""Scores of quantile forecasts, as the forecast hubs compute them."""

import numpy as np

from ...core.series import Floats
from .quantiles import LEVELS, at_level


def wis(quantiles: Floats, observed: Floats) -> Floats:
    """The weighted interval score: twice the mean pinball loss over the 23 quantiles."""
    excess = quantiles - observed[..., None]
    return 2 * (((excess > 0) - LEVELS) * excess).mean(axis=-1)


def score(quantiles: Floats, observed: Floats) -> dict[str, np.ndarray]:
    """One value per forecast of each score. On the log scale, an outcome below zero counts as zero."""
    outcome = observed[:, None]
    below = np.where(quantiles <= outcome, LEVELS, 0).max(axis=1)
    above = np.where(quantiles >= outcome, LEVELS, 1).min(axis=1)
    median = at_level(quantiles, 0.5)
    return {
        "median": median,
        "wis": wis(quantiles, observed),
        "log_wis": wis(np.log1p(quantiles), np.log1p(np.maximum(observed, 0))),
        "bias": np.select([observed < median, observed > median], [1 - 2 * below, 1 - 2 * above], 0.0),
        "covered_50": (at_level(quantiles, 0.25) <= observed) & (observed <= at_level(quantiles, 0.75)),
        "covered_95": (at_level(quantiles, 0.025) <= observed) & (observed <= at_level(quantiles, 0.975)),
    }
