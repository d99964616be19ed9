"""The public names of `estimators.kalman`."""

from .estimators.kalman import Fit, Settings, estimate, fit

__all__ = ["Fit", "Settings", "estimate", "fit"]
