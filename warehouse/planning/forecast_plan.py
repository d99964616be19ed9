"""Which forecasts are due, and from which origins. They are known by their releases, without reading a count."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ...core.days import MONDAY, on_or_after, to_date, to_day, week_end
from ...core.selection import Selection
from ...core.series import Cut
from ...methods.jobs.output import Record
from ...methods.nowcasting.bottom_up import POOL_SIZE
from ...methods.pipeline import Question
from ..releases.catalog import Catalog, SeriesKey
from ..versions import digests, showing
from .plans import SMALL_RUN_TASKS, Batch, Plan, chunks

FORECASTS_PER_JOB = 600
_POOLED = ("growth", "seasonal", "ensemble", "nowcast")


def _origin(catalog: Catalog, chosen: Selection) -> int:
    return (
        to_day(chosen.origin)
        if chosen.origin
        else catalog.forecast_origin(to_day(chosen.until) if chosen.until else None)
    )


def backtest_origins(catalog: Catalog, chosen: Selection) -> list[int]:
    """Every few days, or else each week's first release date, with Mondays for the time before the releases."""
    first = catalog.span[0] + 1
    start = to_day(chosen.start) if chosen.start else first
    end = to_day(chosen.end) if chosen.end else _origin(catalog, chosen)
    if chosen.every:
        return [day for day in range(start, end + 1, chosen.every) if day >= first]
    by_week = {week_end(day): day for day in reversed(catalog.releases)}
    rebuilt = range(on_or_after(max(start, first), MONDAY), min(end + 1, min(by_week) - 6), 7)
    return [*rebuilt, *sorted(day for day in by_week.values() if start <= day <= end)]


@dataclass(eq=False)
class ForecastPlan(Plan):
    planned: set[tuple[int, str, int]] = field(default_factory=set)
    """By series, method and origin, the live forecasts of this run. A backtest leaves those as they are made."""

    def __post_init__(self) -> None:
        super().__post_init__()
        chosen, releases, is_backtest = self.selection, self.catalog.releases, self.kind == "backtest"
        self.origins = backtest_origins(self.catalog, chosen) if is_backtest else [_origin(self.catalog, chosen)]
        # Where a release's counts stop early, the origin moves back, but an older release must not take its place.
        self.release = None if is_backtest or chosen.origin or chosen.until else releases[-1]
        self.is_live = chosen.is_standard and not is_backtest and self.origins == releases[-1:]
        self._as_of = {day: self.release or self.catalog.current_at(day) for day in self.origins}
        self._inputs = {day: digests.forecast_inputs(self.catalog, day) for day in set(self._as_of.values())}
        self._thinning = self.release and not (chosen.regions or chosen.methods) and str(self.settings.thin)
        self.series = [key for key in self.series if not (is_backtest and key.age_group)]
        self._live = showing.made_live(self.catalog, self.variants) if is_backtest and chosen.is_standard else {}

    def questions(self, disease: str) -> Iterator[Question]:
        last = min(self.origins[0] - 1, self.catalog.span[1]) if self._thinning else None
        is_large = any(len(keys) > POOL_SIZE for keys in self.catalog.groups[disease].values())
        for batch in self.batches(disease, last):
            size = 1 if is_large else max(FORECASTS_PER_JOB // max(len(batch.keys), 40), 1)
            for days in chunks(self.origins, size):
                for group, keys, methods, is_thin in self._split(batch):
                    cuts = {}
                    for day in days:
                        if rows := {method: own for method in methods if (own := self._due(keys, method, day))}:
                            cuts[Cut.before(day, self._as_of[day], self.selection.raw, self.until)] = rows
                    regions, settings = tuple(key.region_id for key in keys), {m: self.methods[m] for m in methods}
                    yield from [Question(self.kind, group, regions, is_thin, settings, cuts)] if cuts else []

    def _split(self, batch: Batch) -> Iterator[Batch]:
        """Methods that learn across regions, and the ensemble's members, share a job. The others may get their own."""
        shared = (*_POOLED, "baseline", "sir_tv") if "ensemble" in self.methods else _POOLED
        together, apart = [m for m in batch.methods if m in shared], [m for m in batch.methods if m not in shared]
        is_small = len(self.series) * len(apart) * -(-len(self.origins) // 20) <= SMALL_RUN_TASKS // 5
        yield batch._replace(methods=together if is_small else together + apart)
        yield from (batch._replace(keys=[key], methods=[m]) for key in batch.keys for m in apart if is_small)

    def _due(self, keys: Sequence[SeriesKey], method: str, day: int) -> list[int]:
        """The rows still to be computed. Those that are stored become answers."""
        rows, when = [], to_date(day)
        for row, key in enumerate(keys):
            if self.is_live:
                self.planned.add((key.series_id, method, day))
            elif (key.series_id, method, day) in self.planned:
                continue
            found = self._live.get((key.series_id, method, when))
            if found := found or self.writer.stored.get(self.digest(key, method, self._data(day))):
                self.ids.append(found)
            else:
                rows.append(row)
        return rows

    def _data(self, day: int) -> str:
        return f"{self._inputs[self._as_of[day]]} {day} {self.is_live} {self._thinning}"

    def identity(self, key: SeriesKey, record: Record) -> Record:
        day = to_day(record["origin_date"])
        own = self.record(key, record["method"], self._data(day), self._as_of[day])
        return own | {"is_live": self.is_live, "inputs": self._inputs[self._as_of[day]]}
