"""The data of each region's page. Curves are packed as base64, so that thousands of regions are written in seconds."""

import base64
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from .. import sql
from ..core.days import week_end
from ..core.series import Floats
from ..methods.probability.quantiles import LEVELS
from ..warehouse.published import records, registered
from ..warehouse.releases.catalog import Catalog, SeriesKey
from ..warehouse.schema import current_query
from .pages import OF_DATASET

MAX_DAILY_POINTS = 50_000
"""In a level with more regions times days than this, curves keep one day a week."""
MAX_BACKTESTED_REGIONS = 600
BATCH_POINTS = 2_500_000
NO_COUNT = 255
"""Counts below this take one byte, in which this value is a week without a report."""
_DAY = "(date - date '1970-01-01')::integer"
_RELIABLE = "is_reliable::float as {0}_reliable, rt as {0}_rt"
_INTERVAL = _RELIABLE + ", rt_lower as {0}_lower, rt_upper as {0}_upper"
_CURVES = {
    ("rt", "kalman"): _INTERVAL.format("kalman"),
    ("rt", "cori"): _INTERVAL.format("cori"),
    ("sir_tv_daily", "sir_tv"): f"""{_RELIABLE.format("sir_tv")}, beta as sir_tv_beta, gamma as sir_tv_gamma,
        susceptible as sir_tv_susceptible, infectious as sir_tv_infectious, removed as sir_tv_removed""",
    ("sird_daily", "sird"): f"""{_RELIABLE.format("sird")}, kappa as sird_kappa, lethality_rate as sird_lethality,
        recovery_rate as sird_recovery, infectious as sird_infectious,
        recovered as sird_recovered, deceased as sird_deceased""",
    ("asir_daily", "asir"): f"""{_RELIABLE.format("asir")}, beta as asir_beta, gamma as asir_gamma,
        infectious as asir_infectious, active_adaptive_rates as asir_adaptive, susceptible as asir_susceptible""",
}
"""By mart and method."""
_BANDS = [1 + int(np.abs(LEVELS - level).argmin()) for level in (0.025, 0.25, 0.5, 0.75, 0.975)]
_FITS = (("sir_tv", "cases"), ("sird", "cases"), ("sird", "deaths"), ("sir_wave", "cases"))


def details(catalog: Catalog, disease: str, regions: Sequence[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The id and page data of each of some regions of one level, in their order."""
    by_id = {key.region_id: key for key in catalog.series if key.disease == disease and not key.age_group}
    days = catalog.span[1] - catalog.span[0] + 1
    step = 7 if len(regions) * days > MAX_DAILY_POINTS else 1
    size = max(BATCH_POINTS * step // days, 1)
    for start in range(0, len(regions), size):
        ids = regions[start : start + size]
        with _results_of(catalog, disease, ids):
            pages = _batch(catalog, [by_id[key] for key in ids], step, len(regions) <= MAX_BACKTESTED_REGIONS)
        yield from zip(ids, pages, strict=True)


@contextmanager
def _results_of(catalog: Catalog, disease: str, regions: Sequence[str]) -> Iterator[None]:
    """Give SQL the regions as `batch`, and their part of the steps that marts start from, which is then found once."""
    db, keys = catalog.db, {"source": catalog.source, "disease": disease}
    with registered(db, batch=pa.table({"slot": np.arange(len(regions)), "region_id": list(regions)})):
        query = f"from ({current_query('published')}) semi join batch using (region_id) where {OF_DATASET}"
        with (
            registered(db, published=db.sql(query, params=keys).to_arrow_table()),
            registered(db, estimates=db.sql(sql.staging("estimates")).to_arrow_table()),
        ):
            yield


def _add_curve(pages: list[dict[str, Any]], name: str, first: int, step: int, grid: Floats, is_count: bool) -> None:
    """From values by region and time. A curve is its first day, step in days, bytes per value and values."""
    has = np.isfinite(grid)
    starts, ends = has.argmax(axis=1), grid.shape[1] - has[:, ::-1].argmax(axis=1)
    is_byte = np.asarray(~((grid < 0) | (grid >= NO_COUNT)).any(axis=1) & is_count)
    wide, narrow = grid.astype("<f4"), np.where(has & is_byte[:, None], grid, NO_COUNT).astype(np.uint8)
    for row in np.flatnonzero(has.any(axis=1)).tolist():
        values = (narrow if is_byte[row] else wide)[row, starts[row] : ends[row]]
        packed = base64.b64encode(values.tobytes()).decode()
        pages[row]["curves"][name] = [first + step * int(starts[row]), step, values.itemsize, packed]


def _batch(catalog: Catalog, series: Sequence[SeriesKey], step: int, with_past: bool) -> list[dict[str, Any]]:
    db, keys = catalog.db, {"source": catalog.source, "disease": series[0].disease}
    names = ("forecasts", "past", "waves", "fits", "incidents", "thresholds", "usual")
    pages: list[dict[str, Any]] = [{"curves": {}} | {name: [] for name in names} for _ in series]

    def of(table: str, where: str = "true") -> str:
        return f"from {table} inner join batch using (region_id) where {OF_DATASET} and {where}"

    def of_results(mart: str, where: str = "true") -> str:
        return of(f"({sql.folder('marts')[mart]})", where)

    def add_curves(query: str, step: int) -> None:
        columns = db.sql(query, params=keys).to_arrow_table()
        if not len(columns):
            return
        (slots, row), day = np.unique(columns["slot"].to_numpy(), return_inverse=True), columns["day"].to_numpy()
        for name in columns.column_names[2:]:
            grid = np.full((len(slots), (day.max() - day.min()) // step + 1), np.nan)
            grid[row, (day - day.min()) // step] = columns[name].cast(pa.float64(), safe=False).to_numpy()
            _add_curve([pages[slot] for slot in slots], name, int(day.min()), step, grid, name.endswith("_reliable"))

    first, weekly = catalog.weekly_counts(series)
    for measure, totals in weekly.items():
        _add_curve(pages, measure, first, 7, totals, True)
    kept = f"({_DAY} - {week_end(0)}) % {step} = 0"
    for (mart, method), columns in _CURVES.items():
        where = f"method = '{method}' and {kept}"
        add_curves(f"select slot, {_DAY} as day, {columns} {of_results(mart, where)}", step)
    for method, measure in _FITS:
        where = f"method = '{method}' and measure = '{measure}' and {kept}"
        columns = f"observed as {method}_observed_{measure}, fitted as {method}_fitted_{measure}"
        add_curves(f"select slot, {_DAY} as day, {columns} {of_results('fitted', where)}", step)

    def fans(role: str, columns: str, where: str = "true") -> str:
        """From the stored lists, since the marts would unfold every quantile first."""
        shown = "(from published inner join store.quantiles using (result_id))"
        return f"""select slot, {columns}, [round(value, 1) for value in list_select(quantiles, {_BANDS})] as q
            {of(shown, f"role = '{role}' and {where}")} and target = 'week' and method in ('ensemble', 'nowcast')
            order by target_date"""

    lists = {
        "forecasts": fans("forecast", "method, measure, origin_date, target_date, flag"),
        "waves": f"""select slot, start_date, peak_date, end_date, round(cases) as cases, r0, r0_lower, r0_upper,
            refined_r0, is_reliable {of_results("sir_waves")} order by wave""",
        "fits": f"""select slot, list(method) as methods, variant, status, reason, nrmse {of("fits")} group by all""",
        "incidents": f"""select slot, measure, start_date, end_date, kind, size
            {of_results("incidents")} order by start_date""",
        "thresholds": f"""select slot, [low_cases, moderate_cases, high_cases, very_high_cases] as limits
            {of("thresholds")}""",
        "usual": f"""select slot, list([epi_week, round(lower_cases), round(upper_cases)]::integer[]
            order by epi_week) as weeks {of("usual_weeks")} group by all""",
    }
    if with_past:
        lists["past"] = fans("backtest", "measure, horizon, target_date", "horizon > 0")
    for name, query in lists.items():
        for row in records(db, query, keys):
            pages[row.pop("slot")][name].append(row)
    return pages
