"""Counts as arrays: many regions side by side, and everything that was ever published about them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .regions import is_town

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Basis = Literal["release", "entry_dates", "cut"]

DISCARDED = "discarded"
"""The measure of the notifications that were found to be no case."""
NO_DAY = -(2**30)
"""Stands for a missing date in an integer array."""
MEASURES = ("cases", "deaths")
"""Those that are nowcast and forecast."""


@dataclass(frozen=True)
class Panel:
    """New counts for some regions as they stood at one time: one row per region, one column per day.

    `daily` is 0 where nothing was published, and `reported` tells those days from real zeros.
    """

    regions: tuple[str, ...]
    disease: str
    start: int
    population: Floats
    daily: dict[str, Floats]
    reported: dict[str, Bools]
    is_line_list: bool = False
    weekly: frozenset[str] = frozenset()
    """The measures whose latest rows are weeks."""

    @property
    def days(self) -> int:
        return self.daily["cases"].shape[1]

    def has(self, measure: str) -> Bools:
        """Which regions have the measure at all."""
        if measure not in self.reported:
            return np.zeros(len(self.regions), bool)
        return np.asarray(self.reported[measure].any(axis=1))

    def since(self, day: int) -> "Panel":
        """Without the days before one."""
        skip = min(max(day - self.start, 0), self.days - 1)
        daily = {name: values[:, skip:] for name, values in self.daily.items()}
        reported = {name: values[:, skip:] for name, values in self.reported.items()}
        return replace(self, start=self.start + skip, daily=daily, reported=reported)

    def take(self, rows: Ints) -> "Panel":
        """Some of the regions."""
        daily = {name: values[rows] for name, values in self.daily.items()}
        reported = {name: values[rows] for name, values in self.reported.items()}
        regions = tuple(self.regions[row] for row in rows)
        return replace(self, regions=regions, population=self.population[rows], daily=daily, reported=reported)

    def weeks(self, measure: str, last_day: int, count: int) -> Floats:
        """By region and age, the totals of so many weeks back from `last_day`. Days outside the panel count 0."""
        return self.by_week(self.daily[measure], last_day, count)

    def by_week(self, daily: Floats | Bools, last_day: int, count: int) -> Floats:
        """The same for any values by region and day of this panel."""
        end = last_day - self.start + 1
        days: NDArray[Any] = daily[:, max(end - 7 * count, 0) : max(end, 0)]
        before = min(max(7 * count - end, 0), 7 * count)
        if days.shape[1] < 7 * count:
            days = np.pad(days, ((0, 0), (before, 7 * count - before - days.shape[1])))
        return np.asarray(sum(days[:, weekday::7] for weekday in range(7)))[:, ::-1]  # a short axis sums slowly


@dataclass(frozen=True)
class Changes:
    """What each release changed in one measure. Summing the rows dated up to a day gives that day's release.

    In a list, a change `is_backdated` if it was entered before the previous export of its days was drawn.
    """

    row: Ints
    day: Ints
    as_of: Ints
    entered: Ints
    count: Ints
    reported: Ints
    partial: Ints
    is_backdated: Bools | None = None

    def where(self, keep: Bools) -> "Changes":
        return self if keep.all() else self.at(np.flatnonzero(keep))

    def at(self, rows: Ints) -> "Changes":
        return Changes(*(own.take(rows) for own in vars(self).values() if own is not None))

    def joined(self, other: "Changes") -> "Changes":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Changes(
            *(np.concatenate(pair, dtype=pair[0].dtype, casting="unsafe") for pair in pairs if pair[0] is not None)
        )


@dataclass(frozen=True)
class Vintage:
    """Which changes a moment in time may see."""

    as_of: int
    entered_before: int | None = None

    def sees(self, changes: Changes) -> Bools:
        seen = changes.as_of <= self.as_of
        return seen if self.entered_before is None else seen & (changes.entered < self.entered_before)


class Cut(NamedTuple):
    """What was known at one time: the vintage's counts up to `last_day`, and none dated after `until`."""

    vintage: Vintage
    last_day: int
    raw: bool = False
    until: int | None = None

    @classmethod
    def before(cls, origin: int, release: int, raw: bool = False, until: int | None = None) -> "Cut":
        """All that a forecaster may see: nothing dated from its origin on. A later release is wound back to it."""
        until = until if until is not None and until < origin - 1 else None
        return cls(Vintage(release, None if release <= origin else origin), origin - 1, raw, until)


class Group(NamedTuple):
    """The series of a disease that learn from each other."""

    level: str
    age_group: str | None = None


class Span(NamedTuple):
    """Days that a list speaks for, but for the measures that it `lacks`. Those after `settled_to` lack late entries."""

    first: int
    last: int
    settled_to: int
    lacks: frozenset[str]


@dataclass(frozen=True)
class History:
    """Every release of some regions of one source and disease.

    `populations` has one array per release. `parents` names, for each region that has one, the wider region that it
    may borrow from. `wholes` names those that it is a part of. The counts of the day `summed_to` hold
    all earlier ones too.

    `weekly_from` has, by release and measure, the date from which a table's rows are seen to be weeks.

    The rest is for line lists, where a day without a row is a real zero. `spans` has, by release, the days that the
    list speaks for. `drawn` has the day on which each release was drawn from its database, and `undated` each release
    and measure whose entry dates are only the earliest that a count could have been known. `discarded` has the cases
    that were counted and then discarded, each entered on that day.
    """

    regions: tuple[str, ...]
    disease: str
    populations: dict[int, Floats]
    changes: dict[str, Changes]
    spans: dict[int, tuple[Span, ...]] = field(default_factory=dict)
    drawn: dict[int, int] = field(default_factory=dict)
    undated: frozenset[tuple[int, str]] = frozenset()
    parents: dict[str, str] = field(default_factory=dict)
    discarded: Changes | None = None
    weekly_from: dict[int, dict[str, int]] = field(default_factory=dict)
    wholes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    summed_to: int = NO_DAY

    @property
    def releases(self) -> list[int]:
        return sorted(self.populations)

    def rows_of(self, regions: Iterable[str]) -> Ints:
        """-1 for one that is not here."""
        rows = {region: row for row, region in enumerate(self.regions)}
        return np.array([rows.get(region, -1) for region in regions], int)

    def basis(self, vintage: Vintage) -> Basis:
        return "release" if vintage.entered_before is None else "entry_dates" if vintage.as_of in self.drawn else "cut"

    def _with_each(self, change: Callable[[Changes], Changes]) -> "History":
        changes = {name: change(own) for name, own in self.changes.items()}
        return replace(self, changes=changes, discarded=self.discarded and change(self.discarded))

    def until(self, last_day: int | None) -> "History":
        """Without the counts dated after a day."""
        if last_day is None:
            return self
        spans = {day: tuple(s._replace(last=min(s.last, last_day)) for s in own) for day, own in self.spans.items()}
        return replace(self._with_each(lambda own: own.where(own.day <= last_day)), spans=spans)

    def since(self, first: int, cut: Cut) -> "History":
        """With all earlier counts put on a first day. It serves this cut and later ones."""
        releases = np.array(self.releases)

        def summed(own: Changes) -> Changes:
            is_old = (own.day <= first) & (own.entered <= cut.last_day)
            kept, old = own.where(~is_old), np.flatnonzero(is_old)
            cell = own.row[old] * len(releases) + np.searchsorted(releases, own.as_of[old])
            cells = np.flatnonzero(np.bincount(cell))
            sums = (np.bincount(cell, values[old])[cells] for values in (own.count, own.reported, own.partial))
            (row, release), none = np.divmod(cells, len(releases)), np.zeros(len(cells), int)
            lumps = Changes(row, none + first, releases[release], none + NO_DAY, *sums, none > 0)  # type: ignore[call-arg,arg-type]
            return replace(kept, day=np.maximum(kept.day, first)).joined(lumps)

        return replace(self._with_each(summed), summed_to=first)

    def with_cases(self, vintage: Vintage, last_day: int) -> Ints:
        """The rows of the whole regions that had cases by then, or else all: what comes later cannot change this set.

        A list's visitors' towns stay too. The same office typed their cases, so they show its delays.
        """
        cases = self.changes["cases"]
        seen = vintage.sees(cases) & (cases.day <= last_day)
        total, partial = (np.bincount(cases.row, x * seen, len(self.regions)) for x in (cases.count, cases.partial))
        if self.spans:
            partial[[row for row in np.flatnonzero(partial) if is_town(self.regions[row])]] = 0
        is_kept = (total > 0) & (partial <= 0)
        return np.flatnonzero(is_kept | ~is_kept.any())

    def take(self, rows: Ints) -> "History":
        """Some of the regions, in the given order."""
        if np.array_equal(rows, np.arange(len(self.regions))):
            return self
        position = np.full(len(self.regions), -1, np.int32)
        position[rows] = np.arange(len(rows))

        def of_rows(changes: Changes) -> Changes:
            kept = changes.where((position >= 0)[changes.row])
            return replace(kept, row=position[kept.row])

        regions = tuple(self.regions[row] for row in rows)
        return replace(
            self._with_each(of_rows),
            regions=regions,
            populations={day: people[rows] for day, people in self.populations.items()},
            parents={region: self.parents[region] for region in regions if region in self.parents},
            wholes={region: self.wholes[region] for region in regions if region in self.wholes},
        )

    def less(self, parts: "History", rows: Ints) -> "History":
        """Without the counts of some parts. `rows` has, by part, the row that holds them."""

        def less(own: Changes, theirs: Changes) -> Changes:
            none = 0 * theirs.reported
            return own.joined(replace(theirs, row=rows[theirs.row], count=-theirs.count, reported=none, partial=none))

        changes = {name: less(own, parts.changes[name]) for name, own in self.changes.items()}
        discarded = self.discarded and parts.discarded and less(self.discarded, parts.discarded)
        return replace(self, changes=changes, discarded=discarded)

    def weeks(self, vintage: Vintage, last_day: int, count: int) -> Floats:
        """By region and age, the cases of so many weeks back from `last_day`."""
        cases = self.changes["cases"]
        rows = np.flatnonzero(vintage.sees(cases) & (cases.day <= last_day) & (cases.day > last_day - 7 * count))
        cell = cases.row[rows] * count + (last_day - cases.day[rows]) // 7
        return np.bincount(cell, cases.count[rows], len(self.regions) * count).reshape(-1, count).astype(float)

    def gives(self, vintage: Vintage, measure: str, days: Ints) -> Bools:
        """For each of some days, whether a list speaks for a measure on it."""
        found = np.zeros(days.shape, bool)
        for span in self.spans.get(vintage.as_of, ()):
            found[(days >= span.first) & (days <= span.last)] = measure not in span.lacks
        return found

    def at(self, cut: Cut) -> Panel:
        """A region that the vintage lacks has nothing reported. One that it has only later is there, at zero."""
        vintage, last_day = cut.vintage, cut.last_day
        seen = {name: vintage.sees(c) & (c.day <= last_day) for name, c in self.changes.items()}
        start = min(int(c.day[seen[name]].min(initial=last_day)) for name, c in self.changes.items())
        shape = (len(self.regions), last_day - start + 1)
        daily, reported = {}, {}
        partial = np.zeros(shape[0], bool)
        for name, changes in self.changes.items():
            rows = changes.row[seen[name]].astype(np.int64)
            cell = rows * shape[1] + (changes.day[seen[name]] - start)
            total, said = (
                np.bincount(cell, values[seen[name]], shape[0] * shape[1]).reshape(shape)
                for values in (changes.count, changes.reported)
            )
            daily[name], reported[name] = total.astype(float), said > 0
            if self.spans:
                reported[name] = np.logical_or.accumulate(reported[name], axis=1) & self.gives(
                    vintage, name, np.arange(start, last_day + 1)
                )
            partial |= np.bincount(rows, changes.partial[seen[name]], shape[0]) > 0
        for name in daily:
            daily[name][partial], reported[name][partial] = 0.0, False
        for name in MEASURES if vintage.entered_before is None else ():
            own = self.changes[name]
            later = np.flatnonzero(own.day > last_day)
            holds = np.bincount(own.row[later], own.reported[later] * (own.as_of[later] <= vintage.as_of), shape[0]) > 0
            reported[name][holds & ~reported[name].any(axis=1), -1] = True
        population = self.populations[vintage.as_of]
        weekly = frozenset(name for name, day in self.weekly_from.get(vintage.as_of, {}).items() if day <= last_day)
        return Panel(self.regions, self.disease, start, population, daily, reported, bool(self.spans), weekly)
