"""Running a source's jobs on threads or a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from ..core.errors import EpiduckError
from ..methods.jobs import Output
from ..methods.jobs.processes import Task
from ..tasks.compute import Parcel, compute
from ..warehouse.planning.work import THREADS, Work
from ..warehouse.storage.runs import Run


@dataclass
class Workers:
    runner: TaskRunner[Any]
    width: int
    timeout: float
    is_local: bool

    def run(self, work: Work) -> None:
        def submit(name: str, task: Task) -> tuple[Any, Task]:
            parcel = Parcel(task)
            future = self.runner.submit(compute, {"name": f"{work.catalog.source} {name}", "job": parcel})

            def output() -> Output:
                parcel.take()
                return future.result().take()

            return future, output

        work.run(submit, self.width, self.timeout, self.is_local)


@contextmanager
def workers(run: Run, dask_scheduler: str | None = None) -> Iterator[Workers]:
    settings = run.settings.run
    address = dask_scheduler or settings.dask_scheduler
    width = settings.threads or THREADS
    runner: Any = _cluster(address) if address else ThreadPoolTaskRunner(max_workers=width)
    try:
        runner.__enter__()
        if address:
            runner.client.wait_for_workers(1, timeout=60)
            width = 2 * sum(runner.client.nthreads().values())
    except (OSError, TimeoutError, ValueError) as error:
        raise EpiduckError(f"The Dask cluster at {address} cannot be used: {error}") from None
    yield Workers(runner, width, settings.task_timeout_seconds, not address)
    runner.__exit__(None, None, None)  # not after a failure, when it would wait for tasks that may never end


def _cluster(address: str) -> Any:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise EpiduckError('A cluster needs the extra "dask". In the checkout: pip install ".[dask]"') from None
    return DaskTaskRunner(address=address, client_kwargs={"timeout": 10})
