"""Compile the kernels into their cache, so that a first run can have that done on another core while it reads files."""

import sys
from contextlib import suppress

import numpy as np

from ..core.errors import Unsupported
from ..core.series import NO_DAY, Changes, History
from .forecasting import origin
from .indicators.intensity import natural_breaks
from .registry import METHODS

DAYS = 150


def main(names: list[str]) -> None:
    """Run some methods on one simulated wave."""
    day, ones = np.arange(DAYS), np.ones(DAYS, np.int64)
    cases = (20 + 500 * np.exp(-(((day - 60) / 20) ** 2))).astype(np.int64)
    changes = {
        name: Changes(0 * ones, day, DAYS * ones, NO_DAY * ones, counts, ones, 0 * ones)
        for name, counts in (("cases", cases), ("deaths", cases // 20))
    }
    history = History(("simulated",), "covid19", {DAYS: np.array([1e6])}, changes)
    known = origin.look_from(history, history, DAYS)
    for method in (METHODS[name] for name in names):
        with suppress(Unsupported), np.errstate(all="ignore"):
            if method.estimate:
                method.estimate(known.series(0), method.settings())
            if method.forecast:
                method.forecast(known, method.settings())
    natural_breaks(np.arange(9.0), 5)


if __name__ == "__main__":
    main(sys.argv[1:])
