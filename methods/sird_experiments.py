"""The public names of `estimators.sird_experiments`."""

from .estimators.sird_experiments import deaths_against_kappa, noise_experiment, nrmse_over_time

__all__ = ["deaths_against_kappa", "noise_experiment", "nrmse_over_time"]
