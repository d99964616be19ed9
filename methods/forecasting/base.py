"""What the forecasters have in common: the targets, what is known at an origin, and the result."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.days import week_end
from ...core.memo import Memo
from ...core.series import Floats, Ints, Panel
from ..base import Series
from ..indicators.trend import Outlook
from ..preparation.incidents import Mended, mend
from ..preparation.preparing import prepare
from ..probability.quantiles import LEVELS as LEVELS
from ..view import View

CUMULATIVE_DAYS = (7, 14, 30, 60, 180)
WEEK_WEIGHTS = np.array([0.15, 0.2, 0.3, 0.35])
"""Of the last four weeks in the weekday pattern, oldest first: habits of reporting drift."""
SPARSE_CASES, PRIOR_DAY_CASES = 100, 0.3
"""Four weeks with fewer cases cannot show that a weekday is always empty, so each day is given a little."""


@dataclass(frozen=True)
class Target:
    """The total of the days from `first` to `last`. `horizon` is in weeks for a week, and in days for a total."""

    kind: str
    horizon: int
    first: int
    last: int


def week(origin: int, number: int) -> Target:
    """Week 1 ends on the first Saturday on or after the origin."""
    saturday = week_end(origin) + 7 * (number - 1)
    return Target("week", number, saturday - 6, saturday)


def targets(origin: int) -> tuple[Target, ...]:
    totals = (Target("cumulative", days, 0, origin - 1 + days) for days in CUMULATIVE_DAYS)
    return (*(week(origin, number) for number in range(1, 5)), *totals)


@dataclass(frozen=True)
class Known:
    """All that a forecaster may see. Every panel ends the day before the origin.

    `panel` holds the regions to forecast, corrected for delay, and `pool` those that a model may learn from.
    `parent` is what is known of the wider regions that they may borrow from.
    """

    origin: int
    view: View
    panel: Panel
    parent: "Known | None" = None
    memo: Memo = field(default_factory=Memo)

    @property
    def pool(self) -> Panel:
        return self.view.pool.panel

    @property
    def raw(self) -> bool:
        return self.view.cut.raw

    def take(self, rows: Ints) -> "Known":
        """With only some regions in `panel`. `view` keeps them all."""
        return self if len(rows) == len(self.panel.regions) else replace(self, panel=self.panel.take(rows), memo=Memo())

    @cached_property
    def rows(self) -> Ints:
        """By region of `panel`, its row in `view`."""
        return self.view.history.rows_of(self.panel.regions)

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        return targets(self.origin)

    @cached_property
    def report_days(self) -> Ints:
        return self.pool.start + np.flatnonzero(self.pool.reported["cases"].any(axis=0))

    @cached_property
    def last_day(self) -> int:
        """The source's last day with a report. Everything after it has to be forecast."""
        return int(self.report_days[-1]) if len(self.report_days) else self.origin - 1

    @cached_property
    def is_weekly(self) -> bool:
        return "cases" in self.pool.weekly

    @cached_property
    def open_days(self) -> tuple[Ints, Ints]:
        """For each target, its first and last day still to come, counted from `last_day`."""
        first = np.array([max(target.first - self.last_day, 1) for target in self.targets])
        return first, np.array([target.last - self.last_day for target in self.targets])

    def series(self, row: int) -> Series:
        """One region, cleaned as it would have been at the origin."""
        return self.memo.get(row, lambda: prepare(self.panel, row, self.raw)[0])

    def mended(self, measure: str) -> Mended:
        """The panel's counts without their reporting incidents."""
        if self.panel is self.view.panel:
            return self.view.mended(measure)
        return self.memo.get(measure, lambda: mend(self.panel, measure, self.view.signs(measure, self.panel), self.raw))

    def made_by(self, method: "Callable[[Known, Any], Forecast]", settings: object) -> "Forecast":
        """A method's forecast, made once however many ask for it."""
        return self.memo.get((method, settings), lambda: method(self, settings))

    def counted(self, measure: str, panel: Panel | None = None) -> Floats:
        """The part of each target that is already in: regions by targets."""
        panel = panel or self.panel
        daily, end = panel.daily[measure], max(self.last_day - panel.start + 1, 0)
        by_first = {
            first: daily[:, max(first - panel.start, 0) : end].sum(axis=1) for first in {t.first for t in self.targets}
        }
        return np.stack([by_first[target.first] for target in self.targets], axis=1)

    def random(self, name: str) -> np.random.Generator:
        """A stream that depends on nothing but the name and the origin."""
        return np.random.default_rng([zlib.crc32(name.encode()), abs(self.origin)])


@dataclass
class Forecast:
    """Per measure, regions by targets by the 23 quantiles, NaN where none is made.

    `skipped` gives the reason for a region with no forecast, and `flags` a caveat per measure and region.
    `allows_for_delay` is, per measure and region, how much of the nowcast's uncertainty the quantiles already carry.
    An ensemble adds each region's `weights`, per measure and member, and its `outlooks`.
    """

    targets: tuple[Target, ...]
    quantiles: dict[str, Floats] = field(default_factory=dict)
    skipped: dict[int, str] = field(default_factory=dict)
    flags: dict[tuple[str, int], str] = field(default_factory=dict)
    allows_for_delay: dict[str, Floats] = field(default_factory=dict)
    weights: dict[tuple[str, str], Floats] = field(default_factory=dict)
    outlooks: list[Outlook] = field(default_factory=list)

    def blank(self, measure: str, regions: int) -> Floats:
        self.quantiles[measure] = np.full((regions, len(self.targets), len(LEVELS)), np.nan)
        return self.quantiles[measure]


def weekday_shares(daily: Floats, ends: Ints) -> Floats:
    """The share of a week's count that falls on each of the 7 days after each end, from the last four weeks.

    By region, end and weekday.
    """
    days = ends[:, None] + np.arange(-27, 1)
    counts = np.where(days >= 0, np.maximum(daily[:, np.maximum(days, 0)], 0), 0).reshape(len(daily), len(ends), 4, 7)
    weights = WEEK_WEIGHTS[:, None] / (counts.sum(axis=3, keepdims=True) + 7 * PRIOR_DAY_CASES)
    is_sparse = counts.sum(axis=(2, 3))[..., None] < SPARSE_CASES
    shares = (counts * weights).sum(axis=2) + PRIOR_DAY_CASES * weights.sum(axis=2) * is_sparse
    return shares / shares.sum(axis=2, keepdims=True)
