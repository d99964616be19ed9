"""What the plans of estimates and of forecasts share: which series get which methods, and what comes back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...core.checks import Check, Outcome
from ...core.days import to_date, to_day
from ...core.files import digest
from ...core.series import Group
from ...core.settings import Settings
from ...methods import registry
from ...methods.jobs.output import HEADLINE_CHECKS, RESULT_CHECKS, Output, Record
from ...methods.pipeline import Question
from .. import code
from ..releases.catalog import Catalog, SeriesKey
from ..results.writer import ResultWriter
from ..versions.showing import Answer
from .requests import Request

T = TypeVar("T")
Judge = Callable[[str, Sequence[Check], pd.DataFrame], list[tuple[Outcome, list[int]]]]
SMALL_RUN_TASKS = 150
"""Up to this many fits, each gets its own task. A task costs more than most fits, so larger runs are batched."""
BATCH_DAYS, THIN_BATCH = 200_000, 1000
"""What one batch may have, which bounds a job's memory: series times days, or thin series."""


def chunks(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


class Batch(NamedTuple):
    """An age group gets few methods as a thin series does, but keeps its whole history, for its seasons."""

    group: Group
    keys: Sequence[SeriesKey]
    methods: list[str]
    is_thin: bool


@dataclass(eq=False)
class Plan:
    """One request's work on one source. `ids` has its results so far, and `facts` what the new ones are judged by."""

    catalog: Catalog
    request: Request
    settings: Settings
    writer: ResultWriter
    ids: list[int] = field(default_factory=list)
    facts: list[dict[str, object]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.kind, self.selection, self._code = *self.request, code.results_digest()
        chosen, catalog = self.selection, self.catalog
        self.methods = registry.choose(self.kind, chosen.methods, self.settings.methods, chosen.overrides)
        self.variants = {name: registry.variant(own, chosen.raw, chosen.until) for name, own in self.methods.items()}
        self.series = [k for k in catalog.series if k.is_current and chosen.admits(k.disease, k.region_id, k.level)]
        if self.settings.thin.ages == "main" and not chosen.diseases:
            self.series = [key for key in self.series if not key.age_group or key.disease == catalog.main_disease]
        self.until = to_day(chosen.until) if chosen.until else None
        self.origins: list[int] = []

    @property
    def is_of_today(self) -> bool:
        """Whether it sees the latest release whole."""
        return self.kind != "backtest" and not (self.selection.origin or self.until or self.selection.raw)

    def questions(self, disease: str) -> Iterator[Question]:
        raise NotImplementedError

    def identity(self, key: SeriesKey, record: Record) -> Record:
        """What a job's record lacks to be stored."""
        raise NotImplementedError

    def batches(self, disease: str, last_day: int | None) -> Iterator[Batch]:
        """Thinness is judged on the counts up to a day. Without one, or if regions were named, nothing is thin."""
        is_dormant = (
            self.catalog.thinness(self.settings.thin, last_day) if last_day and not self.selection.regions else {}
        )
        few = [name for name in self.methods if registry.METHODS[name].suits_thin]
        chosen, (first, last) = {key.series_id for key in self.series}, self.catalog.span
        for group, keys in self.catalog.groups[disease].items():
            full, thin, dormant = tiers = [], [], []  # type: tuple[list[SeriesKey], list[SeriesKey], list[SeriesKey]]
            for key in (key for key in keys if key.series_id in chosen):
                tiers[1 + is_dormant[key.series_id] if key.series_id in is_dormant else 0].append(key)
            for batch in chunks(full, max(BATCH_DAYS // (last - first + 1), 1)):
                yield Batch(group, batch, few if group.age_group else list(self.methods), False)
            yield from (Batch(group, batch, few, True) for batch in chunks(thin, THIN_BATCH))
            if disease == self.catalog.main_disease or self.selection.methods:  # every place keeps a forecast of this
                methods = [] if self.kind == "estimate" else few
                yield from (Batch(group, batch, methods, True) for batch in chunks(dormant, THIN_BATCH))

    def digest(self, key: SeriesKey, method: str, data: str) -> str:
        return digest(key.series_id, method, self.variants.get(method, "default"), data, self._code)

    def record(self, key: SeriesKey, method: str, data: str, as_of: int) -> Record:
        own = {"variant": self.variants.get(method, "default"), "digest": self.digest(key, method, data)}
        return own | {"series_id": key.series_id, "as_of": to_date(as_of)}

    def take(self, disease: str, group: Group, output: Output) -> None:
        keys = {key.region_id: key for key in self.catalog.groups[disease][group]}
        records = [record | self.identity(keys[record["region_id"]], record) for record in output.records]
        for (result_id, is_new), record, facts in zip(
            self.writer.add(records, output.tables), records, output.facts, strict=True
        ):
            self.ids.append(result_id)
            if is_new and record["method"] != registry.CLEAN:
                is_crashed, example = record["status"] == "failed", f"{record['method']} for {record['region_id']}"
                example += f": {record['reason']}" if is_crashed else ""
                self.facts.append(
                    {**facts, "crashed": is_crashed, "result_id": result_id, "count": 1, "example": example}
                )

    def validate(self, judge: Judge) -> list[Outcome]:
        """Withhold the results that fail a check."""
        facts, checks = pd.DataFrame(self.facts), RESULT_CHECKS + (HEADLINE_CHECKS if self.kind == "forecast" else ())
        found = judge(f"{self.catalog.source} {self.kind}", checks, facts) if self.facts else []
        self.writer.withhold(
            {
                result_id: f"failed the check {outcome.check}"
                for outcome, rows in found
                if outcome.blocks and outcome.check != "methods_ran"
                for result_id in facts.result_id[rows].tolist()
            }
        )
        return [outcome for outcome, _ in found]

    def answer(self) -> Answer:
        return Answer(self.kind, self.selection.is_standard, np.array(self.ids, np.int64))
