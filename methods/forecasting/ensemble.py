"""The forecast that the product stands behind: its members, weighted by their record on the source."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.series import MEASURES, Floats
from .. import sir_tv
from ..base import MethodSettings
from ..nowcasting import small_places
from ..probability.quantiles import MEDIAN, is_made, widen
from . import baseline, growth, mechanistic, momentum, origin, real_time, record, seasonal
from .base import Forecast, Known
from .disturbance import disturbance, stretched, without_incidents

MAX_CUMULATIVE_DAYS = 30
MEMBERS: dict[str, tuple[Callable[[Known, Any], Forecast], MethodSettings]] = {
    "growth": (growth.forecast, growth.Settings()),
    "seasonal": (seasonal.forecast, seasonal.Settings()),
    "momentum": (momentum.forecast, momentum.Settings()),
    "sir_tv": (mechanistic.forecast_sir_tv, sir_tv.Settings()),
    "baseline": (baseline.forecast, baseline.Settings()),
    "real_time": (real_time.forecast, real_time.Settings()),
}
POWER = 0.5
"""Quantiles are averaged as square roots, so that one member's long upper tail does not become the ensemble's."""
MAX_DISAGREEMENT = 0.6
"""A member's log distance from the others widens the interval only up to this."""


class Settings(MethodSettings):
    pass


def forecast(known: Known, settings: Settings) -> Forecast:
    """Each region's own members, its share of its parent's forecast, or a mean of the two, by its size."""
    result, published = Forecast(known.targets), known.view.published
    smallness = {measure: np.maximum(own, known.view.is_parent) for measure, own in known.view.smallness.items()}
    large = np.flatnonzero(np.min(list(smallness.values()), axis=0, where=_has(known), initial=1) < 1)
    own = _from_members(known.take(large)) if len(large) else None
    for measure, small in smallness.items():
        out = result.blank(measure, len(small))
        if own:
            out[large] = own.quantiles[measure]
        for key, weight in own.weights.items() if own else ():
            if key[0] == measure:
                result.weights[key] = np.bincount(large, weight, len(small)) * (1 - small)
        result.weights[measure, "state_share"] = small
        if small.any():
            borrowed, weight = _from_parent(known, measure), small[:, None, None]
            mixed = np.where(weight == 1, borrowed, weight * borrowed + (1 - weight) * out)
            out[:] = np.where(weight > 0, mixed, out)
            result.flags |= {
                (measure, row): "thin" for row in np.flatnonzero((small == 1) & ~known.view.is_parent).tolist()
            }
            result.flags |= {(measure, row): "frozen" for row in small_places.frozen_rows(published, measure)}
        out[:, [t.horizon > MAX_CUMULATIVE_DAYS for t in known.targets]] = np.nan
        result.allows_for_delay[measure] = small + result.weights.get((measure, "real_time"), 0)
    for (measure, row), flag in own.flags.items() if own else ():
        result.flags[measure, int(large[row])] = flag
    for measure in MEASURES:
        for row in np.flatnonzero(disturbance(known, measure).is_disturbed).tolist():
            if result.flags.get((measure, row)) != "frozen":
                result.flags[measure, row] = "incident"
    return result


def _has(known: Known) -> np.ndarray:
    return np.array([np.ones(len(known.panel.regions), bool), known.panel.has("deaths")])


def _from_parent(known: Known, measure: str) -> Floats:
    """What is published of each target, and the place's share of what its parent has still to publish."""
    parent, rows = known.parent, known.view.parent_rows
    assert parent is not None
    wider = parent.memo.get("finished", lambda: origin.finish(parent.made_by(forecast, Settings()), parent)).quantiles[
        measure
    ]
    to_come = np.maximum(wider - parent.counted(measure, parent.view.published)[..., None], 0)
    mean, variance = small_places.moments(to_come)
    weeks_ahead = np.maximum(np.mean(known.open_days, axis=0) + 3, 7) / 7
    ahead = known.view.shares[measure].quantiles(mean[rows], variance[rows], weeks_ahead)
    own = known.counted(measure, known.view.published)[..., None] + ahead
    return np.where(known.view.is_parent[:, None, None], wider[rows], own)


def _from_members(known: Known) -> Forecast:
    """The weighted mean of the members' quantiles, wider where their medians disagree."""
    made = {name: known.made_by(*MEMBERS[name]) for name in ("growth", "baseline")}
    result = Forecast(known.targets, flags=dict(made["growth"].flags))
    for measure in MEASURES:
        counted, fallback = known.counted(measure)[..., None], made["baseline"].quantiles[measure]
        result.quantiles[measure] = fallback
        if not known.panel.has(measure).any():
            continue
        shares, found = record.weights(known, measure), disturbance(known, measure)
        say = real_time.say(known, measure)
        shares = shares | {"real_time": 0.0} if say.any() else shares
        # These are by member, region and target, and `ahead` by quantile too.
        ahead = np.array([_still_to_come(known, name, measure) for name in shares])
        calm = without_incidents(known, measure)
        for k, name in enumerate(shares):
            if name in ("sir_tv", "baseline") and calm.panel.regions:  # the others mend the counts themselves
                ahead[k, found.is_disturbed] = _still_to_come(calm, name, measure)
        weight = np.array(list(shares.values()))[:, None, None] * is_made(ahead)
        weight *= is_made(made["growth"].quantiles[measure])
        is_mixed = weight.sum(axis=0) > 0
        weight /= np.where(is_mixed, weight.sum(axis=0), 1)
        if say.any():
            weight = _with_real_time(weight, list(shares), say[:, None] * is_made(ahead[-1]))
        ahead = np.nan_to_num(ahead)
        centres = np.log1p(ahead[..., MEDIAN])
        apart = np.clip(centres - (weight * centres).sum(axis=0), -MAX_DISAGREEMENT, MAX_DISAGREEMENT)
        mixed = widen(
            (weight[..., None] * ahead**POWER).sum(axis=0) ** (1 / POWER), np.sqrt((weight * apart**2).sum(axis=0))
        )
        mixed = np.maximum(counted - _mistyped(known, found.mistyped), 0) + stretched(mixed, found.doubt)
        result.quantiles[measure] = np.where(is_mixed[..., None], mixed, fallback)
        for name, own in zip(shares, weight[:, :, 1], strict=True):
            result.weights[measure, name] = np.where(is_mixed[:, 1], own, name == "baseline")
    return result


def _with_real_time(weight: Floats, members: list[str], say: Floats) -> Floats:
    """By member, region and target. All but `seasonal` go by the last weeks alone, and so give way to `real_time`."""
    given = weight * say * np.not_equal(members, "seasonal")[:, None, None]
    return np.asarray(weight - given + np.equal(members, "real_time")[:, None, None] * given.sum(axis=0))


def _still_to_come(known: Known, member: str, measure: str) -> Floats:
    return np.maximum(known.made_by(*MEMBERS[member]).quantiles[measure] - known.counted(measure)[..., None], 0)


def _mistyped(known: Known, excess: Floats) -> Floats:
    """By region and target, with an axis for the quantiles: the part already counted that is a slip, to be mended."""
    days = known.origin - excess.shape[1] + np.arange(excess.shape[1])
    return np.stack([excess[:, days >= target.first].sum(axis=1) for target in known.targets], axis=1)[..., None]
