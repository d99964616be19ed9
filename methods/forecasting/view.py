"""Some regions as they stood at one time: as published, and corrected for reporting delay.

Estimates and forecasts both start from a view. What a pool or a parent teaches is worked out once, on first use, and
kept with its history, so that a thousand towns cost their state's model only once.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.days import week_end
from ...core.memo import Memo
from ...core.series import Floats, History, Ints, Panel, Vintage
from ..base import Series
from ..nowcasting import guard
from ..nowcasting.account import WEEKS, Account
from ..nowcasting.correction import corrected, with_silences_filled
from ..nowcasting.nowcast import Nowcaster
from ..preparation import incidents
from ..preparation.cleaning import Cleaned
from ..preparation.preparing import prepare
from ..probability.quantiles import MEASURES
from . import accounting, small_places

HALT_DAYS = 5
"""A list is usually drawn up to three days before its release. After this many without an entry, entry has halted."""
REVISED_SHARE = 0.1


class Cut(NamedTuple):
    """What a view sees: the vintage's counts up to `last_day`, and none dated after `until`.

    With `starts_late`, a series that the release has only for later days is there, at zero, to be forecast.
    """

    vintage: Vintage
    last_day: int
    raw: bool = False
    until: int | None = None
    starts_late: bool = True


def view_of(history: History, pool: History, parents: History | None, cut: Cut) -> "View":
    """`pool` holds the regions to learn from, and `parents` those named in `history.parents`."""
    parent = _teacher(parents, None, cut) if parents else None
    teacher = _teacher(pool, parent, cut)
    if history is pool and teacher.history.regions == history.regions:
        return teacher
    return View(history if cut.until is None else history.until(cut.until), cut, teacher, parent)


def _teacher(history: History, parent: "View | None", cut: Cut) -> "View":
    def make() -> View:
        seen = history if cut.until is None else history.until(cut.until)
        return View(seen.with_cases(cut.vintage, cut.last_day), cut, None, parent)

    return history.memo.get((cut, parent is not None), make)


@dataclass(eq=False)
class View:
    history: History
    cut: Cut
    teacher: "View | None" = None
    parent: "View | None" = None

    def __post_init__(self) -> None:
        self.memo = Memo()

    @property
    def pool(self) -> "View":
        return self.teacher or self

    @property
    def raw(self) -> bool:
        return self.cut.raw

    @property
    def published(self) -> Panel:
        return self.memo.get("published", self._published)

    def _published(self) -> Panel:
        vintage = self.cut.vintage
        panel = self.history.panel(vintage, self.cut.last_day)
        if self.cut.starts_late and vintage.entered_before is None:
            for measure in MEASURES:
                if not (has := panel.has(measure)).all():
                    panel.reported[measure][self.history.holds(vintage, measure) & ~has, -1] = True
        return panel

    @property
    def heard(self) -> Panel:
        """Corrected, with each quiet place ending where it fell silent. Estimates rest on nothing else."""
        return self.memo.get("heard", lambda: corrected(self.published, self.accounts()))

    @property
    def panel(self) -> Panel:
        """The same with those silences estimated, for a forecast to start from."""
        return self.memo.get("panel", lambda: with_silences_filled(self.heard, self.accounts()))

    def signs(self, measure: str, panel: Panel | None = None) -> incidents.Signs:
        """For this view's regions, or for a panel of some of them."""
        return incidents.signs(panel or self.panel, self.pool.published, measure)

    def mended(self, measure: str, is_heard: bool = False) -> incidents.Mended:
        """Of `panel`, or else of `heard`."""
        panel = self.heard if is_heard else self.panel
        return self.memo.get(
            ("mended", measure, is_heard), lambda: incidents.mend(panel, measure, self.signs(measure, panel), self.raw)
        )

    def flags(self, measure: str, last_day: int | None = None) -> np.ndarray:
        """By region, the caveat on the week that ends on a day, or an empty text."""
        if (account := self.accounts(last_day).get(measure)) is None:
            return np.full(len(self.history.regions), "uncorrected_delay" if self.published.is_line_list else "")
        flags = self.memo.get(("flags", measure, last_day), lambda: guard.flags(account, self.published, measure))
        if self.published.is_line_list and self.nowcaster(last_day).lacks_last_year:
            return np.where(flags == "", "uncorrected_delay", flags)
        return flags

    def incidents_of(self, measure: str, row: int) -> list[incidents.Incident]:
        """One region's reporting incidents, oldest first."""
        panel = self.heard
        found = list(incidents.listed(panel.daily[measure][row], self.mended(measure, True), row, panel.start))
        if (late := self.accounts().get(measure)) is None or not late.has_delays:
            return found
        usual = float(late.median[row, late.halted_weeks[row] : late.halted_weeks[row] + WEEKS].mean())
        first, end = late.drawn - 7 * int(late.halted_weeks[row]), late.drawn + late.days_without_entry
        if end - first >= HALT_DAYS and usual >= incidents.MIN_LISTED_CASES:
            action = "the weeks since are estimated from those before"
            found.append(incidents.Incident(first, end - 1, "entry_halt", -round(usual * (end - first) / 7), action))
        excess = late.reported[row, :WEEKS] - late.median[row, :WEEKS]
        if excess[0] > max(REVISED_SHARE * late.reported[row, 0], incidents.MIN_LISTED_CASES):
            first, action = late.last_day - 7 * WEEKS + 1, "the nowcast takes the usual revision off"
            found.append(incidents.Incident(first, late.last_day, "revised_down", round(excess.sum()), action))
        return found

    def prepared(self, since: int | None = None) -> Iterator[tuple[Series, dict[str, Cleaned]]]:
        """Each region as the estimators take it, from a day on, with the wider region that it may borrow from."""
        wider = self.parent or self.pool
        is_wanted = not set(self.history.parents.values()).isdisjoint(wider.history.regions)
        parents = wider.memo.get("series", lambda: {s.region: s for s, _ in wider._prepared(None)}) if is_wanted else {}
        for series, cleaned in self._prepared(since):
            yield replace(series, parent=parents.get(self.history.parents.get(series.region, ""))), cleaned

    def _prepared(self, since: int | None) -> Iterator[tuple[Series, dict[str, Cleaned]]]:
        published, panel = (whole.since(since or whole.start) for whole in (self.published, self.heard))
        late, mended = self.accounts().get("cases"), self.mended("cases", True).since(panel.start - self.heard.start)
        correction = (
            late.by_day(panel.start, panel.days) if late and (late.has_delays or late.is_behind.any()) else None
        )
        return (prepare(panel, row, self.raw, published, correction, mended) for row in range(len(panel.regions)))

    @property
    def parent_rows(self) -> Ints:
        """By region, its parent's row in `parent`, or -1. One that is covered in part has no counts there."""
        return self.memo.get("parent rows", self._parent_rows)

    def _parent_rows(self) -> Ints:
        if self.parent is None:
            return np.full(len(self.history.regions), -1)
        has_cases = self.parent.published.daily["cases"].sum(axis=1) > 0
        rows = {region: row for row, region in enumerate(self.parent.history.regions) if has_cases[row]}
        return np.array([rows.get(self.history.parents.get(region, ""), -1) for region in self.history.regions])

    def smallness(self, measure: str) -> Floats:
        """By region, how far it is to be judged as a share of its parent, from 0 to 1."""
        if self.parent is None:
            return np.zeros(len(self.history.regions))
        has_parent = (self.parent_rows >= 0) & self.parent.published.has(measure)[self.parent_rows]
        return (
            self.memo.get(("smallness", measure), lambda: small_places.smallness(self.published, measure)) * has_parent
        )

    def shares(self, measure: str) -> small_places.Shares:
        """Each region's share of its parent's count. Both are taken as published, and so as equally late."""

        def learn() -> small_places.Habits:
            weeks = small_places.HISTORY_WEEKS + small_places.TRIAL_WEEKS
            return small_places.learn_habits(*self.pool._beside_parent(measure, weeks))

        habits = self.pool.memo.get(("habits", measure), learn)
        return small_places.shares(*self._beside_parent(measure, small_places.HISTORY_WEEKS), habits)

    def _beside_parent(self, measure: str, weeks: int) -> tuple[Floats, Floats]:
        assert self.parent is not None
        own, parent = (view.published.weeks(measure, self.cut.last_day, weeks) for view in (self, self.parent))
        if (wider := self.parent.accounts().get(measure)) is not None:
            overdue = accounting.as_small_places_see(self, measure, wider).reported - wider.reported
            parent = parent + np.pad(overdue, ((0, 0), (0, weeks - overdue.shape[1])))
        has_parent = (self.parent_rows >= 0)[:, None]
        return own * has_parent, parent[self.parent_rows] * has_parent

    def accounts(self, last_day: int | None = None) -> dict[str, Account]:
        """Per measure, of the weeks that end on a day and before: by default the last.

        A case list has one only where its delays can be seen.
        """
        if self.raw:
            return {}
        day = self.last_report if last_day is None else last_day
        return self.memo.get(("accounts", day), lambda: accounting.accounts(self, day))

    @property
    def last_report(self) -> int:
        """A list's latest days are merely incomplete. Another source's days still to come are for a forecast."""

        def find() -> int:
            panel = self.pool.published
            days = np.flatnonzero(panel.reported["cases"].any(axis=0))
            own = panel.start + int(days[-1]) if len(days) and not panel.is_line_list else self.cut.last_day
            return max(own, self.parent.last_report) if self.parent else own

        return self.pool.memo.get("last report", find)

    @property
    def last_whole_week(self) -> int:
        """The Saturday that ends it. A weekly row stands for the week that it is dated in, so there it is that date."""

        def find() -> int:
            panel, last = self.pool.published, self.last_report
            days = np.flatnonzero(panel.reported["cases"].any(axis=0))
            if panel.is_line_list and len(days):
                return week_end(panel.start + int(days[-1]) - 6)
            if "cases" not in panel.weekly:
                return week_end(last - 6)
            return last if last <= self.cut.vintage.as_of else last - 7

        return self.pool.memo.get("last whole week", find)

    def nowcaster(self, last_day: int | None = None) -> Nowcaster:
        pool, day = self.pool, self.last_report if last_day is None else last_day
        return pool.memo.get(("nowcaster", day), lambda: Nowcaster(pool.history, self.cut.vintage, day))
