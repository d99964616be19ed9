"""Running forecasters on some regions at some origins."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from ...core.days import to_date
from ...core.series import History
from ..base import MethodSettings
from ..forecasting import calls
from ..forecasting import origin as origins
from ..forecasting.base import Forecast, Known
from ..forecasting.view import view_of
from ..nowcasting.guard import UNSOUND
from ..probability.quantiles import MEDIAN, is_made
from ..registry import METHODS
from .corrected_weeks import corrected_rows
from .output import Output, Record, failure, span
from .recent_weeks import recent_trends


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
        days = span([str(to_date(day)) for day in self.records])
        return f"{'+'.join(self.settings)} {span(self.history.regions)} from {days}"

    def run(self) -> Output:
        output, tables, weights, corrected = Output(), [], [], []
        view_at = partial(view_of, self.history, self.pool, self.parents)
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
                    output.records += [record | failure(error) for record in records.values()]
                    output.facts += [{} for _ in records]
                    continue
                seconds = (time.perf_counter() - began) / len(records)
                weights += _weight_rows(made[0], list(records), len(output.records))
                if METHODS[method].forecast is None:
                    corrected += corrected_rows(known, view_at, made[0], np.array(list(records)), len(output.records))
                tables += _add_forecasts(output, known, made, records, seconds)
        named = {"quantiles": tables, "weights": weights, "corrected_weeks": corrected}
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
    faults = ("not_finite", "negative", "unordered", "above_population")
    counts = {name: np.zeros(len(rows)) for name in ("made", *faults, *UNSOUND)}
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
            flags = pa.array(origins.flags(known, forecast, measure), pa.string()).take(rows)
            for name in UNSOUND:
                counts[name] += (flags.to_numpy(zero_copy_only=False) == name) & is_made(values).any(axis=1)
            columns = {
                "slot": len(output.records) + region,
                "measure": pa.repeat(measure, len(region)),
                "target": pa.array(kinds).take(target),
                "horizon": horizons[target],
                "target_date": pa.array(days[target].astype(np.int32)).view(pa.date32()),
                "flag": flags.take(region),
                "is_nowcast": origins.is_nowcast(known, measure)[rows][region],
                "quantiles": pa.FixedSizeListArray.from_arrays(values[region, target].ravel(), values.shape[2]),
            }
            tables.append(pa.table(columns))
    courses = recent_trends(known.view) if made[0].outlooks else []
    for k, (row, record) in enumerate(records.items()):
        reason = None if counts["made"][k] else made[0].skipped.get(row, "no counts before the origin")
        status = "skipped" if reason else "ok"
        call = vars(made[0].outlooks[row]) | courses[row] if made[0].outlooks and not reason else {}
        output.records.append(record | call | {"status": status, "reason": reason, "basis": basis, "seconds": seconds})
        output.facts.append({name: values[k] for name, values in counts.items() if name != "made"})
    return tables
