"""The hubs' 23 quantiles, in which every forecast and nowcast is given. They are always an array's last axis."""

import numpy as np
from scipy.special import ndtri, stdtrit

from ...core.series import Bools, Floats

LEVELS = np.array([0.01, 0.025, *np.round(np.arange(1, 20) * 0.05, 2), 0.975, 0.99])
POSITION = {float(level): position for position, level in enumerate(LEVELS)}
"""Where each level stands in `LEVELS`."""
MEDIAN, INTERVAL_95 = POSITION[0.5], (POSITION[0.025], POSITION[0.975])
NORMAL = ndtri(LEVELS)
HEAVY_TAILED = stdtrit(4, LEVELS)
"""Student's t with 4 degrees of freedom: the shape of errors before any have been seen."""


def at_level(quantiles: Floats, level: float) -> Floats:
    return quantiles[..., POSITION[level]]


def normal_sd(quantiles: Floats, lower: float, upper: float) -> Floats:
    """The sd of a normal distribution whose quantiles at two levels are as far apart as these."""
    width = at_level(quantiles, upper) - at_level(quantiles, lower)
    return np.asarray(width / (at_level(NORMAL, upper) - at_level(NORMAL, lower)))


def widen(quantiles: Floats, log_sd: Floats) -> Floats:
    """Add an independent log-normal error to non-negative quantiles. `log_sd` has one axis fewer."""
    logs = np.log1p(quantiles)
    centre = logs[..., MEDIAN, None]
    return np.maximum(np.expm1(centre + np.sign(NORMAL) * np.hypot(logs - centre, NORMAL * log_sd[..., None])), 0)


def is_made(quantiles: Floats) -> Bools:
    return np.asarray(np.isfinite(quantiles).all(axis=-1))
