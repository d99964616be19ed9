"""From stored releases to what may be known at an origin, and from a forecaster's output to publishable quantiles."""

from dataclasses import replace

import numpy as np

from ...core.series import Bools, Floats, History, Panel
from ..nowcasting import guard
from ..nowcasting.account import WEEKS
from ..probability.quantiles import LEVELS, MEASURES, MEDIAN, widen
from .base import MAX_SILENCE_DAYS, Forecast, Known, week
from .view import Cut, View, view_of

GUARDED_WEEKS = 2
"""Further ahead, a young epidemic may well pass all that it has reported."""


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


def is_nowcast(known: Known, measure: str) -> Bools:
    """By region."""
    found = known.view.accounts().get(measure)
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


def flag(known: Known, forecast: Forecast, measure: str, row: int) -> str | None:
    return flags(known, forecast, measure)[row]


def nowcasts(known: Known, corrected: bool = True) -> Forecast:
    """Weeks 0 to −3. Uncorrected, they are the counts as reported: the baseline that a nowcast has to beat."""
    result = Forecast(tuple(week(known.origin, -age) for age in range(WEEKS)))
    is_made = np.zeros(len(known.panel.regions), bool)
    for measure, weeks in known.view.accounts(week(known.origin, 0).last).items():
        if (is_due := weeks.is_behind | weeks.has_delays).any():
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
    quantiles, published, late = dict(forecast.quantiles), known.view.published, known.view.accounts()
    is_total = np.array([target.kind == "cumulative" for target in forecast.targets])
    for measure in set(quantiles) & set(late):
        log_sd = late[measure].log_sd[:, 0] * (1 - forecast.allows_for_delay.get(measure, 0))
        if not log_sd.any():
            continue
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
