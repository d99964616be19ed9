"""How a view's account of its latest weeks is put together: usual delays, then quiet places, then their wholes."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...core.series import Floats, Ints
from ..nowcasting import quiet, wholes
from ..nowcasting.account import AGES, WEEKS, Account
from ..probability.quantiles import MEASURES
from . import small_places

if TYPE_CHECKING:
    from .view import View

PUNCTUAL = 0.6
"""A state's small places are on time if this share of what they were due to send has come."""


def accounts(view: "View", day: int) -> dict[str, Account]:
    return {measure: _with_late_parts(view, measure, day) for measure in _usual(view, day)}


def _with_late_parts(view: "View", measure: str, day: int) -> Account:
    own, pool = _with_quiet_places(view, measure, day), view.pool
    if measure not in _usual(pool, day):
        return own
    return wholes.with_late_parts(
        own, view.history.regions, _with_quiet_places(pool, measure, day), pool.history.regions
    )


def _with_quiet_places(view: "View", measure: str, day: int) -> Account:
    def make() -> Account:
        account, found = _usual(view, day)[measure], _silences(view, measure, day)
        filled = quiet.filled_in(view.history, view.pool.history, view.cut.vintage, measure, day)
        account = replace(account, caught_up_weeks=np.maximum(account.caught_up_weeks, filled))
        peers = view.pool.memo.get(("peers", measure, day), lambda: _peers_level(view.pool, measure, day))
        return quiet.estimated(account, view.published, measure, found, peers)

    return view.memo.get(("quiet", measure, day), make)


def _silences(view: "View", measure: str, day: int) -> tuple[Ints, Floats]:
    def make() -> tuple[Ints, Floats]:
        days, absent = quiet.silences(_usual(view, day)[measure], view.published, measure, view.last_report)
        if view.published.is_line_list and days.any():
            is_over = quiet.went_on_entering(view.history, view.cut.vintage, measure)
            days[is_over], absent[is_over] = 0, 0
        return days, absent

    return view.memo.get(("silences", measure, day), make)


def _peers_level(view: "View", measure: str, day: int) -> Floats:
    if (account := _usual(view, day).get(measure)) is None:
        return np.zeros(quiet.SPAN)
    is_punctual = (_silences(view, measure, day)[0] == 0) & (account.late_weeks == 0)
    is_punctual &= ~np.isin(view.history.regions, [name.rpartition("-")[0] for name in view.history.regions])
    return quiet.peers_level(account, view.published, measure, is_punctual)


def _usual(view: "View", day: int) -> dict[str, Account]:
    """With the usual late reports: by each region's own delays, or for a small one as a share of its parent's."""

    def make() -> dict[str, Account]:
        panel, wider = view.published, view.parent.accounts(day) if view.parent else {}
        plain = {name: Account.as_reported(panel, name, day) for name in _taken_as_whole(view, day)}
        wider = {name: own for name, own in wider.items() if own.has_delays or own.is_behind.any()}
        if "cases" not in wider or not (is_small := view.smallness("cases") == 1).any():
            return plain | view.nowcaster(day)(view.history)
        results = {measure: _from_parent(view, measure, account, day) for measure, account in wider.items()}
        large = np.flatnonzero(~is_small)
        ladders = view.nowcaster(day)(view.history.take(large.tolist())) if len(large) else {}
        for measure in results:
            own, rows = (ladders[measure], slice(None)) if measure in ladders else (plain.get(measure), large)
            if own is not None:
                arrays = {name: v[rows] for name, v in vars(own).items() if isinstance(v, np.ndarray)}
                results[measure] = results[measure].with_rows(large, **arrays)
        return plain | results

    return view.memo.get(("usual", day), make)


def _taken_as_whole(view: "View", day: int) -> Collection[str]:
    """The measures that stand as reported if no revision shows. In a list, only once the days since show its delays."""
    if not view.published.is_line_list:
        return MEASURES
    return view.nowcaster().lessons.keys() if day < view.last_report else ()


def _from_parent(view: "View", measure: str, wider: Account, day: int) -> Account:
    """Each place gains its share of what its parent still lacks. Its cases are as likely to go as the parent's."""
    rows, shares, wider = view.parent_rows, view.shares(measure), as_small_places_see(view, measure, wider)
    reported = np.maximum(view.published.weeks(measure, day, wider.median.shape[1]), 0)
    standing = wider.reported * (1 - wider.to_be_discarded)
    stays = np.clip((np.minimum(wider.median, standing) + 1e-9) / (wider.reported + 1e-9), 0, 1)[rows]
    lacking, variance = small_places.moments_of_excess(wider.quantiles, standing[:, :WEEKS])
    return replace(
        wider,
        quantiles=shares.quantiles(lacking[rows], variance[rows], 1.0, reported[:, :WEEKS], stays[:, :WEEKS]),
        # The mean, since a median of zero for every town would not add up to their state.
        median=stays * reported + shares.mean[:, None] * np.maximum(wider.median - standing, 0)[rows],
        reported=reported,
        completeness=wider.completeness[rows],
        usual=wider.usual[rows],
        to_be_discarded=wider.to_be_discarded[rows],
        halted_weeks=wider.halted_weeks[rows],
        silent_days=np.zeros(len(rows), int),
        late_weeks=wider.late_weeks[rows],
        caught_up_weeks=wider.caught_up_weeks[rows],
        late_parts=np.zeros(len(rows)),
    )


def _late_for_large_places(view: "View", measure: str, wider: Account) -> Ints:
    """The rows of the parents that are late though their small places are on time."""
    pool, small = view.pool, np.zeros(wider.median.shape)
    if wider.late_weeks.any():
        is_small = (pool.smallness("cases") > 0) & (pool.parent_rows >= 0)
        np.add.at(small, pool.parent_rows[is_small], pool.published.weeks(measure, wider.last_day, AGES)[is_small])
    is_late, is_before = np.arange(AGES) < wider.late_weeks[:, None], np.arange(AGES) > wider.late_weeks[:, None]
    share = (small * is_before).sum(axis=1) / ((wider.reported * is_before).sum(axis=1) + 1e-9)
    due = share * (wider.median * wider.usual * is_late).sum(axis=1)
    return np.flatnonzero((due > 0) & ((small * is_late).sum(axis=1) >= PUNCTUAL * due))


def as_small_places_see(view: "View", measure: str, wider: Account) -> Account:
    """The parents' account, as if those that are late for their large places alone had only the usual delays."""
    rows, usual = _late_for_large_places(view, measure, wider), np.minimum(wider.usual, 1)
    reported = np.maximum(wider.reported, wider.median * usual)[rows]
    return wider.with_rows(
        rows, reported=reported, completeness=usual[rows], halted_weeks=0 * rows, late_weeks=0 * rows
    )
