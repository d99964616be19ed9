"""Keeping, dropping and going back to versions of the results."""

from typing import Annotated

import typer

from . import options as o
from .session import run_step

RunId = Annotated[int, typer.Argument(metavar="RUN_ID", help="A run_id from the table `runs`.")]


@o.shared(run=o.run)
def prune(
    run: o.Run,
    keep_runs: Annotated[
        int | None, typer.Option(min=1, help="Versions to keep. Default: retention.keep_runs, 7.")
    ] = None,
) -> None:
    """Drop old versions of the results and shrink the file. Pinned runs and all observations stay."""
    run_step("prune", run, keep_runs)


@o.shared(run=o.run)
def pin(run_id: RunId, run: o.Run, remove: Annotated[bool, typer.Option("--remove", help="Unpin it.")] = False) -> None:
    """Keep a run's results whatever the retention rule says."""
    run_step("pin", run, run_id, not remove)


@o.shared(run=o.run)
def rollback(run_id: RunId, run: o.Run) -> None:
    """Publish an earlier run's results again. Observations stay as they are."""
    run_step("rollback", run, run_id)


@o.shared(run=o.run)
def publish(run: o.Run) -> None:
    """Swap in a finished version that a reader kept out, or bring an older warehouse to the current format."""
    run_step("publish", run)
