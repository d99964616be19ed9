"""Running an estimator on some series, and putting their cleaning on record."""

import json
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...core.days import to_date
from ..base import MAX_RELIABLE_RT, Estimate, MethodSettings, Series
from ..nowcasting.delays import MAX_DELAY_WEEKS
from ..preparation.cleaning import NOTES, Cleaned
from ..preparation.incidents import Incident
from ..registry import METHODS
from .output import Output, Record, failure, span, to_arrow

_MAY_BE_NEGATIVE = ("observed", "cases", "deaths", "date", "start_date", "peak_date", "end_date")
_NEVER_MISSING = ("kappa", "susceptible", "infectious", "fitted", "fitted_active", "refined_r0")
_CORRECTED = ("corrected_last_week", "corrected_epi_week")
LATEST_DAYS = 21
"""A series' latest Rt is its last reliable one within this many days of its end."""


@dataclass
class EstimateJob:
    """One method on some series. `records` says what each result is of."""

    method: str
    settings: MethodSettings
    series: list[Series]
    records: list[Record]

    @property
    def name(self) -> str:
        return f"{self.method} {span([series.region for series in self.series])}"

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
                outcome = failure(error)
            output.records.append(record | outcome | {"seconds": time.perf_counter() - began})
            output.facts.append(facts)
        output.tables = {name: to_arrow(rows) for name, rows in parts.items()}
        return output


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


class Cleaning(NamedTuple):
    """One series, and by measure its cleaned counts, its published ones and its incidents. `weeks` are its last."""

    record: Record
    series: Series
    cleaned: Mapping[str, Cleaned]
    published: Mapping[str, np.ndarray]
    incidents: Mapping[str, Sequence[Incident]]
    weeks: Mapping[str, np.ndarray]


def cleaning_output(items: Sequence[Cleaning]) -> Output:
    """The cleaning of some series beside their published daily counts, as a result of its own."""
    output, parts, found = Output(), [], []
    for slot, (record, series, cleaned, published, incidents, weeks) in enumerate(items):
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
        corrected = {
            name: round(float(value), 2) if np.isfinite(value) else None
            for name, value in zip(_CORRECTED, weeks["corrected"][[0, -1]], strict=True)
        }
        last_date = to_date(series.start + len(series.cases) - 1)
        output.records.append(record | {"status": "ok", "last_date": last_date} | corrected)
        output.facts.append({})
    output.tables = {"cleaned_days": to_arrow(parts)} if parts else {}
    if accounts := [(slot, item.weeks) for slot, item in enumerate(items) if np.isfinite(item.weeks["reported"][0])]:
        output.tables["latest_weeks"] = to_arrow(accounts).drop_columns("corrected")
    if found:
        listed = dict(zip(("slot", "measure", *Incident._fields), zip(*found, strict=True), strict=True))
        dates = {name: pa.array(listed[name], pa.int32()).view(pa.date32()) for name in ("start_date", "end_date")}
        output.tables["incidents"] = pa.table(listed | dates)
    return output
