"""Running a stage's jobs on threads or a Dask cluster, a few at a time so that memory stays bounded."""

import os
import queue
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from ..core.errors import EpiduckError
from ..core.memory import Sweeper
from ..tasks.compute import Job, Parcel, Stage, compute, validate_stage
from ..warehouse.storage.runs import Run

WAITING_JOBS = 5
"""One batch of series makes six estimate jobs. With all but one of them queued, the next is prepared meanwhile."""


class Hung(EpiduckError):
    """A task has stopped answering. A thread cannot be killed, so the process has to end."""


class Workers:
    def __init__(self, runner: TaskRunner[Any], width: int, timeout: float) -> None:
        self.runner, self.width, self.timeout = runner, width, timeout

    def run(self, stage: Stage) -> bool:
        """Compute and validate a stage's results. Returns whether none failed."""
        finished: queue.Queue[int] = queue.Queue()
        running: dict[int, tuple[PrefectFuture[Any], Parcel[Job]]] = {}
        sweeper = Sweeper()

        def take_one() -> None:
            try:
                future, parcel = running.pop(finished.get(timeout=self.timeout))
            except queue.Empty:
                names = ", ".join(parcel.look().name for _, parcel in running.values())
                raise Hung(
                    f"No task has finished in {self.timeout:g} s (run.task_timeout_seconds). Waiting for: {names}."
                ) from None
            parcel.take()
            stage.take(future.result().take())
            sweeper.sweep()

        for number, job in enumerate(stage.jobs()):
            parcel = Parcel(job)
            future = self.runner.submit(compute, {"name": f"{stage.source} {stage.kind} {job.name}", "job": parcel})
            running[number] = future, parcel
            future.add_done_callback(lambda _, number=number: finished.put(number))
            if len(running) > self.width + WAITING_JOBS:
                take_one()
        while running:
            take_one()
        return validate_stage(stage)


@contextmanager
def workers(run: Run, dask_scheduler: str | None = None) -> Iterator[Workers]:
    settings = run.settings.run
    address = dask_scheduler or settings.dask_scheduler
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    width = settings.threads or min(cores, 8)
    runner: Any = _cluster(address) if address else ThreadPoolTaskRunner(max_workers=width)
    try:
        runner.__enter__()
        if address:
            runner.client.wait_for_workers(1, timeout=60)
            width = 2 * sum(runner.client.nthreads().values())
    except (OSError, TimeoutError, ValueError) as error:
        raise EpiduckError(f"The Dask cluster at {address} cannot be used: {error}") from None
    yield Workers(runner, width, settings.task_timeout_seconds)
    runner.__exit__(None, None, None)  # not after a failure, when it would wait for tasks that may never end


def _cluster(address: str) -> Any:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise EpiduckError('A cluster needs the extra "dask". In the checkout: pip install ".[dask]"') from None
    return DaskTaskRunner(address=address, client_kwargs={"timeout": 10})
