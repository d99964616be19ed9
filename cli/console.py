"""Progress and warnings on stderr, results on stdout."""

import csv
import json
import logging
import re
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, islice
from math import isfinite
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from ..core import progress

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

MAX_TABLE_ROWS = 200
BATCH_ROWS = 1000
LOG_SECONDS = 5
errors = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)


def say_error(message: str) -> None:
    errors.print(Text.assemble(("Error: ", "bold red"), message))


def say_warning(message: str) -> None:
    errors.print(Text.assemble(("Warning: ", "yellow"), message))


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            errors.print(record.getMessage())
        else:
            (say_error if record.levelno >= logging.ERROR else say_warning)(record.getMessage())


@contextmanager
def watching(verbose: bool = False) -> Iterator[None]:
    """Show progress as bars on a terminal, and anywhere else as a line per step and another every few seconds."""
    logger = logging.getLogger("epiduck")
    logger.handlers, logger.propagate, logger.disabled = [_Messages()], False, False
    logger.setLevel(logging.DEBUG if verbose else logging.INFO)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    steps: dict[str, TaskID] = {}
    told = [time.monotonic()]
    with Progress(
        *columns, console=errors, transient=True, disable=not errors.is_terminal, redirect_stdout=False
    ) as bars:

        def show(step: str, done: float, total: float | None) -> None:
            if step not in steps:
                steps[step] = bars.add_task(step, total=total)
                if not errors.is_terminal:
                    errors.print(f"{step} ...")
                    told[0] = time.monotonic()
            elif not errors.is_terminal and total and done < total and time.monotonic() - told[0] >= LOG_SECONDS:
                errors.print(f"{step}: {done / total:.0%}")
                told[0] = time.monotonic()
            bars.update(steps[step], completed=done, total=total, visible=done != total)

        with progress.listening(show):
            yield


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.1f}"
    return "" if value is None else "".join(c if c.isprintable() else " " for c in str(value))


def print_table(names: Sequence[str], rows: Sequence[Sequence[object]], title: str | None = None) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for k, name in enumerate(names):
        is_number = any(isinstance(row[k], int | float | Decimal) and not isinstance(row[k], bool) for row in rows)
        table.add_column(Text(name), justify="right" if is_number else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 10_000)
    if title:
        console.print(Text(title, "bold"), soft_wrap=True)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_json(content: object) -> None:
    print(_as_json(content))


def _print_json_list(items: Iterator[object]) -> None:
    """As `print_json` would, but a batch at a time."""
    opening = "["
    while batch := list(islice(items, BATCH_ROWS)):
        print(opening, _as_json(batch).removeprefix("[").removesuffix("\n]"), sep="", end="")
        opening = ","
    print("[]" if opening == "[" else "\n]")


def _as_json(content: object) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False, default=_plain)


def _plain(value: object) -> object:
    return float(value) if isinstance(value, Decimal) else str(value)


def print_result(result: "DuckDBPyConnection", output_format: str) -> None:
    """Rows are printed as they come, since a table may be larger than memory."""
    from ..warehouse.exports.export import FORMULA

    names, kinds = ([str(column[k]) for column in result.description] for k in (0, 1))
    rows = chain.from_iterable(iter(lambda: result.fetchmany(BATCH_ROWS), []))
    if output_format == "csv":
        writer, is_formula = csv.writer(sys.stdout, lineterminator="\n"), re.compile(FORMULA, re.ASCII).match
        writer.writerow(names)
        texts, flags = ([k for k, kind in enumerate(kinds) if kind == wanted] for wanted in ("VARCHAR", "BOOLEAN"))
        for cells in map(list, rows):
            for k in texts:
                cells[k] = f"'{cells[k]}" if is_formula(cells[k] or "") else cells[k]
            for k in flags:
                cells[k] = None if cells[k] is None else str(cells[k]).lower()
            writer.writerow(cells)
    elif output_format == "json":
        valid = ([None if isinstance(v, float) and not isfinite(v) else v for v in row] for row in rows)
        _print_json_list(dict(zip(names, row, strict=True)) for row in valid)
    else:
        shown = list(islice(rows, MAX_TABLE_ROWS + 1))
        print_table(names, shown[:MAX_TABLE_ROWS])
        if len(shown) > MAX_TABLE_ROWS:
            say_warning(f"Only the first {MAX_TABLE_ROWS} rows are shown. Use --format csv for all of them.")
