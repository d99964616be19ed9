"""The latest weeks as the nowcast corrects them, for `weekly_observations`."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from ...core.series import Floats, Ints
from ..forecasting.base import Forecast, Known
from ..forecasting.view import Cut, View
from ..nowcasting.account import Account
from ..preparation.preparing import NOTICEABLE
from ..probability.quantiles import INTERVAL_95, MEDIAN, is_made


def corrected_rows(
    known: Known, view_at: Callable[[Cut], View], made: Forecast, rows: Ints, first_slot: int
) -> list[pa.Table]:
    """The nowcast's own weeks, the earlier ones that are still short by a noticeable share, and a whole one since."""
    tables, last_day = [], made.targets[0].last
    since, is_small = _week_after(known, view_at, last_day), known.view.smallness("cases")[rows] == 1
    for measure, weeks in known.view.accounts(last_day).items():
        if measure not in made.quantiles:
            continue
        quantiles, completeness = made.quantiles[measure][rows], weeks.completeness[rows]
        saturday, medians = last_day, weeks.median[rows]
        if newest := since.get(measure):
            own = np.sort(np.maximum(newest.quantiles[rows, :1], 0), axis=2).round(2)
            saturday, quantiles = (
                last_day + 7,
                np.hstack([np.where(np.isnan(quantiles[:, :1]), np.nan, own), quantiles]),
            )
            medians = np.hstack([newest.median[rows, :1], medians])
            completeness = np.hstack([newest.completeness[rows, :1], completeness])
        is_open = np.abs(1 - completeness) > NOTICEABLE
        values = np.full((*is_open.shape, len(INTERVAL_95) + 1), np.nan)
        values[:, :, 0] = means = np.maximum(medians, 0).round(2)
        values[:, : quantiles.shape[1]] = quantiles[..., [MEDIAN, *INTERVAL_95]]
        values[is_small] = _at_the_mean(values[is_small], means[is_small])
        is_listed = is_open | (np.arange(is_open.shape[1]) < quantiles.shape[1])
        region, age = np.nonzero(is_listed & is_made(quantiles[:, :1]) & np.isfinite(values[:, :, 0]))
        columns = {
            "slot": first_slot + region,
            "measure": pa.repeat(measure, len(region)),
            "week_end": pa.array((saturday - 7 * age).astype(np.int32)).view(pa.date32()),
            "is_open": is_open[region, age],
        }
        numbers = (pa.array(column, from_pandas=True) for column in values[region, age].T)
        tables.append(pa.table(columns | dict(zip(("median", "lower", "upper"), numbers, strict=True))))
    return tables


def _at_the_mean(values: Floats, means: Floats) -> Floats:
    """Small places' medians are often all zero, and would not add up to their state. The interval stretches to fit."""
    median, lower, upper = np.moveaxis(values, 2, 0)
    means = np.where(np.isnan(median), np.nan, means)
    return np.stack([means, np.minimum(lower, means), np.maximum(upper, means)], axis=2)


def _week_after(known: Known, view_at: Callable[[Cut], View], saturday: int) -> dict[str, Account]:
    """By measure, the week after the nowcast's last, where the release already holds all of it.

    A release of a Saturday may, though a forecast from it sees only the days before. So may a weekly row that is dated
    on another day than Saturday.
    """
    view, cut = known.view, known.view.cut
    weeks = {
        measure: newest
        for measure, newest in view.accounts().items()
        if newest.last_day > saturday and measure in view.pool.published.weekly
    }
    if known.origin == cut.vintage.as_of == saturday + 7:
        with np.errstate(all="ignore"):
            whole = view_at(cut._replace(last_day=known.origin))
            if whole.last_whole_week == known.origin:
                weeks |= whole.accounts(known.origin)
    return weeks
