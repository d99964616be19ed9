"""The public names of `estimators.active_cases`."""

from .estimators.active_cases import choose_tau, decayed, delayed, outcomes, probabilistic

__all__ = ["choose_tau", "decayed", "delayed", "outcomes", "probabilistic"]
