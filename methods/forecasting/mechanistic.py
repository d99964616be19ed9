"""Forecasts from `sir_tv` and `asir`: run the model on, and size the intervals by its own past errors."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...core.days import FROZEN_DAYS
from ...core.errors import Unsupported
from ...core.series import Floats, Ints
from .. import asir, sir_tv
from ..base import Series, trailing_sum
from ..probability.quantiles import HEAVY_TAILED
from .base import Forecast, Known, weekday_shares
from .growth import OFFSET
from .origin import look_from

REPLAYS, WARM_UP_DAYS = 26, 7
REPLAY_KEPT = 0.95
"""Each week's replay counts this much beside the next one's."""
PRIOR_ERROR, ERROR_GROWTH, PRIOR_REPLAYS = 0.25, 0.7, 3
"""The log error a week ahead before any replay, the power by which it grows, and how many replays it is worth."""
MAX_ERROR, MAX_SPREAD = 2.0, 0.8
"""One wild week must not widen every interval, and a wider interval than this says nothing."""
PERSISTENCE = 0.9
"""In a damped forecast, the share of log Rt that is left after each day: it halves in about a week."""

Paths = Callable[[Series, Ints, int], Floats]
"""New cases on so many days after each given index, each row made from the counts up to its index."""


def forecast_sir_tv(known: Known, settings: sir_tv.Settings) -> Forecast:
    return _forecast(known, _sir_tv_paths(settings), WARM_UP_DAYS, by_weekday=settings.forecast == "damped")


def replays_of_sir_tv(known: Known, weeks: int) -> Floats:
    """By region of the pool and age in weeks, the cases that `sir_tv` then gave for week 2."""
    out, paths = np.full((len(known.pool.regions), weeks), np.nan), _sir_tv_paths(sir_tv.Settings())
    pool = look_from(known.view.pool)
    for row in np.flatnonzero(known.pool.population > 0).tolist():
        with suppress(Unsupported):
            series = pool.series(row)
            ends = known.last_day - series.start - 7 * np.arange(weeks)
            (ages,) = np.nonzero((ends >= series.first_case() + WARM_UP_DAYS) & (ends < len(series.cases)))
            if len(ages):
                out[row, ages] = paths(series, ends[ages], 14)[:, 7:].sum(axis=1)
    return out


def _sir_tv_paths(settings: sir_tv.Settings) -> Paths:
    """β starts at the mean of the last 7 daily values, or for "paper" at the last fitted period's.

    "constant" and "paper" hold it there. "damped" lets it move so that Rt returns to 1.
    """

    def paths(series: Series, ends: Ints, days: int) -> Floats:
        population, gamma = series.needs_population(), sir_tv.recovery_rate(series, settings)
        total = np.cumsum(series.cases)[series.first_case() :]
        ends = ends - series.first_case()
        if settings.forecast == "paper":
            fits = [sir_tv.fit(total[: end + 1], population, settings.period, gamma) for end in ends]
            state = np.array([(f.cumulative_cases[-1], f.infectious[-1], f.beta[-1]) for f in fits]).T
        else:
            daily = series.memo.get(("track", gamma), lambda: sir_tv.track(total, population, gamma))
            beta = trailing_sum(daily.beta, 7)[ends - 1] / 7
            state = np.array([daily.cumulative_cases[ends], daily.infectious[ends], beta])
        persistence = PERSISTENCE if settings.forecast == "damped" else 1.0
        return sir_tv.project(state[0], state[1], state[2], np.full(len(ends), gamma), population, days, persistence)

    return paths


def forecast_asir(known: Known, settings: asir.Settings) -> Forecast:
    """The last window's β and γ are held ("paper"), or β moves so that Re returns to 1 ("damped")."""

    def paths(series: Series, ends: Ints, days: int) -> Floats:
        result = asir.fit_series(series, settings, ends)
        at = ends - result.first
        beta, gamma = result.rates.beta[at], result.rates.gamma[at]
        if not gamma[0] > 0:
            raise Unsupported("the last window has no active cases or no removals")
        persistence = PERSISTENCE if settings.forecast == "damped" else 1.0
        state = (result.cases[at], result.active[at], np.nan_to_num(beta), np.where(gamma > 0, np.minimum(gamma, 1), 1))
        projected = sir_tv.project(*state, series.needs_population(), days, persistence)
        return np.where((gamma > 0)[:, None], projected, np.nan)

    return _forecast(known, paths, settings.window, by_weekday=settings.forecast == "damped")


def live_series(known: Known, row: int) -> tuple[Series, int]:
    """The region's cleaned counts and the days from their end to the source's, if it still reports."""
    series = known.series(row)
    series.first_case()
    end = series.start + len(series.cases) - 1
    is_frozen = known.view.flags("cases")[known.rows[row]] == "frozen"
    if is_frozen or known.origin - 1 - end > FROZEN_DAYS:
        raise Unsupported("no report for over three weeks")
    return series, max(known.last_day - end, 0)


def weekday_factors(known: Known, measure: str, days: int) -> Floats:
    """For each region and each day after the source's last, its usual count relative to an average day's."""
    shares = weekday_shares(known.panel.daily[measure], np.array([known.last_day - known.panel.start]))[:, 0]
    return 7 * shares[:, np.arange(days) % 7]


def _forecast(known: Known, paths: Paths, warm_up: int, by_weekday: bool) -> Forecast:
    result, (first, last) = Forecast(known.targets), known.open_days
    out, counted = result.blank("cases", len(known.panel.regions)), known.counted("cases")
    days = int(last.max())
    factors = weekday_factors(known, "cases", days) if by_weekday or known.is_weekly else np.ones((len(out), 1))
    prior_sd = PRIOR_ERROR * (((first + last) / 2 + 3) / 7) ** ERROR_GROWTH
    for row in range(len(out)):
        try:
            series, lag = live_series(known, row)
            ends = len(series.cases) - 1 - 7 * np.arange(REPLAYS + 1)
            ends = ends[ends >= series.first_case() + warm_up]
            if not len(ends):
                raise Unsupported(f"fewer than {warm_up + 1} days since the first case")
            daily = paths(series, ends, lag + days)[:, lag:] * factors[row]
        except Unsupported as reason:
            result.skipped[row] = str(reason)
            continue
        running = np.cumsum(np.concatenate([np.zeros((len(ends), 1)), daily], axis=1), axis=1)
        predicted = np.maximum(running[:, last] - running[:, first - 1], 0)
        published = np.cumsum(known.panel.daily["cases"][row, series.start - known.panel.start :])
        until, since = (ends[:, None] + lag + offset for offset in (last, first - 1))
        actual = published.take(until, mode="clip") - published.take(since, mode="clip")
        errors = np.log(np.maximum(actual, 0) + OFFSET) - np.log(predicted + OFFSET)  # by replay and target
        weight = (
            (until <= known.last_day - series.start)
            * np.isfinite(errors)
            * REPLAY_KEPT ** np.arange(len(ends))[:, None]
        )
        size = np.minimum(np.abs(np.nan_to_num(errors)), MAX_ERROR)
        spread = np.minimum(
            ((weight * size).sum(axis=0) + PRIOR_REPLAYS * prior_sd) / (weight.sum(axis=0) + PRIOR_REPLAYS), MAX_SPREAD
        )
        ahead = np.maximum((predicted[0, :, None] + OFFSET) * np.exp(spread[:, None] * HEAVY_TAILED) - OFFSET, 0)
        out[row] = counted[row, :, None] + np.minimum(ahead, series.needs_population())
    return result
