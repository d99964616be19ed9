"""From a view to what a forecaster is given, and from its output to publishable quantiles."""

from dataclasses import replace

import numpy as np

from ...core.series import MEASURES, Bools, Panel
from ..nowcasting import guard
from ..nowcasting.nowcast import WEEKS
from ..probability.quantiles import LEVELS, MEDIAN, widen
from ..view import View
from .base import Forecast, Known, week

GUARDED_WEEKS = 2
"""Further ahead, a young epidemic may well pass all that it has reported."""


def look_from(view: View) -> Known:
    """The only door to a forecaster. Its origin is the day after the view's cut."""
    return Known(view.cut.last_day + 1, view, view.panel, look_from(view.parent) if view.parent else None, view.made)


def is_nowcast(known: Known, measure: str) -> Bools:
    """By region."""
    found = known.view.nowcasts().get(measure)
    return np.zeros(len(known.panel.regions), bool) if found is None else found.is_corrected


def flags(known: Known, forecast: Forecast, measure: str) -> list[str | None]:
    """By region, the one caveat that matters most."""
    is_past = forecast.targets[0].horizon <= 0
    found = known.view.flags(measure, forecast.targets[0].last if is_past else None)
    near = [k for k, target in enumerate(forecast.targets) if target.kind == "week" and target.horizon <= GUARDED_WEEKS]
    figures = forecast.quantiles[measure][:, near, MEDIAN]
    is_far_off = guard.is_far_off(
        figures, known.view.published if is_past else known.view.panel, measure, known.last_day
    )
    own = [forecast.flags.get((measure, row)) for row in range(len(found))]
    return [
        "frozen" if flag == "frozen" else str(common) or ("implausible" if is_far else flag)
        for flag, common, is_far in zip(own, found, is_far_off, strict=True)
    ]


def nowcasts(known: Known, corrected: bool = True) -> Forecast:
    """Weeks 0 to −3. Uncorrected, they are the counts as reported: the baseline that a nowcast has to beat."""
    result = Forecast(tuple(week(known.origin, -age) for age in range(WEEKS)))
    is_made = np.zeros(len(known.panel.regions), bool)
    for measure, weeks in known.view.nowcasts(week(known.origin, 0).last).items():
        if (is_due := weeks.is_estimated).any():
            reported = np.repeat(weeks.reported[:, :WEEKS, None], len(LEVELS), axis=2)
            result.quantiles[measure] = np.where(
                is_due[:, None, None], weeks.quantiles if corrected else reported, np.nan
            )
            is_made |= is_due
    reason = "no reporting delay shows in the stored releases or in entry dates"
    result.skipped = dict.fromkeys(np.flatnonzero(~is_made).tolist(), reason)
    return _ordered(result, known.view.published)


def finish(forecast: Forecast, known: Known) -> Forecast:
    """Add the nowcast's own uncertainty, and make the quantiles ordered and non-negative."""
    quantiles, published, late = dict(forecast.quantiles), known.view.published, known.view.nowcasts()
    is_total = np.array([target.kind == "cumulative" for target in forecast.targets])
    for measure in set(quantiles) & set(late):
        log_sd = late[measure].log_sd[:, 0] * (1 - forecast.allows_for_delay.get(measure, 0))
        if not log_sd.any():
            continue
        so_far = np.minimum(published.daily[measure].sum(axis=1), known.panel.daily[measure].sum(axis=1))
        settled = (so_far[:, None] * is_total)[..., None]
        quantiles[measure] = settled + widen(np.maximum(quantiles[measure] - settled, 0), log_sd[:, None])
    return _ordered(replace(forecast, quantiles=quantiles), published)


def _ordered(forecast: Forecast, published: Panel) -> Forecast:
    quantiles = {}
    for measure in (name for name in MEASURES if name in forecast.quantiles):
        values = np.sort(np.maximum(forecast.quantiles[measure], 0), axis=2).round(2)
        values[~guard.is_still_reported(published, measure)] = np.nan
        values[list(forecast.skipped)] = np.nan
        quantiles[measure] = values
    return replace(forecast, quantiles=quantiles)
