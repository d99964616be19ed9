"""The public names of `estimators.sir_tv`."""

from .estimators.sir_tv import Fit, Settings, doubling_schedule, estimate, fit, project, recovery_rate, simulate, track

__all__ = ["Fit", "Settings", "doubling_schedule", "estimate", "fit", "project", "recovery_rate", "simulate", "track"]
