"""From a disease's counts to all of its answers. Nothing here reads a file or a database.

1. Prepare: cut the counts to what was known, and keep the weeks that a nowcast reads.
2. Nowcast each level, with delays that are learned once.
3. Add up, from the towns to the country. Steps 1 to 3 are the `Nowcaster`'s.
4. Slice that into views, and hand each to a job: indicators and Rt, or forecasts.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ..core.days import week_end
from ..core.memo import Memo
from ..core.series import MEASURES, Cut, Group, History, Ints, Vintage
from .base import MethodSettings
from .jobs import EstimateJob, ForecastJob
from .nowcasting.bottom_up import Nowcaster
from .view import View

Counts = Mapping[Group, History]
Job = EstimateJob | ForecastJob


class Question(NamedTuple):
    """One job's work. `rows` says, by cut and method, for which of `regions`. Thin ones need only recent weeks."""

    kind: Literal["estimate", "forecast", "backtest"]
    group: Group
    regions: tuple[str, ...]
    is_thin: bool
    settings: Mapping[str, MethodSettings]
    rows: Mapping[Cut, Mapping[str, Sequence[int]]]


@dataclass(eq=False)
class Pipeline:
    """`doubts` are, by cut, as in `Nowcaster`."""

    counts: Counts
    doubts: Mapping[Cut, Mapping[str, str]] = field(default_factory=dict)
    _in_use: dict[Cut, "Views"] = field(default_factory=dict)
    _models: dict[Vintage, Memo] = field(default_factory=lambda: defaultdict(Memo))

    def answers(self, questions: Sequence[Question]) -> Iterator[tuple[Question, Job]]:
        """Each question with the job that answers it, on any thread or machine. The latest cut comes first."""
        questions = sorted(questions, key=lambda q: (-max(cut.last_day for cut in q.rows), str(q.group), q.regions))
        wanted: dict[Cut, dict[Group, set[str]]] = defaultdict(lambda: defaultdict(set))
        last_use = {}
        for number, question in enumerate(questions):
            for cut in question.rows:
                wanted[cut][question.group].update(question.regions)
                last_use[cut.vintage] = number
        for number, question in enumerate(questions):
            work = [(self._at(cut, wanted[cut]).of(*question[1:4]), rows) for cut, rows in question.rows.items()]
            if question.kind == "estimate":
                yield question, EstimateJob(*work[0], question.settings, question.is_thin)
            else:
                yield question, ForecastJob(work, question.settings)
            for cut in [cut for cut in self._in_use if last_use.get(cut.vintage, 0) <= number]:
                del self._in_use[cut]
                self._models.pop(cut.vintage, None)

    def doubts_at(self, cut: Cut) -> dict[str, str]:
        """By place, the `doubts` for a disease whose cases are among this one's."""
        return self._at(cut, {group: own.regions for group, own in self.counts.items()}).nowcaster.every_doubt()

    def _at(self, cut: Cut, wanted: Mapping[Group, Collection[str]]) -> "Views":
        if cut not in self._in_use:
            nowcaster = Nowcaster(self.counts, cut, wanted, self._models[cut.vintage], self.doubts.get(cut, {}))
            self._in_use[cut] = Views(nowcaster)
        return self._in_use[cut]


@dataclass(eq=False)
class Views:
    """Slices of one cut's nowcast. Jobs that get the same view, pool or parent share what is worked out from it."""

    nowcaster: Nowcaster
    _shared: Memo = field(default_factory=lambda: Memo(3))
    _latest: Memo = field(default_factory=lambda: Memo(1))

    def of(self, group: Group, regions: tuple[str, ...], is_thin: bool = False) -> View:
        level = self.nowcaster.level(group)
        rows = level.history.rows_of(regions)
        if not is_thin and np.array_equal(rows, level.pool_rows):
            return self._pool(group)
        if not is_thin and group.level == "state" and regions == level.history.regions:
            return self._whole(group)
        return self._latest.get((group, regions, is_thin), lambda: self._view(group, rows, is_thin, self._pool(group)))

    def _pool(self, group: Group) -> View:
        return self._shared.get(("pool", group), lambda: self._view(group, self.nowcaster.level(group).pool_rows))

    def _whole(self, group: Group) -> View:
        rows, pool = np.arange(len(self.nowcaster.level(group).history.regions)), self._pool(group)
        is_pool = len(rows) == len(pool.history.regions)
        return pool if is_pool else self._shared.get(group, lambda: self._view(group, rows, False, pool))

    def _view(self, group: Group, rows: Ints, is_thin: bool = False, pool: View | None = None) -> View:
        nowcaster, cut = self.nowcaster, self.nowcaster.cut
        level, wider, whole = nowcaster.level(group), nowcaster.wider(group), nowcaster.counts[group]
        history = level.history.take(rows)
        days = {level.last_report, level.last_whole_week, week_end(cut.last_day - 6)}
        parents = nowcaster.nowcasts(wider, level.last_report) if wider else {}
        return View(
            history=history,
            published=level.published.take(rows)
            if is_thin
            else whole.take(whole.rows_of(history.regions)).until(cut.until).at(cut),
            cut=cut,
            last_report=level.last_report,
            last_whole_week=level.last_whole_week,
            by_day={day: {m: own.take(rows) for m, own in nowcaster.nowcasts(group, day).items()} for day in days},
            is_unsettled={
                day: bool(history.spans) and not cut.raw and level.learn(day).lacks_last_year for day in days
            },
            delay_models=None if cut.raw or pool else level.learn(level.last_report),
            parent_rows=level.parent_rows[rows],
            is_parent=level.is_parent[rows],
            smallness={measure: level.smallness(measure)[rows] for measure in MEASURES},
            shares={m: level.shares(m, parents.get(m)).take(rows) for m in (MEASURES if wider else ())},
            learns_from=pool,
            parent=wider and self._whole(wider),
        )


def view_of(history: History, cut: Cut) -> View:
    """Of some places that have no others above or below them."""
    return Views(Nowcaster({Group("other"): history}, cut, {})).of(Group("other"), history.regions)
