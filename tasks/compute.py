"""The task that runs a job on a thread or a cluster, and the stage that plans jobs and takes their results in."""

from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
from prefect import task

from ..core import progress
from ..core.days import to_date
from ..methods import registry
from ..methods.jobs import EstimateJob, ForecastJob, Output
from ..warehouse.planning.estimate_plan import EstimatePlan
from ..warehouse.planning.forecast_plan import ForecastPlan
from ..warehouse.planning.requests import Request
from ..warehouse.releases.catalog import Catalog
from ..warehouse.results.writer import ResultWriter
from ..warehouse.storage.runs import Run
from ..warehouse.versions.showing import Answer
from . import suites
from .base import PLAIN

T = TypeVar("T")
Job = EstimateJob | ForecastJob


class Parcel(Generic[T]):
    """Carries arrays past Prefect, which would walk through them and hold them until the flow ends."""

    def __init__(self, content: T) -> None:
        self._content = [content]

    def look(self) -> T:
        return self._content[0]

    def take(self) -> T:
        return self._content.pop()


@task(task_run_name="{name}", **PLAIN)
def compute(name: str, job: Parcel[Job]) -> Parcel[Output]:
    return Parcel(job.look().run())


class Stage:
    """Estimates, forecasts or backtests for one source. `earlier` is what the run has made so far."""

    def __init__(self, run: Run, catalog: Catalog, request: Request, earlier: Sequence[Answer] = ()) -> None:
        kind, selection = request
        self.run, self.kind, self.source = run, kind, catalog.source
        self.label = f"{catalog.source} {catalog.disease}" if catalog.disease else catalog.source
        run.code_digest = registry.code_digest()
        self.writer = ResultWriter(run.db, run.id, catalog.source, is_forecast=kind != "estimate")
        methods = registry.choose(kind, selection.methods, run.settings.methods, selection.overrides)
        work = catalog, selection, methods, self.writer, run.settings.thin
        self.plan = EstimatePlan(*work) if kind == "estimate" else ForecastPlan(*work, kind == "backtest", earlier)
        self.origins = self.plan.origins if isinstance(self.plan, ForecastPlan) else []
        self.facts: list[dict[str, object]] = []
        self._regions = {key.series_id: key.region_id for key in self.plan.series}
        due = (self.plan.thin_methods if key.age_group else self.plan.methods for key in self.plan.series)
        self._total = sum(map(len, due)) * max(len(self.origins), 1)

    def jobs(self) -> Iterator[Job]:
        self.report_progress()
        return self.plan.jobs()

    def take(self, output: Output) -> None:
        ids = self.writer.add(output.records, output.tables)
        for result_id, record, facts in zip(ids, output.records, output.facts, strict=True):
            example = f"{record['method']} for {self._regions[record['series_id']]}"
            is_crashed = record["status"] == "failed"
            example += f": {record['reason']}" if is_crashed else ""
            self.facts.append({**facts, "crashed": is_crashed, "result_id": result_id, "count": 1, "example": example})
        self.report_progress()

    def answer(self) -> Answer:
        return Answer(self.kind, self.plan.selection.is_standard, np.array(self.writer.ids, np.int64))

    def report_progress(self, is_done: bool = False) -> None:
        done, total = len(self.writer.ids), self._total
        if total:
            progress.report(f"{self.label}: {self.kind}", total if is_done else min(done, total - 1), total)


@task(task_run_name="validate {stage.source} {stage.kind}s", **PLAIN)
def validate_stage(stage: Stage) -> bool:
    """Mark the results that fail a check. Returns whether all passed."""
    run, writer = stage.run, stage.writer
    reasons: dict[int, str] = {}
    if stage.facts:
        facts = pd.DataFrame(stage.facts)
        checks = suites.RESULT_CHECKS + (suites.HEADLINE_CHECKS if stage.kind == "forecast" else ())
        outcomes = suites.validate(f"{stage.source} {stage.kind}", checks, facts)
        run.record_quality(stage.source, stage.kind, [outcome for outcome, _ in outcomes])
        for outcome, rows in outcomes:
            if outcome.blocks:
                run.fail(
                    f"{stage.source}: {outcome.count:,} {stage.kind}s failed {outcome.check}, as {outcome.example}."
                )
            if outcome.blocks and outcome.check != "methods_ran":
                reasons |= dict.fromkeys(facts.result_id[rows].tolist(), f"failed the check {outcome.check}")
    writer.withhold(reasons)
    stage.report_progress(is_done=True)
    tally = writer.tally()
    if tally:
        counts = ", ".join(f"{tally[status]:,} {status}" for status in ("ok", "skipped", "failed") if status in tally)
        when = {
            "forecast": f" from {to_date(stage.origins[0])}" if stage.origins else "",
            "backtest": f" at {len(stage.origins)} origins",
        }
        reused = sum(tally.values()) - len(stage.facts) - writer.passed_over
        unchanged = f" ({reused:,} unchanged)" if reused > 0 else ""
        run.lines.append(f"{stage.label}: {stage.kind}s{when.get(stage.kind, '')}: {counts}{unchanged}")
    return "failed" not in tally
