"""What every command that writes does around its flow."""

import gc
import signal
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import typer

from ..core.home import Home
from .console import watching
from .options import Run

OBJECTS_PER_COLLECTION = 50_000
"""A query's rows are thousands of objects without a cycle. At Python's 700, the collector keeps going over them."""


@contextmanager
def session(
    home: Home,
    verbose: bool,
    validates: bool = True,
    needs_warehouse: bool = False,
    meanwhile: AbstractContextManager[None] | None = None,
) -> Iterator[list[str]]:
    """Lock the home, bring Prefect up, and print the lines that the block adds. `meanwhile` overlaps the start."""
    from ..core.memory import lasting
    from ..core.settings import load_settings
    from ..flows.server import prefect_server
    from ..warehouse.published import no_warehouse
    from ..warehouse.storage.lock import locked, newest_version

    load_settings(home.settings)
    if needs_warehouse and not newest_version(home):
        raise no_warehouse(home)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    lines: list[str] = []
    with locked(home), prefect_server(home, verbose) as server, meanwhile or nullcontext():
        with lasting():
            from ..flows import refresh, steps  # noqa: F401
            from ..flows.policy import PartlyFailed, flush_records
            from ..tasks import suites
        if validates:
            suites.load()
        gc.set_threshold(OBJECTS_PER_COLLECTION)
        server.wait()
        try:
            with watching(verbose):
                yield lines
        except PartlyFailed as failure:
            lines += failure.lines
            raise typer.Exit(1) from None
        finally:
            print(*lines, sep="\n", end="\n" if lines else "")
            flush_records()


def run_step(flow: str, run: Run, *arguments: object, validates: bool = False, needs_warehouse: bool = True) -> None:
    """One of the flows in `flows/steps.py`."""
    with session(run.home, run.verbose, validates, needs_warehouse) as lines:
        from ..flows import steps

        lines += getattr(steps, flow)(str(run.home.root), *arguments)
