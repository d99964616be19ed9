"""All that a run asks of one source's counts. Each disease's are loaded once, and its jobs run a few at a time."""

import os
import queue
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ...core import progress
from ...core.errors import Hung
from ...core.memory import give_back
from ...core.settings import Settings
from ...methods.jobs.processes import Task, processes
from ...methods.pipeline import Job, Pipeline, Question
from .. import schema
from ..releases.catalog import Catalog
from ..results.writer import ResultWriter
from .estimate_plan import EstimatePlan, RecentWeeksPlan, latest_cut
from .forecast_plan import ForecastPlan
from .plans import Plan
from .requests import Request

THREADS = min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 8)
WAITING_JOBS = 2
"""Queued beyond those that run, so that the workers go on while the next level is nowcast."""
MANY_RESULTS, MAX_PROCESSES = 10_000, 3
"""From this many results, other processes are worth the seconds that they take to start. Each takes half a gigabyte."""
Submit = Callable[[str, Task], tuple[Any, Task]]
"""Starts a named task. Returns a future, and what gives its output."""


class Work:
    def __init__(self, catalog: Catalog, run_id: int, requests: Sequence[Request], settings: Settings) -> None:
        self.catalog, writer = catalog, ResultWriter(catalog.db, run_id, catalog.source)
        self.plans: list[Plan] = []
        planned: set[tuple[int, str, int]] = set()
        for request in requests:
            own = catalog, request, settings, writer
            is_estimate = request.kind == "estimate"
            self.plans.append(EstimatePlan(*own) if is_estimate else ForecastPlan(*own, planned=planned))
        if [plan.kind for plan in self.plans if plan.is_of_today] == ["forecast"] and requests[0].selection.is_standard:
            self.plans.insert(0, RecentWeeksPlan(catalog, requests[0], settings, writer))

    def run(self, submit: Submit, width: int, timeout: float | None = None, is_local: bool = True) -> None:
        finished: queue.Queue[int] = queue.Queue()
        running: dict[int, tuple[Plan, str, Question, str, Task]] = {}
        asked = {
            disease: [(question, plan) for plan in self.plans for question in plan.questions(disease)]
            for disease in sorted(self.catalog.groups, key=lambda name: name != self.catalog.umbrella)
        }
        step, done, total = f"{self.catalog.label}: run the methods", 0, sum(map(len, asked.values()))

        def take_one() -> None:
            nonlocal done
            try:
                plan, disease, question, _, result = running.pop(finished.get(timeout=timeout))
            except queue.Empty:
                names = ", ".join(name for *_, name, _ in running.values())
                said = f"No task has finished in {timeout:g} s (run.task_timeout_seconds). Waiting for: {names}."
                raise Hung(said) from None
            plan.take(disease, question.group, result())
            progress.report(step, done := done + 1, total)

        if total:
            progress.report(step, 0, total)
        size = sum(
            len(rows) for own in asked.values() for q, _ in own for at in q.rows.values() for rows in at.values()
        )
        others = min(width - 1, MAX_PROCESSES) if is_local and size >= MANY_RESULTS else 0
        with processes(others) as run:
            for number, (plan, disease, question, job) in enumerate(self._jobs(asked)):
                future, result = submit(job.name, partial(run, job.run) if others else job.run)
                running[number] = plan, disease, question, job.name, result
                future.add_done_callback(lambda _, number=number: finished.put(number))
                while len(running) > width + WAITING_JOBS or not finished.empty():
                    take_one()
            while running:
                take_one()

    def _jobs(self, asked: Mapping[str, list[tuple[Question, Plan]]]) -> Iterator[tuple[Plan, str, Question, Job]]:
        catalog, doubts = self.catalog, dict[str, str]()
        of_today = {
            disease: {cut for question, plan in own if plan.is_of_today for cut in question.rows}
            for disease, own in asked.items()
        }
        for disease, own in asked.items():
            is_umbrella = disease == catalog.umbrella and any(of_today[name] for name in asked if name != disease)
            today = [latest_cut(catalog, disease)] if is_umbrella else []
            if cuts := [*today, *(cut for question, _ in own for cut in question.rows)]:
                counts = catalog.counts(disease, cuts, any(question.kind == "estimate" for question, _ in own))
                pipeline, plans = Pipeline(counts, dict.fromkeys(of_today[disease], doubts)), {id(q): p for q, p in own}
                doubts = pipeline.doubts_at(*today) if today else doubts
                with schema.lean(catalog.db):
                    for question, job in pipeline.answers([question for question, _ in own]):
                        yield plans[id(question)], disease, question, job
                del counts, pipeline
                give_back()
