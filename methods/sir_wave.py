"""The public names of `estimators.sir_wave`."""

from .estimators.sir_wave import Fit, Parameters, Settings, estimate, find_waves, fit, from_rates, simulate

__all__ = ["Fit", "Parameters", "Settings", "estimate", "find_waves", "fit", "from_rates", "simulate"]
