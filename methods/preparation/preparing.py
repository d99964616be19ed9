"""From a panel's row to the series that an estimator takes."""

from dataclasses import dataclass

import numpy as np

from ...core.series import Bools, Floats, Panel
from ..base import Reports, Series, trailing_sum
from ..cleaning import BACKLOG_CASES, FROZEN, MAX_DISTORTION, TRUST_DAYS, WHOLE_SHARE, Cleaned, clean
from .incidents import Mended

NOTICEABLE = 0.02
"""Every correction for delay is made, but one smaller than this share is not labelled a nowcast."""
MIN_COMPLETENESS = 0.3
"""With less of a day's reports in, its count is mostly the nowcast's guess."""
UNSETTLED_DAYS = 14
"""How long a line list's latest days are distrusted when no delay can be measured."""
MAX_ACTIVE_DAYS = 60
"""More active cases than fell ill in this long means that recoveries are no longer reported."""
SLIP_DAYS = 7
"""A mistyped total is usually mended within a week."""


@dataclass(frozen=True)
class Correction:
    """Of counts corrected for delay, by region and day: the share already in, and the log sd of the week to it."""

    completeness: Floats
    log_sd: Floats


def clean_row(panel: Panel, measure: str, row: int, raw: bool) -> Cleaned:
    """One region's counts of one measure. A line list is dated by event, so its zeros and peaks are real."""
    daily, reported = panel.daily[measure][row], panel.reported[measure][row]
    if not raw and not panel.is_line_list:
        return clean(*_without_collapse(daily, reported))
    end = len(daily) - int(reported[::-1].argmax()) if reported.any() else 0
    note = np.zeros(len(daily), np.int8)
    note[end:] = FROZEN
    missing = ~reported[:end] & np.logical_or.accumulate(reported[:end]) & panel.is_line_list
    return Cleaned(daily[:end], note, trailing_sum(missing.astype(float), TRUST_DAYS) == 0)


def _without_collapse(daily: Floats, reported: Bools) -> tuple[Floats, Bools]:
    """A total that has just lost most of itself is a slip, still to be mended. The series ends before it."""
    total = np.cumsum(daily)
    before = total[max(len(daily) - SLIP_DAYS - 1, 0) :].max()
    if before > BACKLOG_CASES and total[-1] < (1 - WHOLE_SHARE) * before:
        is_before = np.arange(len(daily)) <= np.flatnonzero(total == before)[-1]
        return daily * is_before, reported & is_before
    return daily, reported


def prepare(
    panel: Panel,
    row: int,
    raw: bool,
    published: Panel | None = None,
    correction: Correction | None = None,
    mended: Mended | None = None,
) -> tuple[Series, dict[str, Cleaned]]:
    """One region as the methods take it, with the cleaning that produced it.

    Where `panel` is nowcast, `published` has the counts before that and `correction` describes it. `mended` has
    the panel's cases with their reporting incidents taken out.
    """
    skip = int(
        ((panel.daily["cases"][row] != 0) | panel.reported["cases"][row] | panel.reported["deaths"][row]).argmax()
    )
    underlying = mended and mended.since(skip, slice(row, row + 1))
    late = correction and Correction(correction.completeness[row, skip:], correction.log_sd[row, skip:])
    panel, published = (own.take(np.array([row])).since(own.start + skip) for own in (panel, published or panel))
    row = 0
    measures = ["cases", "deaths"] if panel.reported["deaths"][row].any() else ["cases"]
    cleaned = {name: clean_row(panel, name, row, raw) for name in measures}
    cases, trusted = cleaned["cases"].daily, cleaned["cases"].is_trusted.copy()
    days = len(cases)
    deaths = None
    if "deaths" in cleaned:
        deaths = np.concatenate([cleaned["deaths"].daily, np.zeros(panel.days)])[:days]
    is_nowcast, nowcast_sd, completeness = np.zeros(days, bool), np.zeros(days), np.ones(days)
    if late is not None:
        completeness = late.completeness[:days]
        is_nowcast = np.abs(1 - completeness) > NOTICEABLE
        nowcast_sd = late.log_sd[:days] * is_nowcast
        trusted &= completeness >= MIN_COMPLETENESS
    elif panel.is_line_list:
        trusted[max(days - UNSETTLED_DAYS, 0) :] = False
        completeness[max(days - UNSETTLED_DAYS, 0) :] = 0
    level, span = (underlying.daily[0, :days], underlying.span[0, :days]) if underlying else (cases, np.ones(days))
    if underlying and underlying.kind.any():
        distortion = trailing_sum(np.abs(level - cases) * (underlying.kind[0, :days] > 0), TRUST_DAYS)
        trusted &= distortion <= MAX_DISTORTION * trailing_sum(level, TRUST_DAYS) + 0.5
    totals = {name: np.cumsum(published.daily[name][row, :days]) for name in measures}
    population = panel.population[row]
    series = Series(
        region=panel.regions[row],
        disease=panel.disease,
        start=panel.start,
        population=float(population) if population > 0 else None,
        cases=cases,
        deaths=deaths,
        recovered=_recovered(panel, row, raw, cases, deaths),
        published=totals,
        is_trusted=trusted,
        is_nowcast=is_nowcast,
        nowcast_sd=nowcast_sd,
        is_raw=raw,
        reports=Reports(np.maximum(level, 0), span * 1.0, np.minimum(completeness, 1)),
    )
    return series, cleaned


def _recovered(panel: Panel, row: int, raw: bool, cases: Floats, deaths: Floats | None) -> Floats | None:
    """Cumulative recoveries, NaN where they are absent or, unless raw, leave too many cases active to be true."""
    days = len(cases)
    unresolved = np.cumsum(cases) - (0 if deaths is None else np.cumsum(deaths))
    recovered = np.full(days, np.nan)
    if "recovered" in panel.reported and panel.reported["recovered"][row].any():
        known = np.cumsum(clean_row(panel, "recovered", row, raw).daily)[:days]
        recovered[: len(known)] = known
    elif "active" in panel.reported and panel.reported["active"][row].any():
        said = panel.reported["active"][row, :days]
        recovered[said] = (unresolved - np.cumsum(panel.daily["active"][row, :days]))[said]
    else:
        return None
    active = unresolved - recovered
    recovered[active < 0] = np.nan
    if not raw:
        recovered[active > trailing_sum(cases, MAX_ACTIVE_DAYS) + 1e-6] = np.nan
    return recovered
