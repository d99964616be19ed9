"""Active cases, recoveries and deaths from cases alone (Batista and da Silva, 2022, equations 16 to 19)."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.compiled import kernel
from ..core.series import Floats
from .base import as_counts

TAU_RANGE = range(3, 31)


def delayed(cumulative_cases: ArrayLike, tau: float) -> Floats:
    """Equation 16: the cases of the last τ days, A(t) = C(t) − C(t − τ)."""
    cases = as_counts(cumulative_cases, "cumulative_cases", 1)
    days = np.arange(-1.0, len(cases))
    return np.maximum(cases - np.interp(days[1:] - tau, days, np.append(0, cases)), 0)


def probabilistic(cumulative_cases: ArrayLike, tau: float) -> Floats:
    """Equation 17: each case stays active another day with probability q = τ/(τ + 1), so A(t) = qA(t − 1) + ΔC(t)."""
    return decayed(np.diff(as_counts(cumulative_cases, "cumulative_cases", 1), prepend=0), tau / (tau + 1))


def outcomes(cumulative_cases: ArrayLike, tau: float, fatality: ArrayLike) -> tuple[Floats, Floats]:
    """Equations 18 and 19: cumulative recoveries and deaths, given the share of outcomes that are deaths."""
    resolved = np.maximum(probabilistic(cumulative_cases, tau), 0) / (tau + 1)
    dying = resolved * np.asarray(fatality)
    return np.cumsum(np.append(0, (resolved - dying)[:-1].clip(0))), np.cumsum(np.append(0, dying[:-1]))


def choose_tau(cumulative_cases: ArrayLike, active: ArrayLike) -> float | None:
    """The whole τ whose delay estimate best fits the known active cases (NaN where unknown).

    None if they are known on under 30 days, or if no τ from 3 to 30 days comes within half their mean.
    """
    known = np.asarray(active, float)
    usable = np.isfinite(known)
    if usable.sum() < 30 or known[usable].mean() <= 0:
        return None
    errors = [np.sqrt(np.mean((delayed(cumulative_cases, tau) - known)[usable] ** 2)) for tau in TAU_RANGE]
    best = int(np.argmin(errors))
    if best in (0, len(errors) - 1) or errors[best] > 0.5 * known[usable].mean():
        return None
    return float(TAU_RANGE[best])


@kernel
def decayed(arrivals: Floats, survival: float) -> Floats:
    """A stock that keeps `survival` of itself each day and takes in the day's arrivals."""
    out, stock = np.empty(len(arrivals)), 0.0
    for t in range(len(arrivals)):
        stock = survival * stock + arrivals[t]
        out[t] = stock
    return out
