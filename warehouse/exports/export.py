"""The published tables as Parquet and CSV files, each replaced in one step at a stable path."""

from collections.abc import Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from ... import sql
from ...core.errors import unknown
from ...core.files import replacing
from ...core.settings import Export
from ..schema import literal
from . import hubverse, postgres

FORMULA = r"^\s*[-=+@]|^[\t\r]"
"""Text that a spreadsheet would run."""
DASHBOARD = (
    *("recent_weekly_observations", "weekly_forecasts", "region_summary", "summary_by_age", "alerts"),
    *("thresholds", "usual_weeks", "regions", "sources"),
)


def chosen_tables(names: Sequence[str], for_dashboard: bool = False) -> list[str]:
    published = list(sql.folder("marts"))
    for name in names:
        if name not in published:
            raise unknown("table", name, published)
    return list(dict.fromkeys((*names, *(DASHBOARD if for_dashboard else ())))) or published


def as_plain_text(relation: DuckDBPyRelation) -> DuckDBPyRelation:
    """Put an apostrophe before any text that looks like a formula."""
    columns = []
    for position, (name, kind) in enumerate(zip(relation.columns, relation.types, strict=True), 1):
        value = f"#{position}"
        if str(kind) == "VARCHAR":
            value = f"case when regexp_matches({value}, '{FORMULA}') then '''' || {value} else {value} end"
        columns.append(f'{value} as "{name.replace(chr(34), 2 * chr(34))}"')
    return relation.project(", ".join(columns))


def export_files(db: DuckDBPyConnection, folder: Path, file_format: str, tables: Sequence[str]) -> list[Path]:
    paths = [folder / f"{table}.{file_format}" for table in tables]
    for table, path in zip(tables, paths, strict=True):
        with replacing(path) as draft:
            if file_format == "csv":
                as_plain_text(db.table(table)).write_csv(str(draft), header=True)
            else:
                db.execute(f"copy {table} to {literal(draft)} (format parquet)")
    return paths


def run(db: DuckDBPyConnection, rule: Export, folder: Path) -> list[str]:
    """Returns a line for each export."""
    names, lines = chosen_tables(rule.tables, rule.dashboard), []
    # To keep one order across threads, DuckDB would hold gigabytes of a national table's rows until their turn.
    db.execute("set preserve_insertion_order = false")
    for kind in rule.formats:
        is_hub = kind == "hubverse"
        written = (
            hubverse.export_hubs(db, folder / kind, rule) if is_hub else export_files(db, folder / kind, kind, names)
        )
        lines.append(f"{folder / kind}: {len(written)} {'hubs' if is_hub else 'files'}")
    if rule.postgres:
        postgres.load(db, rule.postgres, rule.postgres_schema, names)
        lines.append(f"Loaded {len(names)} tables into the schema {rule.postgres_schema}.")
    return lines
