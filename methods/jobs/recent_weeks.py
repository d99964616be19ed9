"""The one account of each place's recent weeks: what was reported, what is expected, and how its reporting stands."""

from typing import Any

import numpy as np
import pyarrow as pa

from ...core.days import week_end
from ...core.series import Floats
from ..nowcasting import guard, last_week
from ..nowcasting.nowcast import AGES, WEEKS, Nowcast
from ..preparation.preparing import NOTICEABLE
from ..probability.quantiles import INTERVAL_95
from ..view import View
from .output import Record


def account(view: View) -> tuple[list[Record], pa.Table]:
    """By place, how its last weeks stand. Then the rows of `store.recent_weeks`, with the place's row as `slot`."""
    last, cases = _judged(view, view.last_report)
    whole, epi_cases = _judged(view, view.last_whole_week)
    tables = [_rows(view, "cases", view.last_report, cases, False)]
    for measure, nowcast in (view.nowcasts(view.last_whole_week) | {"cases": epi_cases}).items():
        tables += [_rows(view, measure, view.last_whole_week, nowcast, True)] if nowcast else []
    is_mild = np.isin(last["flag"], ("", "incident")) & (whole["flag"] != "")
    is_unsound = np.isin([last["flag"], whole["flag"]], (*guard.UNSOUND, "frozen")).any(axis=0)
    columns = {
        "flag": np.where(is_mild, whole["flag"], last["flag"]),
        "reporting": last["reporting"],
        "corrected_last_week": last["corrected"],
        "corrected_epi_week": whole["corrected"],
        "underlying": np.where(is_unsound | (last["doubt"] != ""), np.nan, whole["underlying"]),
        "has_trend": view.has_trend() & view.has_trend(view.last_whole_week),
        "has_rt": (last["flag"] != "late_parts") & (whole["flag"] != "late_parts"),
    }
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    records = [{k: None if v == "" or v != v else v for k, v in zip(columns, row, strict=True)} for row in rows]
    return records, pa.concat_tables(tables)


def _judged(view: View, day: int) -> tuple[dict[str, Any], Nowcast | None]:
    """By place, the week that ends on a day. `underlying` is what its intensity goes by."""
    flags, has, unknown = view.flags("cases", day), view.published.has("cases"), np.full(len(view.parent_rows), np.nan)
    if (nowcast := view.nowcasts(day).get("cases")) is None:
        found = {"reporting": np.where(has, "incomplete", ""), "doubt": np.full(len(has), "")}
        return found | {"flag": np.where(has, flags, ""), "corrected": unknown, "underlying": unknown}, None
    week = last_week.judged(nowcast, view.corrected, view.mended("cases", is_filled=False))
    nowcast = last_week.with_dips_filled(nowcast, week)
    expected = np.where(has, _expected(nowcast)[:, 0], np.nan)
    underlying = np.minimum(week.underlying, np.where(nowcast.dumped > 0, expected - nowcast.dumped, np.inf))
    is_known = ~(week.has_jumped | guard.rests_on_little(nowcast)) & (nowcast.doubt == "") & np.isfinite(expected)
    statuses = nowcast.statuses[:, 0]
    return {
        "flag": np.where(has, np.where((flags == "") & week.is_disturbed, "incident", flags), ""),
        "reporting": np.where(has, statuses, ""),
        "doubt": nowcast.doubt,
        "corrected": np.where(nowcast.is_corrected | (statuses == "late"), expected, np.nan),
        "underlying": np.where(is_known, underlying, np.nan),
    }, nowcast


def _expected(nowcast: Nowcast) -> Floats:
    """By place and age. A place that has been silent for too long is given up."""
    is_given_up = (nowcast.silent_days > 0) & (nowcast.late_weeks == 0)
    return np.where(is_given_up[:, None], np.nan, np.maximum(nowcast.median, 0).round(2))


def _rows(view: View, measure: str, day: int, nowcast: Nowcast | None, is_epi_week: bool) -> pa.Table:
    """Four weeks. Epidemiological ones are listed only where they are estimated, and then all that are open."""
    reported = view.published.weeks(measure, day, AGES)
    expected, lower, upper = np.full((3, *reported.shape), np.nan)
    reporting, is_open = np.full(reported.shape, "incomplete"), np.ones(reported.shape, bool)
    is_listed = (np.arange(reported.shape[1]) < WEEKS) & view.published.has(measure)[:, None]
    if nowcast:
        expected, is_open = _expected(nowcast), np.abs(1 - nowcast.completeness) > NOTICEABLE
        reporting[:, :WEEKS] = nowcast.statuses
        # A small place's expected count is a mean, so that such places add up to their state. It may lie outside.
        low, high = (np.maximum(nowcast.quantiles[..., k], 0).round(2) for k in INTERVAL_95)
        lower[:, :WEEKS], upper[:, :WEEKS] = np.minimum(low, expected[:, :WEEKS]), np.maximum(high, expected[:, :WEEKS])
        if is_epi_week:
            is_due = nowcast.is_estimated & guard.is_still_reported(view.published, measure)
            is_listed = (is_listed | is_open) & is_due[:, None] & np.isfinite(expected)
    slot, age = at = np.nonzero(is_listed)
    columns = {
        "slot": slot,
        "measure": pa.repeat(measure, len(slot)),
        "week_end": pa.array(((week_end(day) if is_epi_week else day) - 7 * age).astype(np.int32)).view(pa.date32()),
        "is_epi_week": np.full(len(slot), is_epi_week),
        "reporting": pa.array(reporting[at], pa.string()),
        "is_open": is_open[at],
    }
    numbers = {"reported": reported, "expected": expected, "lower": lower, "upper": upper}
    return pa.table(columns | {name: pa.array(values[at], from_pandas=True) for name, values in numbers.items()})
