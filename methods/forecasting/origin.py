"""From stored releases to what may be known at an origin, and from a forecaster's output to publishable quantiles."""

from dataclasses import replace

import numpy as np

from ...core.series import Floats, History, Panel
from ..nowcasting import nowcast
from ..probability.quantiles import LEVELS, MEASURES, widen
from .base import MAX_SILENCE_DAYS, Forecast, Known, week
from .view import Cut, View, view_of


def look_from(
    history: History,
    pool: History,
    origin: int,
    raw: bool = False,
    until: int | None = None,
    parents: History | None = None,
    release: int | None = None,
) -> Known:
    """The only door to a forecaster: nothing dated from the origin on gets through, nor published after it.

    The one exception is a `release` asked for by date, for a forecast from where that release's counts stop.
    """
    until = until if until is not None and until < origin - 1 else None
    cut = Cut(pool.vintage(origin, release), origin - 1, raw, until)
    return _known(view_of(history, pool, parents, cut), origin)


def _known(view: View, origin: int) -> Known:
    parent = _known(view.parent, origin) if view.parent else None
    return view.memo.get("known", lambda: Known(origin, view, view.panel, parent))


def is_nowcast(known: Known, measure: str) -> bool:
    found = known.view.nowcasts().get(measure)
    return found is not None and bool(found.is_noticeable)


def flag(known: Known, forecast: Forecast, measure: str, row: int) -> str | None:
    """The one caveat that matters most."""
    if known.panel.is_line_list and measure not in known.view.nowcasts():
        return "frozen" if forecast.flags.get((measure, row)) == "frozen" else "uncorrected_delay"
    return forecast.flags.get((measure, row))


def nowcasts(known: Known, corrected: bool = True) -> Forecast:
    """Weeks 0 to −3. Uncorrected, they are the counts as reported: the baseline that a nowcast has to beat."""
    result = Forecast(tuple(week(known.origin, -age) for age in range(nowcast.WEEKS)))
    past_weeks = known.view.nowcasts(week(known.origin, 0).last)
    for measure, weeks in past_weeks.items():
        reported = np.repeat(weeks.reported[:, : nowcast.WEEKS, None], len(LEVELS), axis=2)
        result.quantiles[measure] = (weeks.quantiles if corrected else reported).copy()
    if not past_weeks:
        reason = "no reporting delay shows in the stored releases or in entry dates"
        result.skipped = dict.fromkeys(range(len(known.panel.regions)), reason)
    return _ordered(result, known.view.published)


def finish(forecast: Forecast, known: Known) -> Forecast:
    """Add the nowcast's own uncertainty, and make the quantiles ordered and non-negative."""
    quantiles, published, late = dict(forecast.quantiles), known.view.published, known.view.nowcasts()
    is_total = np.array([target.kind == "cumulative" for target in forecast.targets])
    for measure in set(quantiles) & set(late):
        log_sd = late[measure].log_sd[:, 0] * (1 - forecast.allows_for_delay.get(measure, 0))
        so_far = np.minimum(published.daily[measure].sum(axis=1), known.panel.daily[measure].sum(axis=1))
        settled: Floats = (so_far[:, None] * is_total)[..., None]
        quantiles[measure] = settled + widen(np.maximum(quantiles[measure] - settled, 0), log_sd[:, None])
    return _ordered(replace(forecast, quantiles=quantiles), published)


def _ordered(forecast: Forecast, published: Panel) -> Forecast:
    quantiles = {}
    for measure in (name for name in MEASURES if name in forecast.quantiles):
        values = np.sort(np.maximum(forecast.quantiles[measure], 0), axis=2).round(2)
        values[~published.has(measure)] = np.nan
        values[list(forecast.skipped)] = np.nan
        if measure == "deaths":  # where only the cases are still reported, the deaths are missing and not over
            is_live = {name: published.reported[name][:, -MAX_SILENCE_DAYS - 1 :].any(axis=1) for name in MEASURES}
            values[is_live["cases"] & ~is_live["deaths"]] = np.nan
        quantiles[measure] = values
    return replace(forecast, quantiles=quantiles)
