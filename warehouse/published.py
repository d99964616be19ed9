"""Reading the published file. Each connection sees one whole version, and can change nothing."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from ..core.errors import EpiduckError, UsageError
from ..core.home import Home
from .schema import OFFLINE, checked_format, literal


@contextmanager
def attached(path: Path) -> Iterator[DuckDBPyConnection]:
    """Attached afresh, since `connect(path)` would reuse a version that this process already has open."""
    with closing(duckdb.connect(config={**OFFLINE, "temp_directory": ""})) as db:
        try:
            db.execute(f"attach {literal(path)} as epiduck (read_only); use epiduck; set enable_progress_bar = false")
        except duckdb.Error as error:
            hint = " Open it read-only there." if "lock" in str(error) else ""
            raise EpiduckError(f"{path} cannot be opened: {error}{hint}") from None
        checked_format(db, path)
        yield db


def no_warehouse(home: Home) -> EpiduckError:
    return EpiduckError(
        f"There is no warehouse at {home.warehouse}. Make one with `epiduck refresh`, `epiduck ingest` or "
        "`epiduck demo`, or point to one with --home."
    )


@contextmanager
def reading(home: Home) -> Iterator[DuckDBPyConnection]:
    if not home.warehouse.exists():
        raise no_warehouse(home)
    with attached(home.warehouse) as db:
        yield db


def run_query(db: DuckDBPyConnection, query: str) -> DuckDBPyConnection:
    """Run a user's query with files and settings out of its reach."""
    db.execute("set enable_external_access = false; set lock_configuration = true")
    kinds = [statement.type.name for statement in db.extract_statements(query)]
    if not kinds:
        raise UsageError("The query is empty.")
    if set(kinds) - {"SELECT", "EXPLAIN", "MULTI"}:  # the parser expands a PIVOT into several statements
        raise EpiduckError("`epiduck sql` is read-only: it runs queries and nothing else.")
    return db.execute(query)


def records(db: DuckDBPyConnection, query: str, parameters: object = None) -> list[dict[str, Any]]:
    result = db.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def scalar(db: DuckDBPyConnection, query: str, parameters: object = None) -> Any:
    return db.execute(query, parameters).fetchall()[0][0]


@contextmanager
def registered(db: DuckDBPyConnection, **tables: object) -> Iterator[None]:
    """Let SQL read some Arrow tables or data frames by name."""
    for name, table in tables.items():
        db.register(name, table)
    try:
        yield
    finally:
        for name in tables:
            db.unregister(name)


def rows_of(db: DuckDBPyConnection, table: str, source: str) -> Any:
    """A published table as a data frame: one source's rows, if it has that column."""
    has_source = "source" in db.table(table).columns
    return db.execute(f"from {table} where {'source = $1' if has_source else '$1 is not null'}", [source]).df()
