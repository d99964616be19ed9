"""Running forecasters on some regions at some origins."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...core.days import to_date
from ..base import MethodSettings
from ..forecasting import calls
from ..forecasting import origin as origins
from ..forecasting.base import Forecast, Known
from ..nowcasting.guard import UNSOUND
from ..probability.quantiles import MEDIAN, is_made
from ..registry import METHODS
from ..view import View
from .output import Output, Record, failure, span
from .recent_trends import recent_trends


@dataclass
class ForecastJob:
    """Some methods on some regions at some origins. `work` has each origin's view, and by method the rows wanted."""

    work: Sequence[tuple[View, Mapping[str, Sequence[int]]]]
    settings: Mapping[str, MethodSettings]

    @property
    def name(self) -> str:
        days = span([str(to_date(view.cut.last_day + 1)) for view, _ in self.work])
        return f"{'+'.join(self.settings)} {span(self.work[0][0].history.regions)} from {days}"

    @np.errstate(all="ignore")  # what is not finite is caught by validation
    def run(self) -> Output:
        output, tables, weights = Output(), [], []
        for view, methods in self.work:
            known = origins.look_from(view)
            for method, rows in methods.items():
                began, keys = time.perf_counter(), {"method": method, "origin_date": to_date(known.origin)}
                records = {row: keys | {"region_id": view.history.regions[row]} for row in rows}
                try:
                    made = self._forecasts(known, method)
                except Exception as error:  # one method never stops another
                    output.records += [record | failure(error) for record in records.values()]
                    output.facts += [{} for _ in records]
                    continue
                seconds = (time.perf_counter() - began) / len(records)
                weights += _weight_rows(made[0], list(rows), len(output.records))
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
