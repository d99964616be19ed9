"""The forecast that the product stands behind: `growth`, steadied by a member that needs no examples."""

import numpy as np

from ...core.series import Floats
from .. import sir_tv
from ..base import MethodSettings
from . import baseline, growth, mechanistic, origin, small_places
from .base import Forecast, Known
from .quantiles import MEASURES, MEDIAN, is_made, widen

MAX_CUMULATIVE_DAYS = 30


class Settings(MethodSettings):
    pass


def forecast(known: Known, settings: Settings) -> Forecast:
    """Each region's own members, its share of its parent's forecast, or a mean of the two, by its size."""
    result, published = Forecast(known.targets), known.view.published
    smallness = {measure: known.view.smallness(measure) for measure in MEASURES}
    large = np.flatnonzero(np.min(list(smallness.values()), axis=0, where=_has(known), initial=1) < 1)
    own = _from_members(known.take(large)) if len(large) else None
    for measure, small in smallness.items():
        out = result.blank(measure, len(small))
        if own:
            out[large] = own.quantiles[measure]
        if small.any():
            borrowed, weight = _from_parent(known, measure), small[:, None, None]
            mixed = np.where(weight == 1, borrowed, weight * borrowed + (1 - weight) * out)
            out[:] = np.where(weight > 0, mixed, out)
            result.flags |= {(measure, row): "thin" for row in np.flatnonzero(small == 1).tolist()}
            result.flags |= {(measure, row): "frozen" for row in small_places.frozen_rows(published, measure)}
        out[:, [t.horizon > MAX_CUMULATIVE_DAYS for t in known.targets]] = np.nan
        result.allows_for_delay[measure] = small
    for (measure, row), flag in own.flags.items() if own else ():
        result.flags[measure, int(large[row])] = flag
    return result


def _has(known: Known) -> np.ndarray:
    return np.array([np.ones(len(known.panel.regions), bool), known.panel.has("deaths")])


def _from_parent(known: Known, measure: str) -> Floats:
    """What is published of each target, and the place's share of what its parent has still to publish."""
    parent, rows = known.parent, known.view.parent_rows
    assert parent is not None
    wider = origin.finish(parent.made_by(forecast, Settings()), parent).quantiles[measure]
    to_come = np.maximum(wider - parent.counted(measure, parent.view.published)[..., None], 0)
    mean, variance = small_places.moments(to_come)
    weeks_ahead = np.maximum(np.mean(known.open_days, axis=0) + 3, 7) / 7
    ahead = known.view.shares(measure).quantiles(mean[rows], variance[rows], weeks_ahead)
    return known.counted(measure, known.view.published)[..., None] + ahead


def _from_members(known: Known) -> Forecast:
    learned = known.made_by(growth.forecast, growth.Settings())
    steady = known.made_by(baseline.forecast, baseline.Settings())
    model = known.made_by(mechanistic.forecast_sir_tv, sir_tv.Settings())
    result = Forecast(known.targets, flags=dict(learned.flags))
    for measure in MEASURES:
        lead, fallback = learned.quantiles[measure], steady.quantiles[measure]
        partner = model.quantiles.get(measure, np.full_like(lead, np.nan))
        has_model, examples = is_made(partner)[..., None], growth.examples_seen(known, measure)
        weight = np.where(has_model, 0.8 * examples / (examples + 150), examples / (examples + 30))
        counted = known.counted(measure)[..., None]
        lead, partner = (np.maximum(q - counted, 0) for q in (lead, np.where(has_model, partner, fallback)))
        disagreement = np.abs(np.log1p(lead[..., MEDIAN]) - np.log1p(partner[..., MEDIAN]))
        log_sd = np.sqrt(weight * (1 - weight))[..., 0] * np.minimum(disagreement, 0.5)
        mixed = counted + widen(weight * lead + (1 - weight) * partner, log_sd)
        result.quantiles[measure] = np.where(is_made(mixed)[..., None], mixed, fallback)
    return result
