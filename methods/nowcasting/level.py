"""The nowcast of one level's places, each by itself: the usual delays, and then the places that have gone quiet."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.days import week_end
from ...core.memo import Memo
from ...core.series import MEASURES, Bools, Cut, Floats, History, Ints, Panel
from . import ladder, quiet, small_places
from .delay_model import DelayModels
from .nowcast import AGES, WEEKS, Nowcast

Nowcasts = dict[str, Nowcast]
"""By measure. A case list has one only where its delays can be seen."""


@dataclass(eq=False)
class Level:
    """Places that learn from those in `pool_rows`, and may borrow from `parent`. `learn` gives a day's delay models."""

    history: History
    pool_rows: Ints
    cut: Cut
    parent: "Level | None"
    learn: Callable[[int], DelayModels]

    def __post_init__(self) -> None:
        self.published, self._memo = self.history.at(self.cut), Memo()
        self._report_days = np.flatnonzero(self.published.reported["cases"][self.pool_rows].any(axis=0))
        self._report_days += self.published.start

    @cached_property
    def last_report(self) -> int:
        """A list's latest days are merely incomplete. Another source's days still to come are for a forecast."""
        is_told = len(self._report_days) and not self.published.is_line_list
        own = int(self._report_days[-1]) if is_told else self.cut.last_day
        return max(own, self.parent.last_report) if self.parent else own

    @property
    def last_whole_week(self) -> int:
        """The Saturday that ends it. A weekly row stands for the week that it is dated in, so there it is that date."""
        if self.published.is_line_list and len(self._report_days):
            return week_end(int(self._report_days[-1]) - 6)
        if "cases" not in self.published.weekly:
            return week_end(self.last_report - 6)
        return self.last_report - 7 * (self.last_report > self.cut.vintage.as_of)

    @cached_property
    def parent_rows(self) -> Ints:
        """By place, its parent's row, or -1. A parent that is covered in part has no counts."""
        if self.parent is None:
            return np.full(len(self.history.regions), -1)
        rows = self.parent.history.rows_of(self.history.parents.get(region, "") for region in self.history.regions)
        return np.where(self.parent.published.daily["cases"].sum(axis=1)[rows] > 0, rows, -1)

    def smallness(self, measure: str) -> Floats:
        """By place, how far it is to be judged as a share of its parent, from 0 to 1."""
        if self.parent is None:
            return np.zeros(len(self.history.regions))
        has_parent = (self.parent_rows >= 0) & self.parent.published.has(measure)[self.parent_rows]
        return self._memo.get(measure, lambda: small_places.smallness(self.published, measure) * has_parent)

    @cached_property
    def is_parent(self) -> Bools:
        """By place: it has all of its parent's cases, as Brasília has the Federal District's."""
        if self.parent is None:
            return np.zeros(len(self.history.regions), bool)
        own, parent = self._beside_parent("cases")
        return np.asarray((own == parent).all(axis=1) & (own.sum(axis=1) >= small_places.LARGE_WEEK))

    def _beside_parent(self, measure: str) -> tuple[Floats, Floats]:
        """By place and age in weeks, its counts and its parent's."""

        def make() -> tuple[Floats, Floats]:
            assert self.parent is not None
            weeks, has_parent = small_places.HISTORY_WEEKS + small_places.TRIAL_WEEKS, self.parent_rows[:, None] >= 0
            own, parent = (level.published.weeks(measure, self.cut.last_day, weeks) for level in (self, self.parent))
            return own * has_parent, parent[self.parent_rows] * has_parent

        return self._memo.get(("weeks", measure), make)

    def shares(self, measure: str, wider: Nowcast | None) -> small_places.Shares:
        """Each place's share of its parent's count. Both are taken as published, and so as equally late."""
        own, parent = self._beside_parent(measure)
        pool = own[self.pool_rows], parent[self.pool_rows]
        habits = self._memo.get(("habits", measure), lambda: small_places.learn_habits(*pool))
        own, parent = own[:, : small_places.HISTORY_WEEKS], parent[:, : small_places.HISTORY_WEEKS].copy()
        if wider:
            overdue = self._as_small_places_see(measure, wider).reported - wider.reported
            parent[:, : overdue.shape[1]] += overdue[self.parent_rows]
        return small_places.shares(own, parent, habits)

    def _as_small_places_see(self, measure: str, wider: Nowcast) -> Nowcast:
        rows = self.pool_rows[self.smallness("cases")[self.pool_rows] > 0]
        small = np.zeros((len(wider.median), AGES))
        if wider.late_weeks.any():
            weeks = self.published.take(rows).weeks(measure, wider.last_day, AGES)
            np.add.at(small, self.parent_rows[rows], weeks)
        return small_places.without_late_parts(wider, small)

    def nowcasts(self, day: int, wider: Nowcasts) -> Nowcasts:
        """Of the weeks that end on a day and before. A small place takes a share of its parent's, in `wider`."""
        wider = {name: own for name, own in wider.items() if own.is_estimated.any()}
        is_large = (self.smallness("cases") < 1) | ("cases" not in wider)
        usual = self._as_reported(self.published, day)
        if is_large.all():
            usual |= self._memo.get(("all", day), lambda: self.learn(day)(self.history))
        else:
            rows = np.flatnonzero(is_large)
            own = {name: each.take(rows) for name, each in usual.items()}
            own |= self._memo.get(("large", day), lambda: self.learn(day)(self.history.take(rows)) if len(rows) else {})
            for name, each in wider.items():
                seen, counts = self._as_small_places_see(name, each), self.published.weeks(name, day, AGES)
                usual[name] = small_places.nowcast(counts, self.shares(name, each), seen.take(self.parent_rows))
                usual[name] = usual[name].with_rows(rows, own[name]) if name in own else usual[name]
        return {name: self._with_quiet(self.history, self.published, name, each) for name, each in usual.items()}

    def may_have_late_places(self, day: int) -> bool:
        """A quick look at a list, which errs towards yes. It spares its towns' nowcast if only wholes are wanted."""
        delays = self.learn(day)
        for measure, model in delays.models.items():
            weeks = self.published.weeks(measure, day, quiet.SPAN)
            if len(rows := np.flatnonzero(weeks[:, : AGES + WEEKS].max(axis=1) >= small_places.SMALL_WEEK)):
                _, own = delays.developed(self.history.take(rows), measure)
                usual = ladder.completeness(own, model.ratios)[:, -1]
                if (own.pace[:, -2:] < 1).any() or quiet.empty_weeks(weeks[rows], usual, 2 * quiet.TRICKLE).any():
                    return True
        return False

    def nowcast_of(self, history: History, measure: str, day: int) -> Nowcast | None:
        """Of other counts, as if they were those of large places of this level. Call `nowcasts` first."""
        panel = history.at(self.cut)
        usual = (self._as_reported(panel, day) | self.learn(day)(history, is_published=False)).get(measure)
        return usual and self._with_quiet(history, panel, measure, usual)

    def _as_reported(self, panel: Panel, day: int) -> Nowcasts:
        """What stands as reported if no revision shows. In a list, that is only once the days since show its delays."""
        measures: Collection[str] = MEASURES
        if panel.is_line_list:
            measures = self.learn(self.last_report).models if day < self.last_report else ()
        return {name: Nowcast.of(np.maximum(panel.weeks(name, day, AGES), 0), day) for name in measures}

    def _with_quiet(self, history: History, panel: Panel, measure: str, usual: Nowcast) -> Nowcast:
        vintage, day = self.cut.vintage, usual.last_day
        silent_days, absent = quiet.silences(usual, panel, measure, self.last_report)
        if not panel.is_line_list:
            zeros = quiet.empty_together(usual, history) * (silent_days == 0)
            silent_days, absent = silent_days + 7 * zeros, absent + (np.arange(AGES) < zeros[:, None])
            filled = quiet.filled_in(history, self.history, vintage, measure, day)
            usual = replace(usual, caught_up_weeks=np.maximum(usual.caught_up_weeks, filled))
        elif silent_days.any():
            is_over = quiet.went_on_entering(history, vintage, measure)
            silent_days[is_over], absent[is_over] = 0, 0

        def find_peers() -> Floats:
            rows = self.pool_rows[(silent_days + usual.late_weeks)[self.pool_rows] == 0]
            wholes = [region.rpartition("-")[0] for region in history.regions]
            rows = rows[~np.isin(np.array(history.regions)[rows], wholes)]
            return quiet.peers_level(usual.take(rows), panel.take(rows), measure)

        peers = self._memo.get(("peers", measure, day), find_peers)
        return quiet.estimated(usual, panel, measure, (silent_days, absent), peers)
