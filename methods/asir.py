"""The public names of `estimators.asir`."""

from .estimators.asir import Fit, SeriesFit, Settings, compare, estimate, fit, fit_series, simulate

__all__ = ["Fit", "SeriesFit", "Settings", "compare", "estimate", "fit", "fit_series", "simulate"]
