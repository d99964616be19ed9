"""The task that runs a job on a thread or a cluster, and the one that validates a request's results."""

from typing import Generic, TypeVar

from prefect import task

from ..core.days import to_date
from ..methods.jobs import Output
from ..methods.jobs.processes import Task
from ..warehouse.planning.plans import Plan
from ..warehouse.storage.runs import Run
from . import suites
from .base import PLAIN

T = TypeVar("T")


class Parcel(Generic[T]):
    """Carries arrays past Prefect, which would walk through them and hold them until the flow ends."""

    def __init__(self, content: T) -> None:
        self._content = [content]

    def look(self) -> T:
        return self._content[0]

    def take(self) -> T:
        return self._content.pop()


@task(task_run_name="{name}", **PLAIN)
def compute(name: str, job: Parcel[Task]) -> Parcel[Output]:
    return Parcel(job.look()())


@task(task_run_name="validate {name}s", **PLAIN)
def validate(name: str, run: Run, parcel: Parcel[Plan]) -> bool:
    """Withhold the results that fail a check. Returns whether all passed."""
    plan = parcel.take()
    source, kind, outcomes = plan.catalog.source, plan.kind, plan.validate(suites.validate)
    run.record_quality(source, kind, outcomes)
    for outcome in (outcome for outcome in outcomes if outcome.blocks):
        run.fail(f"{source}: {outcome.count:,} {kind}s failed {outcome.check}, as {outcome.example}.")
    if tally := plan.writer.tally(plan.ids):
        counts = ", ".join(f"{tally[status]:,} {status}" for status in ("ok", "skipped", "failed") if status in tally)
        when = (
            f" at {len(plan.origins)} origins"
            if kind == "backtest"
            else "".join(f" from {to_date(day)}" for day in plan.origins)
        )
        unchanged = f" ({reused:,} unchanged)" if (reused := sum(tally.values()) - len(plan.facts)) > 0 else ""
        run.lines.append(f"{plan.catalog.label}: {kind}s{when}: {counts}{unchanged}")
    return "failed" not in tally
