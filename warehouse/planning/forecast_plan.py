"""Which forecasts are due, and from which origins. They are known by their releases, without reading a count."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from ...core.days import MONDAY, on_or_after, to_date, to_day, week_end
from ...core.selection import Selection
from ...core.series import History
from ...methods.jobs.forecasting import ForecastJob
from ...methods.jobs.output import Record
from ..releases.catalog import DELAY_DAYS, POOL_SIZE, Catalog, Group, SeriesKey
from ..versions import digests, showing
from .plans import SMALL_RUN_TASKS, Plan, Tiers, chunks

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


@dataclass
class ForecastPlan(Plan):
    is_backtest: bool = False
    earlier: Sequence[showing.Answer] = ()
    """What this run has made so far."""
    _live: dict[tuple[int, str, date], int] = field(default_factory=dict)
    _histories: dict[tuple[tuple[SeriesKey, ...], bool], History] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        chosen, releases = self.selection, self.catalog.releases
        self.origins = backtest_origins(self.catalog, chosen) if self.is_backtest else [_origin(self.catalog, chosen)]
        # Where a release's counts stop early, the origin moves back, but an older release must not take its place.
        self.release = None if self.is_backtest or chosen.origin or chosen.until else releases[-1]
        self.is_live = chosen.is_standard and not self.is_backtest and self.origins == releases[-1:]
        self._inputs = {
            day: digests.forecast_inputs(self.catalog, day) for day in {self._as_of(d) for d in self.origins}
        }
        if self.is_backtest:
            self.series = [key for key in self.series if not key.age_group]

    def _as_of(self, origin: int) -> int:
        return self.release or self.catalog.current_at(origin)

    def jobs(self) -> Iterator[ForecastJob]:
        if self.is_backtest and self.selection.is_standard:  # a backtest leaves live forecasts as they were made
            ids = [key.series_id for key in self.series]
            self._live = showing.made_live(self.catalog, self.earlier, ids, self.variants, self.origins)
            self.writer.ids += self._live.values()
        for group, tiers in self.tiers(
            min(self.origins[0] - 1, self.catalog.span[1]) if self.release else None
        ).items():
            if group.disease == self.catalog.main_disease:  # every place keeps a forecast of this one
                tiers = Tiers(tiers.full, tiers.thin + tiers.dormant, [])
            self.pass_over("forecast", tiers.thin, tiers.dormant)
            is_sampled = len(self.catalog.groups[group]) > POOL_SIZE
            for batch, methods, is_thin in self._batches(tiers):
                for days in chunks(self.origins, 1 if is_sampled else max(FORECASTS_PER_JOB // max(len(batch), 40), 1)):
                    wanted = {
                        day: {m: rows for m in methods if (rows := self._due(batch, is_thin, m, day))} for day in days
                    }
                    if wanted := {day: records for day, records in wanted.items() if records}:
                        yield self._job(group, batch, is_thin, methods, wanted)

    def _due(self, batch: Sequence[SeriesKey], is_thin: bool, method: str, day: int) -> dict[int, Record]:
        as_of, when = self._as_of(day), to_date(day)
        return {
            row: record | {"origin_date": when, "is_live": self.is_live, "inputs": self._inputs[as_of]}
            for row, key in enumerate(batch)
            if (key.series_id, method, when) not in self._live
            and (record := self.due(key, method, f"{self._inputs[as_of]} {day} {self.is_live} {is_thin}", as_of))
        }

    def _batches(self, tiers: Tiers) -> Iterator[tuple[Sequence[SeriesKey], list[str], bool]]:
        """Methods that learn across regions, and the ensemble's members, share a job. The others get their own."""
        shared = (*_POOLED, "baseline", "sir_tv") if "ensemble" in self.methods else _POOLED
        together, apart = [m for m in self.methods if m in shared], [m for m in self.methods if m not in shared]
        is_small = len(self.series) * len(apart) * -(-len(self.origins) // 20) <= SMALL_RUN_TASKS // 5
        for batch in chunks(tiers.full, 3 * self.batch_size()):
            if is_small:
                yield from [(batch, together, False)] if together else []
                yield from (([key], [method], False) for key in batch for method in apart)
            else:
                yield batch, together + apart, False
        # An age group keeps its whole history, for its seasons.
        is_recent = not any(key.age_group for key in tiers.thin)
        yield from (
            (batch, self.thin_methods, is_recent) for batch in chunks(tiers.thin, 6 * self.batch_size(DELAY_DAYS))
        )

    def _job(
        self,
        group: Group,
        batch: Sequence[SeriesKey],
        is_thin: bool,
        methods: Sequence[str],
        wanted: dict[int, dict[str, dict[int, Record]]],
    ) -> ForecastJob:
        """Jobs that follow each other share their histories, and so what is learned from them."""
        wider, as_of, origin = self.wider_group(group), self._as_of(self.origins[-1]), self.origins[0]
        pool, parents = self.catalog.pool(group, min(wanted)), self.catalog.groups[wider] if wider else []
        own, peers, states = (tuple(batch), is_thin), (tuple(pool), False), (tuple(parents), False)
        self._histories = {
            key: history
            for key, history in self._histories.items()
            if key in (own, peers) or (key[0][-1].level == "state" and not key[0][-1].age_group)
        }
        for keys, is_recent in (own, peers, states):
            if keys and (keys, is_recent) not in self._histories:
                self._histories[keys, is_recent] = self.catalog.history(keys, as_of, origin=origin, is_recent=is_recent)
        return ForecastJob(
            history=self._histories[own],
            pool=self._histories[peers],
            settings={method: self.methods[method] for method in methods},
            records=wanted,
            raw=self.selection.raw,
            until=self.until,
            parents=self._histories.get(states),
            release=self.release,
        )
