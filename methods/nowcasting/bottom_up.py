"""The nowcast of all of a disease's places: each by itself, and then added up from the towns to the country.

A small place borrows from its state, and that state is corrected for its late towns. So the towns are taken twice.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.days import week_end
from ...core.memo import Memo
from ...core.series import Cut, Group, History, Ints
from . import guard, wholes
from .delay_model import DelayModels
from .delays import WINDOW_DAYS
from .level import Level, Nowcasts
from .nowcast import AGES, FLAG, WEEKS
from .small_places import SMALL_WEEK

POOL_SIZE = 250
"""The most places of a level that a model learns from in full."""
SAMPLE_SIZE = 120
"""How many it learns from in a larger level. Most of those are towns too small to show much."""
_PARTS = {
    "country": ("state",),
    "state": ("municipality", "state"),  # a lone country stands among its states
    "health_macroregion": ("municipality",),
    "health_region": ("municipality",),
}


@dataclass(eq=False)
class Nowcaster:
    """Works out, once each, what the `wanted` places need. None of their results depends on which others are wanted.

    `models` keeps the delay models, for other cuts of the same vintage. `doubts` has, by place, what is wrong with the
    reporting of a wider disease that holds this one's cases.
    """

    counts: Mapping[Group, History]
    cut: Cut
    wanted: Mapping[Group, Collection[str]]
    models: Memo = field(default_factory=Memo)
    doubts: Mapping[str, str] = field(default_factory=dict)
    _memo: Memo = field(default_factory=Memo)

    def wider(self, group: Group) -> Group | None:
        """The states, for a level below them, and all ages for one."""
        wider = Group(group.level if group.age_group else "state")
        has_one = group.age_group or group.level not in ("country", "state", "other")
        return wider if has_one and wider in self.counts else None

    def level(self, group: Group) -> Level:
        def make() -> Level:
            cut, history, wider = self.cut, self.counts[group].until(self.cut.until), self.wider(group)
            pool, rows = _pool(history, cut), np.arange(len(history.regions))
            # A table's town may lack a row at any size. A list's shows that it is late only if it was busy.
            if group.level == "municipality" and history.spans and group not in map(self.wider, self.counts):
                is_busy = history.weeks(cut.vintage, cut.last_day, AGES + WEEKS).max(axis=1) >= SMALL_WEEK
                rows = np.unique(np.r_[rows[is_busy], pool, history.rows_of(self.wanted.get(group, ()))])
            history, pool = history.take(rows).since(cut.last_day - WINDOW_DAYS, cut), np.searchsorted(rows, pool)
            models, key = self.models, (group, cut.until, tuple(rows[pool].tolist()))

            def learn(day: int) -> DelayModels:
                return models.get((key, day), lambda: DelayModels(history.take(pool), cut.vintage, day))

            return Level(history, pool, cut, wider and self.level(wider), learn)

        return self._memo.get(group, make)

    def _alone(self, group: Group, day: int) -> Nowcasts:
        """Before any place has been corrected for its parts."""
        wider = self.wider(group)
        return self._memo.get(
            ("alone", group, day), lambda: self.level(group).nowcasts(day, self._alone(wider, day) if wider else {})
        )

    def nowcasts(self, group: Group, day: int) -> Nowcasts:
        """Of the weeks that end on a day and before."""
        return {} if self.cut.raw else self._memo.get((group, day), lambda: self._added_up(group, day))

    def _added_up(self, group: Group, day: int) -> Nowcasts:
        level, wider = self.level(group), self.wider(group)
        parents = self.nowcasts(wider, day) if wider else {}
        is_raised = any(own.late_parts.any() for own in parents.values())
        found = dict(level.nowcasts(day, parents) if is_raised else self._alone(group, day))
        for parts in (group._replace(level=name) for name in _PARTS.get(group.level, ())):
            if parts in self.counts and self._may_matter(parts, day, found):
                own = (
                    found if parts == group else (self.nowcasts if parts.level == "state" else self._alone)(parts, day)
                )
                for measure in sorted(found.keys() & own.keys()):
                    found[measure] = wholes.added_up(level, found[measure], self.level(parts), own[measure], measure)
        # Not every town is counted by age or by virus, so those cannot be corrected for one that is late.
        doubt = np.array([self.doubts.get(region, "") for region in level.history.regions], FLAG)
        if group.age_group and "cases" in parents:
            theirs = guard.doubts(parents["cases"])[level.parent_rows]
            doubt = np.where((theirs != "") & (level.parent_rows >= 0), theirs, doubt)
        same = np.flatnonzero(level.is_parent)
        for measure, each in found.items():
            each = replace(each, doubt=np.where((doubt == "") | (guard.doubts(each) != ""), each.doubt, doubt))
            is_shared = len(same) and measure in parents
            found[measure] = each.with_rows(same, parents[measure].take(level.parent_rows[same])) if is_shared else each
        return found

    def _may_matter(self, parts: Group, day: int, found: Nowcasts) -> bool:
        is_spared = parts.level == "municipality" and parts not in self.wanted and bool(self.counts[parts].spans)
        is_spared = is_spared and not any(own.late_weeks.any() for own in found.values())
        return not is_spared or self._memo.get(("late", day), lambda: self.level(parts).may_have_late_places(day))

    def every_doubt(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for group in (group for group in self.counts if not group.age_group):
            level = self.level(group)
            for day in (level.last_whole_week, level.last_report):
                if own := self.nowcasts(group, day).get("cases"):
                    pairs = zip(level.history.regions, guard.doubts(own).tolist(), strict=True)
                    found |= {region: doubt for region, doubt in pairs if doubt}
        return found


def _pool(history: History, cut: Cut) -> Ints:
    """The rows to learn from: all that had cases by then or, of many, a spread of ranks that favours the top."""
    rows = history.with_cases(cut.vintage, cut.last_day)
    if len(history.regions) <= POOL_SIZE:
        return rows
    cases = history.weeks(cut.vintage, week_end(cut.last_day - 6), WINDOW_DAYS // 7 - WEEKS).sum(axis=1)[rows]
    ranked = rows[np.argsort(-cases, kind="stable")[: max(np.count_nonzero(cases > 0), 1)]]
    ranks = (np.geomspace(1, max(len(ranked) - SAMPLE_SIZE, 0) + 1, SAMPLE_SIZE) - 1 + np.arange(SAMPLE_SIZE)).astype(
        int
    )
    return np.unique(ranked[ranks[ranks < len(ranked)]])
