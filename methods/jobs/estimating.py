"""Running the estimators on some series, and putting their cleaning and their recent weeks on record."""

import hashlib
import json
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...core.days import to_date
from ...core.series import MEASURES
from ..base import MAX_RELIABLE_RT, Estimate, MethodSettings, Series
from ..cleaning import NOTES, Cleaned
from ..nowcasting.nowcast import AGES
from ..preparation.incidents import Incident
from ..registry import CLEAN, METHODS
from ..view import View
from . import recent_weeks
from .output import Columns, Output, Record, failure, span, to_arrow
from .recent_trends import recent_trends

_MAY_BE_NEGATIVE = ("observed", "cases", "deaths", "date", "start_date", "peak_date", "end_date")
_NEVER_MISSING = ("kappa", "susceptible", "infectious", "fitted", "fitted_active", "refined_r0")
LATEST_DAYS = 21
"""A series' latest Rt is its last reliable one within this many days of its end."""
THIN_DAYS = 112
"""A thin series is estimated over its last 16 weeks: earlier ones say nothing about today, and would fill the file."""


@dataclass
class EstimateJob:
    """`rows` has, by method, those of the view that are wanted: one estimator, or `CLEAN`, or both.

    A record's `data` is a digest of its input.
    """

    view: View
    rows: Mapping[str, Sequence[int]]
    settings: Mapping[str, MethodSettings]
    is_thin: bool = False

    @property
    def name(self) -> str:
        return f"{'+'.join(self.rows)} {span(self.view.history.regions)}"

    @np.errstate(all="ignore")  # what is not finite is caught by validation
    def run(self) -> Output:
        view, output, parts = self.view, Output(), defaultdict(list)
        since = view.cut.last_day - THIN_DAYS + 1 if self.is_thin else None
        prepared = view.memo.get("prepared", lambda: view.prepared(since))
        if rows := self.rows.get(CLEAN):
            output = _on_record(view, prepared, rows)
        for method in (name for name in self.rows if name != CLEAN):
            for series, _ in (prepared[row] for row in self.rows[method]):
                record, facts, tables = fitted(method, self.settings[method], series)
                for name, columns in tables.items():
                    parts[name].append((len(output.records), columns))
                output.records.append(record | {"region_id": series.region, "method": method, "data": _digest(series)})
                output.facts.append(facts)
        output.tables |= {name: to_arrow(rows) for name, rows in parts.items()}
        return output


def fitted(
    method: str, settings: MethodSettings, series: Series
) -> tuple[Record, dict[str, float], dict[str, Columns]]:
    """One fit's record, the facts by which it is validated, and its rows by table."""
    began, estimate = time.perf_counter(), METHODS[method].estimate
    assert estimate is not None
    try:
        result = estimate(series, settings)
        record, facts, tables = _describe(result), _estimate_facts(result), result.tables
    except Exception as error:  # one series never stops another
        record, facts, tables = failure(error), {}, {}
    return record | {"seconds": time.perf_counter() - began}, facts, tables


def _hash(*parts: np.ndarray | str | None) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(part.tobytes() + b"|" if isinstance(part, np.ndarray) else repr(part).encode())
    return total.hexdigest()


def _digest(series: Series) -> str:
    def make() -> str:
        arrays = series.cases, series.deaths, series.recovered, series.is_trusted, series.is_nowcast, series.nowcast_sd
        reports = vars(series.reports).values() if series.reports else ()
        facts = f"{series.start} {series.population} {series.parent and _digest(series.parent)}"
        return _hash(facts, *arrays, *series.published.values(), *reports)

    return series.memo.get("digest", make)


def _describe(result: Estimate) -> Record:
    record: Record = {"status": "ok", "nrmse": result.nrmse, "details": json.dumps(result.details)}
    record |= vars(result.outlook) if result.outlook else {}
    for columns in result.tables.values():
        if "rt" in columns and len(days := np.flatnonzero(np.isfinite(columns["rt"]))):
            recent = days[
                (columns["date"][days] >= columns["date"][days[-1]] - LATEST_DAYS) & columns["is_reliable"][days]
            ]
            at = recent[-1] if len(recent) else days[-1]
            record["last_date"] = to_date(columns["date"][at])
            record |= {
                name: round(float(columns[name][at]), 9) for name in ("rt", "rt_lower", "rt_upper") if name in columns
            }
            record |= {name: bool(columns[name][at]) for name in ("is_reliable", "is_nowcast")}
    return record


def _estimate_facts(result: Estimate) -> dict[str, float]:
    facts = {"not_finite": float(result.nrmse is not None and not np.isfinite(result.nrmse)), "negative": 0.0}
    for columns in result.tables.values():
        for name, values in columns.items():
            if values.dtype.kind == "f":
                facts["not_finite"] += np.count_nonzero(
                    ~np.isfinite(values) if name in _NEVER_MISSING else np.isinf(values)
                )
                facts["negative"] += 0 if name in _MAY_BE_NEGATIVE else np.count_nonzero(values < -1e-9)
        if "rt" in columns:
            facts["implausible_rt"] = float((columns["is_reliable"] & ~(columns["rt"] <= MAX_RELIABLE_RT)).sum())
        if "rt_lower" in columns:
            facts["unordered"] = float((columns["rt_lower"] > columns["rt_upper"]).sum())
    return facts


def _on_record(view: View, prepared: Sequence[tuple[Series, dict[str, Cleaned]]], rows: Sequence[int]) -> Output:
    """A result for each series, with its recent weeks, its cleaned counts beside the published, and its incidents."""
    (accounts, weeks), trends, published = recent_weeks.account(view), recent_trends(view), view.published
    slots = np.full(len(prepared), -1)
    slots[list(rows)] = np.arange(len(rows))
    slot = slots[weeks["slot"].to_numpy()]
    weeks = weeks.set_column(0, "slot", pa.array(slot)).filter(slot >= 0).sort_by("slot")
    figures = np.column_stack(
        [weeks[name].to_numpy() for name in ("reported", "expected", "lower", "upper", "is_open")]
    )
    starts = np.searchsorted(weeks["slot"].to_numpy(), np.arange(len(rows) + 1))
    output, parts, found = Output(tables={"recent_weeks": weeks}), [], []
    for number, row in enumerate(rows):
        (series, cleaned), own = prepared[row], slice(starts[number], starts[number + 1])
        skip = series.start - published.start
        daily = {name: published.daily[name][row, skip:] for name in MEASURES}
        if any(published.reported[name][row, skip:].any() for name in MEASURES):
            parts.append((number, _cleaned_columns(series, cleaned, daily)))
        incidents = [(name, *incident) for name in cleaned for incident in view.incidents_of(name, row)]
        found += [(number, *incident) for incident in incidents]
        record = accounts[row] | trends[row] | {"last_date": to_date(series.start + len(series.cases) - 1)}
        data = _hash(f"{_digest(series)} {view.last_report} {record} {incidents}", figures[own], *daily.values())
        output.records.append(record | {"region_id": series.region, "method": CLEAN, "status": "ok", "data": data})
        output.facts.append({})
    output.tables |= {"cleaned_days": to_arrow(parts)} if parts else {}
    if found:
        listed = dict(zip(("slot", "measure", *Incident._fields), zip(*found, strict=True), strict=True))
        dates = {name: pa.array(listed[name], pa.int32()).view(pa.date32()) for name in ("start_date", "end_date")}
        output.tables["incidents"] = pa.table(listed | dates)
    return output


def _cleaned_columns(series: Series, cleaned: Mapping[str, Cleaned], published: Columns) -> Columns:
    days = len(published["cases"])
    columns = {"date": series.start + np.arange(days)}
    for measure in MEASURES:
        values, note = np.full(days, np.nan), np.zeros(days, np.int8)
        columns[measure] = published[measure] if measure in cleaned else values.copy()
        if measure in cleaned:
            values[: len(cleaned[measure].daily)], note = cleaned[measure].daily[:days], cleaned[measure].note[:days]
            if series.is_nowcast.any():
                is_changed = (np.arange(days) >= days - 7 * AGES) & (np.abs(values - published[measure]) > 1e-3)
                note = np.where((note == 0) & is_changed, np.int8(len(NOTES)), note)
        columns |= {f"cleaned_{measure}": values, f"{measure}_note": note}
    return columns
