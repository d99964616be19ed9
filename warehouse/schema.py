"""The file's format: migrations for what is stored, and the published views and their twins over it."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from .. import sql
from ..core.errors import EpiduckError
from ..core.files import digest

OPEN = 2147483647
"""The `to_run` of a row that is still current."""
OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
MEMORY_MB = max(600, 150 * (os.cpu_count() or 1))
"""DuckDB fills what it is given with its cache, and each of its threads needs room to sort."""
_STEP = re.compile(r"^(?:with )?(\w+) as \($(.*?)^\),?$", re.MULTILINE | re.DOTALL)
_SHARED_STEPS = (
    *("in_force", "published_by_age", "published", "estimates", "quantile_rows", "attempts"),
    *("daily_counts", "backtest_scores", "weekly_observations"),
)
"""The queries that a mart may read by name. Each may read those before it."""
_KEPT_RUN = """(select case when count(*) = 1 then max(kept.run_id)
    else error('This run does not exist, or its results were pruned. See the table runs.') end
    from store.runs as kept where kept.run_id = run and not kept.is_pruned)"""
_RUN_DAY = "(select cast(max(kept.started_at) as date) from store.runs as kept where kept.run_id = run)"


def connect_for_writing(path: Path) -> DuckDBPyConnection:
    """In the storage format that the 1.x drivers of BI tools can open."""
    config = {
        "storage_compatibility_version": "v1.0.0",
        "memory_limit": f"{MEMORY_MB}MB",
        "checkpoint_threshold": "256MB",
    }
    connection = duckdb.connect(str(path), config={**OFFLINE, **config})
    # Trying FSST on names that always go into a dictionary takes a fifth of an insert's time.
    connection.execute("set enable_progress_bar = false; set disabled_compression_methods = 'fsst'")
    return connection


@contextmanager
def lean(db: DuckDBPyConnection) -> Iterator[None]:
    """With a smaller cache, for while it only appends. A database in memory has nowhere else to keep its tables."""
    is_file = db.execute("select path from duckdb_databases() where database_name = current_database()").fetchall()[0][
        0
    ]
    if is_file:
        db.execute(f"set memory_limit = '{MEMORY_MB // 3}MB'")
    yield
    if is_file:
        db.execute(f"set memory_limit = '{MEMORY_MB}MB'")


def latest_format() -> int:
    return len(sql.folder("migrations"))


def read_meta(db: DuckDBPyConnection, key: str) -> str | None:
    rows = db.execute("select value from store.meta where key = ?", [key]).fetchall()
    return rows[0][0] if rows else None


def write_meta(db: DuckDBPyConnection, key: str, value: str) -> None:
    db.execute("delete from store.meta where key = ?", [key])
    db.execute("insert into store.meta values (?, ?)", [key, value])


def is_outdated(db: DuckDBPyConnection) -> bool:
    return int(read_meta(db, "format") or 0) < latest_format()


def checked_format(db: DuckDBPyConnection, path: Path) -> int:
    """The number of migrations that a warehouse has had. Refuses one that this version cannot understand."""
    try:
        found = int(read_meta(db, "format") or 0)
    except (duckdb.CatalogException, duckdb.BinderException):
        raise EpiduckError(f"{path} is not an epiduck warehouse. Move it away, or choose another --home.") from None
    if found > latest_format():
        raise EpiduckError(
            f"{path} has format {found}, from a newer epiduck. This one knows formats up to {latest_format()}. "
            "Upgrade epiduck. The file was not touched."
        )
    return found


def migrate(db: DuckDBPyConnection, done: int) -> None:
    for number, script in list(enumerate(sql.folder("migrations").values(), 1))[done:]:
        db.execute(script)
        write_meta(db, "format", str(number))


@cache
def mart_query(name: str) -> str:
    """A mart's SQL, or a stored one's, with each named step written in place. `$run`, `$day` and `$today` are to fill.

    DuckDB 1.4 cannot read a view or macro with a `with` clause that 2.0 has stored.
    """
    queries = sql.folder("staging") | sql.folder("marts")
    steps: dict[str, str] = {}
    for step in _SHARED_STEPS:
        steps[step] = _flattened(queries[step], steps)
    return _flattened(queries[name], steps)


def _flattened(query: str, shared: dict[str, str]) -> str:
    query, steps = re.sub(r"--.*", "", query), dict(shared)
    for step, body in _STEP.findall(query):
        steps[step] = _inline(body, steps)
    return _inline(_STEP.sub("", query), steps)


def _inline(query: str, steps: dict[str, str]) -> str:
    def expand(match: re.Match[str]) -> str:
        return f"{match[1]} ({steps[match[2]]}) as {match[3] or match[2]}" if match[2] in steps else match[0]

    return re.sub(r"\b(from|join) (\w+)\b(?![.(])(?: as (\w+))?", expand, re.sub(r"--.*", "", query))


def current_query(name: str) -> str:
    values = {"$run": str(OPEN - 1), "$day": "date '9999-12-31'", "$today": "current_date"}
    return re.sub(r"\$\w+", lambda match: values[match[0]], mart_query(name))


def build_views(db: DuckDBPyConnection) -> None:
    """Create each mart as a commented view, with its `_at(run)` or `_as_of(day)` twin. Skipped if they are current."""
    names = sorted(sql.folder("marts"), key=lambda name: name != "regions")
    words = sql.dictionary()
    fingerprint = digest(latest_format(), [mart_query(name) for name in names], words, _KEPT_RUN, _RUN_DAY)
    if read_meta(db, "views") == fingerprint:
        return
    db.execute("begin")
    for name in names:
        query = mart_query(name)
        db.execute(f"create or replace view main.{name} as {current_query(name)}")
        db.execute(f"comment on view main.{name} is {literal(words['tables'][name])}")
        for column, *_ in db.execute(f"describe main.{name}").fetchall():
            text = words["overrides"].get(name, {}).get(column) or words["columns"][column]
            db.execute(f'comment on column main.{name}."{column}" is {literal(text)}')
        if "$run" in query:
            twin = query.replace("$run", _KEPT_RUN).replace("$today", _RUN_DAY)
            _create_twin(db, f"{name}_at", "run", twin, f"{name} as the given run published it.")
        elif "$day" in query:
            twin = query.replace("$day", "cast(day as date)")
            _create_twin(db, f"{name}_as_of", "day", twin, f"{name} as known on the given day.")
    write_meta(db, "views", fingerprint)
    db.execute("commit")


def _create_twin(db: DuckDBPyConnection, name: str, parameter: str, query: str, comment: str) -> None:
    db.execute(f"create or replace macro main.{name}({parameter}) as table {query}")
    db.execute(f"comment on macro table main.{name} is {literal(comment)}")


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"
