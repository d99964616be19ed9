"""The command line: arguments, progress and messages.

Modules here import the heavy libraries inside the commands that need them, so that the others answer at once.
"""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from ..core import __version__
from ..core.errors import EpiduckError, UsageError, explain_failure
from . import data, modelling, notify, pipeline, results, versions
from .console import say_error


class _BareFlags:
    """Typer's help shows `<bool>` after a flag, as if it took a value."""

    def get_params(self, ctx: Any) -> Any:
        params = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if getattr(param, "is_flag", False):
                param.metavar = ""
        return params


class _Command(_BareFlags, TyperCommand): ...


class _Group(_BareFlags, TyperGroup): ...


app = typer.Typer(
    cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)
for panel, commands in {
    "Run the pipeline": (pipeline.demo, pipeline.refresh, pipeline.schedule, notify.notify),
    "Bring data in": (data.check, data.ingest, data.retract),
    "Model it": (modelling.estimate, modelling.forecast, modelling.backtest),
    "Look at the results": (results.sql, results.status, results.report, results.export, results.reproduce),
    "Manage versions": (versions.prune, versions.pin, versions.rollback, versions.publish),
}.items():
    for command in commands:
        parsing = {"ignore_unknown_options": command is results.sql}  # a query may start with a comment's "--"
        app.command(cls=_Command, rich_help_panel=panel, context_settings=parsing)(command)


@app.callback(invoke_without_command=True)
def _options(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
    """Epidemic counts, transmission estimates and scored forecasts, in one DuckDB file. Start with `epiduck demo`.

    Exit status: 0 done, 1 failed wholly or in part, 2 wrong usage.
    """
    if version:
        print(f"epiduck {__version__}")


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    try:
        app(list(arguments), prog_name="epiduck")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except Exception as error:
        if os.environ.get("EPIDUCK_DEBUG"):
            raise
        is_expected = isinstance(error, EpiduckError | OSError)
        say_error(explain_failure(error) + ("" if is_expected else " Set EPIDUCK_DEBUG=1 to see where."))
        return 2 if isinstance(error, UsageError) else 1
    return 0


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tasks already use every core
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    status = run(sys.argv[1:])
    if "prefect" in sys.modules and not os.environ.get("EPIDUCK_DEBUG"):
        # Everything is on disk. A normal exit would wait for any hung thread, and spend a second unloading modules.
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
