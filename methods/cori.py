"""The public names of `estimators.cori`."""

from .estimators.cori import Fit, Settings, estimate, fit, serial_interval_pmf

__all__ = ["Fit", "Settings", "estimate", "fit", "serial_interval_pmf"]
