"""Some places as they stood at one time, with their nowcasts: what every estimator and forecaster starts from.

A view holds only arrays, so it can go to another machine. What follows from them is worked out on first use.
"""

import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.memo import Memo
from ..core.series import Bools, Cut, Floats, History, Ints, Panel
from .base import Series
from .cleaning import Cleaned
from .nowcasting import guard
from .nowcasting.correction import corrected, with_silences_filled
from .nowcasting.delay_model import DelayModels
from .nowcasting.level import Nowcasts
from .nowcasting.nowcast import WEEKS
from .nowcasting.small_places import Shares
from .preparation import incidents
from .preparation.preparing import prepare

HALT_DAYS = 5
"""A list is usually drawn up to three days before its release. After this many without an entry, entry has halted."""
REVISED_SHARE = 0.1
_RECEIVED = Memo(3)
"""In a worker, the last job's view with its pool and its parent."""


@dataclass(eq=False)
class View:
    """`by_day` has the nowcasts of the weeks that end on each day in use, and `is_unsettled` is `lacks_last_year` then.

    `history` has only the weeks that a nowcast reads. The arrays are by place, as in `Level`. `learns_from` is the
    pool, if that is other places, and `parent` those that they may borrow from.
    """

    history: History
    published: Panel
    cut: Cut
    last_report: int
    last_whole_week: int
    by_day: dict[int, Nowcasts]
    is_unsettled: dict[int, bool]
    delay_models: DelayModels | None
    parent_rows: Ints
    is_parent: Bools
    smallness: dict[str, Floats]
    shares: dict[str, Shares]
    learns_from: "View | None" = None
    parent: "View | None" = None
    memo: Memo = field(default_factory=Memo, init=False)
    made: Memo = field(default_factory=Memo, init=False)
    """What the forecasters have made of it."""
    token: str = field(default_factory=lambda: uuid.uuid4().hex, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (vars(self),)

    @property
    def pool(self) -> "View":
        return self.learns_from or self

    def nowcasts(self, last_day: int | None = None) -> Nowcasts:
        """Of the weeks that end on a day and before: by default the last."""
        return self.by_day[self.last_report if last_day is None else last_day]

    @property
    def corrected(self) -> Panel:
        """Each quiet place ends where it fell silent. Estimates rest on nothing else."""
        return self.memo.get("corrected", lambda: corrected(self.published, self.nowcasts()))

    @property
    def panel(self) -> Panel:
        """The same with those silences estimated, for a forecast to start from."""
        return self.memo.get("panel", lambda: with_silences_filled(self.corrected, self.nowcasts()))

    def signs(self, measure: str, panel: Panel) -> incidents.Signs:
        """For a panel of some of the places."""
        return incidents.signs(panel, panel if panel.is_line_list else self.pool.published, measure)

    def mended(self, measure: str, is_filled: bool = True) -> incidents.Mended:
        """Of `panel`, or else of `corrected`."""
        panel = self.panel if is_filled else self.corrected
        return self.memo.get(
            ("mended", measure, panel is self.corrected),
            lambda: incidents.mend(panel, measure, self.signs(measure, panel), self.cut.raw),
        )

    def flags(self, measure: str, last_day: int | None = None) -> np.ndarray:
        """By place, the caveat on the week that ends on a day, or an empty text."""
        if (nowcast := self.nowcasts(last_day).get(measure)) is None:
            return np.full(len(self.history.regions), "uncorrected_delay" if self.published.is_line_list else "")
        flags = self.memo.get((measure, nowcast.last_day), lambda: guard.flags(nowcast, self.published, measure))
        return np.where(flags == "", "uncorrected_delay", flags) if self.is_unsettled[nowcast.last_day] else flags

    def has_trend(self, last_day: int | None = None) -> Bools:
        """By place: whether that week's cases are known well enough to call a trend."""
        nowcast = self.nowcasts(last_day).get("cases")
        return np.asarray(~np.isin(self.flags("cases", last_day), guard.BLIND) & (not nowcast or nowcast.doubt == ""))

    def incidents_of(self, measure: str, row: int) -> list[incidents.Incident]:
        """One place's reporting incidents, oldest first."""
        panel = self.corrected
        found = list(incidents.listed(panel.daily[measure][row], self.mended(measure, False), row, panel.start))
        if (late := self.nowcasts().get(measure)) is None or not late.has_delays[row]:
            return found
        halted, drawn = int(late.halted_weeks[row]), int(late.drawn[row])
        first, end = drawn - 7 * halted, drawn + int(late.days_without_entry[row])
        if end - first >= HALT_DAYS:
            usual = float(late.median[row, halted : halted + WEEKS].mean())
            action, size = "the weeks since are estimated from those before", -round(usual * (end - first) / 7)
            found += [incidents.Incident(first, end - 1, "entry_halt", size, action)] * (
                usual >= incidents.MIN_LISTED_CASES
            )
        excess = late.reported[row, :WEEKS] - late.median[row, :WEEKS]
        if excess[0] > max(REVISED_SHARE * late.reported[row, 0], incidents.MIN_LISTED_CASES):
            first, action = late.last_day - 7 * WEEKS + 1, "the nowcast takes the usual revision off"
            found.append(incidents.Incident(first, late.last_day, "revised_down", round(excess.sum()), action))
        return found

    def prepared(self, since: int | None = None) -> list[tuple[Series, dict[str, Cleaned]]]:
        """Each place as the estimators take it, from a day on, with the wider one that it may borrow from."""
        wider = self.parent or self.pool
        is_wanted = not set(self.history.parents.values()).isdisjoint(wider.history.regions)
        parents = wider.memo.get("series", lambda: {s.region: s for s, _ in wider._prepared(None)}) if is_wanted else {}
        return [
            (replace(series, parent=parents.get(self.history.parents.get(series.region, ""))), cleaned)
            for series, cleaned in self._prepared(since)
        ]

    def _prepared(self, since: int | None) -> Iterator[tuple[Series, dict[str, Cleaned]]]:
        published, panel = (whole.since(since or whole.start) for whole in (self.published, self.corrected))
        late, mended = (
            self.nowcasts().get("cases"),
            self.mended("cases", False).since(panel.start - self.corrected.start),
        )
        correction = late.by_day(panel.start, panel.days) if late and late.is_estimated.any() else None
        return (prepare(panel, row, self.cut.raw, published, correction, mended) for row in range(len(panel.regions)))


def _received(fields: dict[str, Any]) -> View:
    """A worker that has the view already keeps what it has worked out from it."""
    view = object.__new__(View)
    vars(view).update(fields)
    return _RECEIVED.get(view.token, lambda: view)
