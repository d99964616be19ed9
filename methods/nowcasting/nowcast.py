"""The nowcast of some places' latest weeks: what was reported, what is expected, and how their reporting stands.

Weeks are counted back from a last day, and a week's age is 0 for the one that ends on it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.days import OPEN_WEEKS as WEEKS
from ...core.series import Bools, Floats, Ints
from ..preparation.preparing import NOTICEABLE, Correction
from ..probability.quantiles import LEVELS, normal_sd
from .delays import MAX_DELAY_WEEKS

FLAG = "U17"
"""Room for the longest flag."""
AGES = MAX_DELAY_WEEKS + 1
OFFSET = 3.0
"""Added to counts before their log is taken, so that a case or two is no great error."""
STALLED_WEEKS = 2
"""A place is late for its first week behind, and stalled from this one on."""
STILL_SHORT, SHORT_CASES = 0.5, 15.0
"""A backlog is often typed oldest first. It is not cleared while one of the last two weeks has under this share of
what the fullest of the four before them promises, and this many cases less."""


@dataclass(frozen=True)
class Nowcast:
    """By region and age: `reported`, the `median` expected, the share that is in, the `usual` share by then, and the
    share of those reported that are still `to_be_discarded`.

    `quantiles` covers the last four weeks. The other arrays are by region:

    - `halted_weeks`: for how long its reports have come at a fraction of their usual pace.
    - `silent_days`: for how long it has sent nothing, or next to nothing, though it was due to.
    - `late_weeks`: how many of its weeks either of those leaves short.
    - `caught_up_weeks`: how many such weeks the latest release has filled in.
    - `late_parts`, `dumped`: the cases of its last week that late places within it owe, and that their dumps add.
    - `doubt`: the flag for a fault in its reporting that could not be corrected, or an empty text.
    - `has_delays` if the source's counts are seen to be revised, and `is_noticeable` if by enough to say so.
    - `days_without_entry`: for how long a list has had none at all, from the day `drawn`.
    """

    last_day: int
    quantiles: Floats
    median: Floats
    reported: Floats
    completeness: Floats
    usual: Floats
    to_be_discarded: Floats
    halted_weeks: Ints
    silent_days: Ints
    late_weeks: Ints
    caught_up_weeks: Ints
    days_without_entry: Ints
    drawn: Ints
    late_parts: Floats
    dumped: Floats
    has_delays: Bools
    is_noticeable: Bools
    doubt: np.ndarray

    @classmethod
    def of(cls, counts: Floats, last_day: int) -> "Nowcast":
        """Where no count is ever revised."""
        quantiles, whole = np.repeat(counts[:, :WEEKS, None], len(LEVELS), axis=2), np.ones(counts.shape)
        by_region = (np.zeros(len(counts), kind) for kind in (*[int] * 6, float, float, bool, bool, FLAG))
        return cls(last_day, quantiles, counts, counts, whole, whole, 0 * whole, *by_region)

    @property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in vars(self).items() if name != "last_day"}

    def take(self, rows: Ints | Bools) -> "Nowcast":
        return Nowcast(self.last_day, *(values[rows] for values in self._arrays.values()))

    def with_rows(self, rows: Ints, other: "Nowcast") -> "Nowcast":
        """With another's values for some regions."""
        arrays = {
            name: values.astype(FLAG if name == "doubt" else values.dtype) for name, values in self._arrays.items()
        }
        for name, values in other._arrays.items():
            arrays[name][rows] = values
        return Nowcast(self.last_day, **arrays)

    def allowing_for(self, later: Floats) -> "Nowcast":
        """`later` has, by region and age, reports that `reported` lacks. They add only what was not expected anyway."""

        def raised(total: Floats, reported: Floats, more: Floats) -> Floats:
            return np.asarray(total + np.maximum(more - np.maximum(total - reported, 0), 0))

        quantiles = raised(self.quantiles, self.reported[:, :WEEKS, None], later[:, :WEEKS, None])
        return replace(self, quantiles=quantiles, median=raised(self.median, self.reported, later))

    @property
    def is_behind(self) -> Bools:
        """By region: whether it, or some place within it, is estimated for being late."""
        return np.asarray((self.late_weeks > 0) | (self.late_parts > 0))

    @property
    def is_estimated(self) -> Bools:
        return np.asarray(self.is_behind | self.has_delays)

    @property
    def overdue(self) -> Floats:
        """By region, the cases of its last week that are estimated for that reason."""
        is_late = (self.late_weeks > 0) | self.is_catching_up
        return np.where(is_late, np.maximum(self.median[:, 0] - self.reported[:, 0], 0), self.late_parts)

    @property
    def is_corrected(self) -> Bools:
        return np.asarray(self.is_behind | self.is_noticeable)

    @property
    def is_catching_up(self) -> Bools:
        """By region: entry has resumed after a stall, and has yet to reach the latest weeks."""
        due = self.median[:, 2 : 2 + WEEKS].max(axis=1, keepdims=True) * np.minimum(self.usual[:, :2], 1)
        is_short = (self.reported[:, :2] < STILL_SHORT * due) & (due - self.reported[:, :2] >= SHORT_CASES)
        return np.asarray((self.caught_up_weeks > STALLED_WEEKS) & is_short.any(axis=1))

    @property
    def statuses(self) -> np.ndarray:
        """By region, for each of the last four weeks."""
        age, late = np.arange(WEEKS), self.late_weeks[:, None]
        rules = {
            "stalled": ((age < late) & (late >= STALLED_WEEKS)) | ((self.silent_days[:, None] > 0) & (late == 0)),
            "late": (age < late) | (self.is_catching_up[:, None] & (age < 2)),
            "caught_up": age < self.caught_up_weeks[:, None],
            "incomplete": np.abs(1 - self.completeness[:, :WEEKS]) > NOTICEABLE,
            "zero": self.reported[:, :WEEKS] == 0,
        }
        return np.select(list(rules.values()), list(rules), "complete")

    @property
    def log_sd(self) -> Floats:
        """The uncertainty of each of the last four weeks' totals, from their 90% intervals."""
        return normal_sd(np.log(self.quantiles + OFFSET), 0.05, 0.95)

    def by_day(self, first: int, days: int) -> Correction:
        """For so many days from a first. A week's completeness is that of its middle day."""
        age = (self.last_day - first - np.arange(days)) / 7
        completeness = _interpolated(self.completeness, age - 3 / 7)
        return Correction(completeness, _interpolated(self.log_sd, age) * np.clip(2 - age / WEEKS, 0, 1))


def _interpolated(by_week: Floats, age: Floats) -> Floats:
    """Values by region and whole age, at other ages."""
    age = np.clip(age, 0, by_week.shape[1] - 1)
    younger = np.minimum(age.astype(int), by_week.shape[1] - 2)
    return np.asarray(by_week[:, younger] * (younger + 1 - age) + by_week[:, younger + 1] * (age - younger))
