"""Units of work that need nothing but their own arrays, so that any thread or machine can run them.

A job returns one record per result, the result rows as Arrow tables, and the facts by which each is validated.
"""

import json
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..core.days import to_date
from ..core.errors import Unsupported
from ..core.series import History
from .base import MAX_RELIABLE_RT, Estimate, MethodSettings, Series
from .cleaning import NOTES, Cleaned
from .forecasting import calls
from .forecasting import origin as origins
from .forecasting.base import Forecast, Known
from .forecasting.delays import MAX_DELAY_WEEKS
from .forecasting.quantiles import MEDIAN, is_made
from .incidents import Incident
from .registry import METHODS

Record = dict[str, Any]
_PEOPLE = ("susceptible", "infectious", "removed", "recovered", "active", "fitted", "cleaned", "deaths_from")
_MAY_BE_NEGATIVE = (
    "observed_cases",
    "observed_deaths",
    "cases",
    "deaths",
    "date",
    "start_date",
    "peak_date",
    "end_date",
)
_NEVER_MISSING = ("kappa", "susceptible", "infectious", "fitted_cases", "fitted_active", "refined_r0")


@dataclass
class Output:
    records: list[Record] = field(default_factory=list)
    facts: list[dict[str, float]] = field(default_factory=list)
    tables: dict[str, pa.Table] = field(default_factory=dict)


def _failure(error: Exception) -> Record:
    if isinstance(error, Unsupported):
        return {"status": "skipped", "reason": str(error)}
    return {"status": "failed", "reason": f"{type(error).__name__}: {error}"}


def _to_arrow(parts: Sequence[tuple[int, Mapping[str, np.ndarray]]]) -> pa.Table:
    """Results' columns end to end. Rounding far below their precision lets the warehouse compress them."""
    lengths = [len(next(iter(columns.values()))) for _, columns in parts]
    table = {"slot": pa.array(np.repeat([slot for slot, _ in parts], lengths))}
    for name in parts[0][1]:
        values = np.concatenate([columns[name] for _, columns in parts])
        if name.endswith("date"):
            table[name] = pa.array(values.astype(np.int32)).view(pa.date32())
        elif name.endswith("note"):
            table[name] = pa.array([note or None for note in (*NOTES, "nowcast")]).take(values)
        elif values.dtype.kind == "f":
            table[name] = pa.array(values.round(3 if name.startswith(_PEOPLE) else 9), from_pandas=True)
        else:
            table[name] = pa.array(values)
    return pa.table(table)


@dataclass
class EstimateJob:
    """One method on some series. `records` says what each result is of."""

    method: str
    settings: MethodSettings
    series: list[Series]
    records: list[Record]

    @property
    def name(self) -> str:
        return f"{self.method} {_span([series.region for series in self.series])}"

    def run(self) -> Output:
        output, parts, estimate = Output(), defaultdict(list), METHODS[self.method].estimate
        assert estimate is not None
        for slot, (series, record) in enumerate(zip(self.series, self.records, strict=True)):
            began, facts = time.perf_counter(), {}
            try:
                with np.errstate(all="ignore"):  # what is not finite is caught by validation
                    result = estimate(series, self.settings)
                outcome, facts = _describe(result), _estimate_facts(result)
                for name, columns in result.tables.items():
                    parts[name].append((slot, columns))
            except Exception as error:  # one series never stops another
                outcome = _failure(error)
            output.records.append(record | outcome | {"seconds": time.perf_counter() - began})
            output.facts.append(facts)
        output.tables = {name: _to_arrow(rows) for name, rows in parts.items()}
        return output


def _describe(result: Estimate) -> Record:
    record: Record = {"status": "ok", "nrmse": result.nrmse, "details": json.dumps(result.details)}
    record |= vars(result.outlook) if result.outlook else {}
    for columns in result.tables.values():
        if "rt" in columns and len(days := np.flatnonzero(np.isfinite(columns["rt"]))):
            recent = days[(columns["date"][days] >= columns["date"][days[-1]] - 21) & columns["is_reliable"][days]]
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


class Cleaning(NamedTuple):
    """One series, and by measure its cleaned counts, its published ones and its incidents."""

    record: Record
    series: Series
    cleaned: Mapping[str, Cleaned]
    published: Mapping[str, np.ndarray]
    incidents: Mapping[str, Sequence[Incident]]


def cleaning_output(items: Sequence[Cleaning]) -> Output:
    """The cleaning of some series beside their published daily counts, as a result of its own."""
    output, parts, found = Output(), [], []
    for slot, (record, series, cleaned, published, incidents) in enumerate(items):
        found += [(slot, measure, *incident) for measure, own in incidents.items() for incident in own]
        days = len(published["cases"])
        columns: dict[str, np.ndarray] = {"date": series.start + np.arange(days)}
        for measure in ("cases", "deaths"):
            values, note = np.full(days, np.nan), np.zeros(days, np.int8)
            columns[measure] = published[measure] if measure in cleaned else values.copy()
            if measure in cleaned:
                values[: len(cleaned[measure].daily)], note = (
                    cleaned[measure].daily[:days],
                    cleaned[measure].note[:days],
                )
                if series.is_nowcast.any():
                    is_late = np.arange(days) >= days - 7 * (MAX_DELAY_WEEKS + 1)
                    note = np.where(
                        (note == 0) & is_late & (np.abs(values - published[measure]) > 1e-3), np.int8(len(NOTES)), note
                    )
            columns |= {f"cleaned_{measure}": values, f"{measure}_note": note}
        parts.append((slot, columns))
        last_week = float(series.cases[-7:].sum()) if series.is_nowcast.any() else None
        last_date = to_date(series.start + len(series.cases) - 1)
        output.records.append(record | {"status": "ok", "last_date": last_date, "corrected_last_week": last_week})
        output.facts.append({})
    output.tables = {"cleaned_days": _to_arrow(parts)} if parts else {}
    if found:
        listed = dict(zip(("slot", "measure", *Incident._fields), zip(*found, strict=True), strict=True))
        dates = {name: pa.array(listed[name], pa.int32()).view(pa.date32()) for name in ("start_date", "end_date")}
        output.tables["incidents"] = pa.table(listed | dates)
    return output


@dataclass
class ForecastJob:
    """Some methods on some regions at some origins. `records` holds the results wanted, by origin, method and row."""

    history: History
    pool: History
    settings: dict[str, MethodSettings]
    records: dict[int, dict[str, dict[int, Record]]]
    raw: bool = False
    until: int | None = None
    parents: History | None = None
    release: int | None = None

    @property
    def name(self) -> str:
        days = _span([str(to_date(day)) for day in self.records])
        return f"{'+'.join(self.settings)} {_span(self.history.regions)} from {days}"

    def run(self) -> Output:
        output, tables, weights = Output(), [], []
        for day, methods in self.records.items():
            with np.errstate(all="ignore"):
                known = origins.look_from(
                    self.history, self.pool, day, self.raw, self.until, self.parents, self.release
                )
            for method, records in methods.items():
                began = time.perf_counter()
                try:
                    with np.errstate(all="ignore"):
                        made = self._forecasts(known, method)
                except Exception as error:  # one method never stops another
                    output.records += [record | _failure(error) for record in records.values()]
                    output.facts += [{} for _ in records]
                    continue
                seconds = (time.perf_counter() - began) / len(records)
                weights += _weight_rows(made[0], list(records), len(output.records))
                tables += _add_forecasts(output, known, made, records, seconds)
        named = {"quantiles": tables, "weights": weights}
        output.tables = {name: pa.concat_tables(parts) for name, parts in named.items() if parts}
        return output

    def _forecasts(self, known: Known, method: str) -> list[Forecast]:
        forecaster = METHODS[method].forecast
        if forecaster is None:
            return [origins.nowcasts(known)]
        ahead = origins.finish(known.made_by(forecaster, self.settings[method]), known)
        if method == "ensemble":
            ahead.outlooks = calls.outlooks(known, ahead)
        return [ahead, origins.nowcasts(known, corrected=False)] if method == "baseline" else [ahead]


def _weight_rows(forecast: Forecast, rows: Sequence[int], first_slot: int) -> list[pa.Table]:
    tables = []
    for (measure, member), weight in forecast.weights.items():
        (used,) = np.nonzero((weight[rows] > 0) & is_made(forecast.quantiles[measure][rows]).any(axis=1))
        names = {"measure": pa.repeat(measure, len(used)), "member": pa.repeat(member, len(used))}
        tables.append(pa.table({"slot": first_slot + used, **names, "weight": weight[rows][used].round(4)}))
    return tables


def _add_forecasts(
    output: Output, known: Known, made: list[Forecast], records: Mapping[int, Record], seconds: float
) -> list[pa.Table]:
    rows, tables, basis = np.array(list(records)), [], known.view.history.basis(known.view.cut.vintage)
    counts = {name: np.zeros(len(rows)) for name in ("made", "not_finite", "negative", "unordered", "above_population")}
    for forecast in made:
        kinds, horizons, days = (
            np.array([getattr(t, name) for t in forecast.targets]) for name in ("kind", "horizon", "last")
        )
        for measure, all_values in forecast.quantiles.items():
            values = all_values[rows]
            counts["made"] += is_made(values).sum(axis=1)
            counts["not_finite"] += (~is_made(values) & ~np.isnan(values).all(axis=2)).sum(axis=1)
            counts["negative"] += (values < 0).sum(axis=(1, 2))
            counts["unordered"] += (np.diff(values) < 0).sum(axis=(1, 2))
            counts["above_population"] += (values[:, kinds == "week", MEDIAN] > known.panel.population[rows, None]).sum(
                axis=1
            )
            region, target = np.nonzero(is_made(values))
            flags = pa.array([origins.flag(known, forecast, measure, int(row)) for row in rows], pa.string())
            columns = {
                "slot": len(output.records) + region,
                "measure": pa.repeat(measure, len(region)),
                "target": pa.array(kinds).take(target),
                "horizon": horizons[target],
                "target_date": pa.array(days[target].astype(np.int32)).view(pa.date32()),
                "flag": flags.take(region),
                "is_nowcast": np.full(len(region), origins.is_nowcast(known, measure)),
                "quantiles": pa.FixedSizeListArray.from_arrays(values[region, target].ravel(), values.shape[2]),
            }
            tables.append(pa.table(columns))
    for k, (row, record) in enumerate(records.items()):
        reason = None if counts["made"][k] else made[0].skipped.get(row, "no counts before the origin")
        status = "skipped" if reason else "ok"
        call = vars(made[0].outlooks[row]) if made[0].outlooks and not reason else {}
        output.records.append(record | call | {"status": status, "reason": reason, "basis": basis, "seconds": seconds})
        output.facts.append({name: values[k] for name, values in counts.items() if name != "made"})
    return tables


def _span(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
