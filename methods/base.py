"""What the estimators have in common: their input, their output and the test of when to trust an Rt."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict

from ..core.errors import Unsupported
from ..core.memo import Memo
from ..core.series import Bools, Floats, Ints
from .indicators.trend import Outlook

MIN_DAYS = 8
MIN_CASES = 11
"""Cases in a window below which counting noise alone gives Rt a CV above 0.3."""
MAX_RELIABLE_RT = 10.0
FITTED_MEASURES = ("cases", "deaths", "active")


class MethodSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class RtFit:
    """By day, Rt with its 95% interval."""

    rt: Floats
    rt_lower: Floats
    rt_upper: Floats
    is_reliable: Bools


@dataclass(frozen=True)
class Reports:
    """By day, what a model of the reporting needs.

    `daily` is the cases without their reporting incidents. `span` is how many days the report made on that day covers:
    0 if none was made, or it is not believed. `completeness` is the share of the count that is not the nowcast's.
    """

    daily: Floats
    span: Floats
    completeness: Floats


@dataclass(frozen=True)
class Series:
    """One region's counts, ready for a method. Every array has one value per day from `start`.

    `cases` and `deaths` are new counts. `recovered` is cumulative, and NaN where it cannot be used.
    `published` holds the cumulative counts as published, which is what a fit is judged against.
    `nowcast_sd` is the log sd of the week up to each day, where its counts are corrected for delay.
    """

    region: str
    disease: str
    start: int
    population: float | None
    cases: Floats
    deaths: Floats | None
    recovered: Floats | None
    published: dict[str, Floats]
    is_trusted: Bools
    is_nowcast: Bools
    nowcast_sd: Floats
    is_raw: bool = False
    reports: Reports | None = None
    parent: "Series | None" = None
    """The wider region's series, where this one is thin enough to borrow from it."""
    memo: Memo = field(default_factory=Memo, init=False, compare=False, repr=False)

    def needs_population(self) -> float:
        if self.population is None:
            raise Unsupported("no population is known for this region")
        return self.population

    def first_case(self) -> int:
        """The index of day 0, for a series that is long and full enough to fit."""
        return self.memo.get("first case", self._first_case)

    def _first_case(self) -> int:
        positive = np.flatnonzero(np.cumsum(self.cases) > 0)
        if not len(positive):
            raise Unsupported("no cases")
        if len(self.cases) - positive[0] < MIN_DAYS:
            raise Unsupported(f"fewer than {MIN_DAYS} days since the first case")
        if trailing_sum(self.cases, 28).max() < MIN_CASES:
            raise Unsupported(f"too few cases: never {MIN_CASES} within four weeks")
        return int(positive[0])

    def rt_columns(self, first: int, rt: Floats, is_supported: Bools) -> dict[str, NDArray[Any]]:
        """For the table `rt_days`, from the day with the index `first`. `rt_lower` and `rt_upper` may be added."""
        days = slice(first, first + len(rt))
        return {
            "date": self.start + np.arange(days.start, days.stop),
            "rt": rt,
            "is_reliable": is_supported & self.is_trusted[days] & (rt <= MAX_RELIABLE_RT),
            "is_nowcast": self.is_nowcast[days],
        }

    def fitted_columns(self, days: Ints, **measures: tuple[Floats, Floats]) -> dict[str, NDArray[Any]]:
        """For the table `fitted_days`: by measure, the observed and fitted values on the days with these indices."""
        observed, fitted = np.concatenate(list(measures.values()), axis=1)
        kinds = np.repeat([FITTED_MEASURES.index(name) for name in measures], len(days))
        return {
            "date": np.tile(self.start + days, len(measures)),
            "measure": kinds,
            "observed": observed,
            "fitted": fitted,
        }


@dataclass(frozen=True)
class Estimate:
    """A method's rows for one series, as columns. NaN marks a value that does not exist, and is stored as NULL.

    The tables `rt_days` and `fitted_days` are open to every method, and are published as `rt` and `fitted`.
    """

    tables: dict[str, dict[str, NDArray[Any]]]
    nrmse: float | None = None
    details: dict[str, float | str | None] = field(default_factory=dict)
    outlook: Outlook | None = None


def as_counts(values: ArrayLike, name: str, min_length: int = 2) -> Floats:
    """A caller's array as finite floats in one dimension."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be one-dimensional, with no NaN or infinity")
    if len(array) < min_length:
        raise Unsupported(f"{name} needs at least {min_length} days")
    return array


def check_population(cumulative_cases: Floats, population: float) -> None:
    if not cumulative_cases.max() < population:
        raise Unsupported(f"cases reach the population of {population:,.0f}, and the model has no reinfection")


def trailing_sum(values: Floats, days: int) -> Floats:
    """Each day's total with the `days` - 1 before it."""
    total = np.cumsum(values)
    return np.concatenate([total[:days], total[days:] - total[:-days]])


def weekly_mean(daily: Floats) -> Floats:
    """The centred 7-day mean. The three days past the end repeat last week's, at last week's growth."""
    if len(daily) < 14:
        return daily.copy()
    last, before = max(daily[-7:].sum(), 0.0), max(daily[-14:-7].sum(), 0.0)
    growth = min(max((last + 10) / (before + 10), 0.5), 2.0)
    padded = np.concatenate([daily[2::-1], daily, daily[-7:-4] * growth])
    return np.convolve(padded, np.full(7, 1 / 7), "valid")


def nrmse(fitted: Floats, observed: Floats) -> float | None:
    """Root mean square error over the mean of the observations, where that mean is positive."""
    mean = observed.mean()
    return float(np.sqrt(np.mean((fitted - observed) ** 2)) / mean) if mean > 0 else None
