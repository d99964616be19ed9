"""Which estimates are due. Each series also gets its cleaning and its recent weeks, unless this is an experiment."""

from collections.abc import Iterator

from ...core.series import Cut, Vintage
from ...methods.jobs.output import Record
from ...methods.pipeline import Question
from ...methods.registry import CLEAN
from ..releases.catalog import Catalog, SeriesKey
from ..versions import showing
from .plans import SMALL_RUN_TASKS, Plan, chunks


def latest_cut(catalog: Catalog, disease: str) -> Cut:
    return Cut(Vintage(catalog.releases[-1]), catalog.last_day(disease))


class EstimatePlan(Plan):
    def questions(self, disease: str) -> Iterator[Question]:
        last = min(self.catalog.span[1], self.until or self.catalog.span[1])
        cut = latest_cut(self.catalog, disease)._replace(raw=self.selection.raw)
        cut = cut._replace(last_day=last, until=last) if self.until else cut
        is_small = 0 < len(self.series) * len(self.methods) <= SMALL_RUN_TASKS
        for group, keys, methods, is_thin in self.batches(
            disease, None if self.methods and self.selection.methods else last
        ):
            jobs = [[CLEAN] * self.is_of_today + methods[:1], *([method] for method in methods[1:])]
            for part in chunks(keys, 1 if is_small else len(keys)):
                regions = tuple(key.region_id for key in part)
                for rows in (dict.fromkeys(own, range(len(part))) for own in jobs if own):
                    yield Question("estimate", group, regions, is_thin, self.methods, {cut: rows})

    def identity(self, key: SeriesKey, record: Record) -> Record:
        return self.record(key, record["method"], record["data"], self.catalog.releases[-1])


class RecentWeeksPlan(EstimatePlan):
    """Goes with a forecast that was asked for alone, for the series that `estimate` has not seen in this release."""

    def __post_init__(self) -> None:
        super().__post_init__()
        seen = showing.cleaned_today(self.catalog)
        self.kind, self.methods = "estimate", {}
        self.series = [key for key in self.series if key.series_id not in seen]
