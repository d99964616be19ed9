"""Loading the published tables into PostgreSQL, in one transaction."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyarrow.csv
from duckdb import DuckDBPyConnection

from ...core.errors import EpiduckError

if TYPE_CHECKING:
    from psycopg import Cursor

_TYPES = {"DOUBLE": "double precision", "VARCHAR": "text", "VARCHAR[]": "text[]"}


def load(db: DuckDBPyConnection, address: str, schema: str, tables: Sequence[str]) -> None:
    """Rows are replaced and tables kept, so grants and dependent views survive, and readers see one whole version."""
    try:
        import psycopg
    except ImportError:
        raise EpiduckError(
            'PostgreSQL needs the extra "postgres". In the checkout: pip install ".[postgres]"'
        ) from None
    try:
        with psycopg.connect(address, connect_timeout=15) as server, server.cursor() as cursor:
            cursor.execute("select pg_advisory_xact_lock(hashtext(%s))", [f"epiduck {schema}"])
            cursor.execute(psycopg.sql.SQL("create schema if not exists {}").format(psycopg.sql.Identifier(schema)))
            for table in tables:
                _load_table(db, cursor, schema, table)
    except psycopg.Error as error:
        raise EpiduckError(f"PostgreSQL refused the load, and nothing there has changed: {error}") from None


def _load_table(db: DuckDBPyConnection, cursor: "Cursor[Any]", schema: str, table: str) -> None:
    from psycopg.sql import SQL, Identifier, Literal

    where = "where database_name = 'epiduck' and schema_name = 'main'"
    columns = db.execute(
        f"""select column_name, data_type, comment from duckdb_columns() {where} and table_name = ?
        order by column_index""",
        [table],
    ).fetchall()
    (comment,) = db.execute(f"select comment from duckdb_views() {where} and view_name = ?", [table]).fetchall()[0]
    target = Identifier(schema, table)
    cursor.execute(SQL("create table if not exists {} ()").format(target))
    cursor.execute(SQL("select * from {} limit 0").format(target))
    existing = {column.name for column in cursor.description or []}
    for name, kind, text in columns:
        if name not in existing:
            cursor.execute(
                SQL("alter table {} add {} {}").format(target, Identifier(name), SQL(_TYPES.get(kind, kind)))
            )
        cursor.execute(SQL("comment on column {} is {}").format(Identifier(schema, table, name), Literal(text)))
    cursor.execute(SQL("comment on table {} is {}").format(target, Literal(comment)))
    cursor.execute(SQL("delete from {}").format(target))
    values = ", ".join(
        f"""'{{' || trim(to_json("{name}")::varchar, '[]') || '}}'""" if kind.endswith("[]") else f'"{name}"'
        for name, kind, _ in columns
    )
    names = SQL(", ").join(Identifier(name) for name, _, _ in columns)
    with cursor.copy(SQL("copy {} ({}) from stdin (format csv)").format(target, names)) as copy:
        for batch in db.sql(f"select {values} from {table}").to_arrow_reader(100_000):
            buffer = io.BytesIO()
            pyarrow.csv.write_csv(batch, buffer, pyarrow.csv.WriteOptions(include_header=False))
            copy.write(buffer.getvalue())
