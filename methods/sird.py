"""The public names of `estimators.sird`."""

from .estimators.sird import Fit, Model, Settings, estimate, fit, fit_series, simulate

__all__ = ["Fit", "Model", "Settings", "estimate", "fit", "fit_series", "simulate"]
