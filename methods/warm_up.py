"""Compile the kernels into their cache, so that a first run can have that done on another core while it reads files.

Two processes can take one share each. Each compiles in the order in which the demo needs the kernels.
"""

import gc
import os
import sys
from contextlib import suppress

import numpy as np

from ..core.errors import Unsupported
from ..core.series import NO_DAY, Changes, Cut, History
from .base import Series
from .forecasting import origin
from .forecasting.base import Known
from .indicators.intensity import natural_breaks
from .nowcasting.small_places import Shares
from .pipeline import view_of
from .registry import METHODS

DAYS, PEOPLE, DELAY_DAYS = 150, 1e6, 10
_DAY = np.arange(DAYS)
_CASES = np.rint(20 + 500 * np.exp(-(((_DAY - 60) / 20) ** 2)))
"""One simulated wave."""


def estimates() -> None:
    deaths, is_trusted = _CASES // 20, np.ones(DAYS, bool)
    published = {"cases": _CASES.cumsum(), "deaths": deaths.cumsum()}
    series = Series(
        "simulated", "covid19", 0, PEOPLE, _CASES, deaths, None, published, is_trusted, ~is_trusted, np.zeros(DAYS)
    )
    for method in METHODS.values():
        if method.estimate:
            with suppress(Unsupported):
                method.estimate(series, method.settings())
    Shares(np.ones(1), np.ones(1), 0.1).quantiles(np.ones((1, 1)), np.ones((1, 1)), 1.0)
    natural_breaks(np.arange(9.0), 5)
    _known(has_entry_dates=True)


def forecasts() -> None:
    known = _known(has_entry_dates=False)
    known.series(0)
    for method in (METHODS[name] for name in ("growth", "ensemble", "sird")):
        assert method.forecast
        with suppress(Unsupported):
            method.forecast(known, method.settings())


def _known(has_entry_dates: bool) -> Known:
    """Only counts with entry dates need the nowcast's kernels."""
    ones = np.ones(DAYS, np.int64)
    entered = np.minimum(_DAY + _DAY % DELAY_DAYS, DAYS - 1) if has_entry_dates else NO_DAY * ones
    changes = {
        name: Changes(0 * ones, _DAY, DAYS * ones, entered, counts.astype(np.int64), ones, 0 * ones)
        for name, counts in (("cases", _CASES), ("deaths", _CASES // 20))
    }
    people, drawn = {DAYS: np.array([PEOPLE])}, {DAYS: DAYS} if has_entry_dates else {}
    history = History(("simulated",), "covid19", people, changes, drawn=drawn)
    return origin.look_from(view_of(history, Cut.before(DAYS, DAYS)))


if __name__ == "__main__":
    gc.disable()  # the compiler makes millions of objects, and this process is brief
    with np.errstate(all="ignore"):
        {"estimates": estimates, "forecasts": forecasts}[sys.argv[1]]()
    os._exit(0)
