"""The data dictionary, from the comments in an empty warehouse. `make dictionary` writes it to the docs."""

from contextlib import closing

import duckdb

from .. import schema


def markdown() -> str:
    with closing(duckdb.connect(config=dict(schema.OFFLINE))) as db:
        schema.migrate(db, 0)
        schema.build_views(db)
        views = db.execute("select view_name, comment from duckdb_views() where not internal order by 1").fetchall()
        macros = "select function_name from duckdb_functions() where function_type = 'table_macro' and not internal"
        twins = {name for (name,) in db.execute(macros).fetchall()}
        lines = ["# Data dictionary", "", "Generated from the warehouse's own comments by `make dictionary`."]
        for name, comment in views:
            calls = [
                f"`{name}{end}({what})`" for end, what in (("_at", "run_id"), ("_as_of", "day")) if name + end in twins
            ]
            lines += ["", f"## {name}", "", comment + "".join(f" Earlier versions: {call}." for call in calls), ""]
            lines += ["| Column | Type | Meaning |", "|---|---|---|"]
            query = """select column_name, lower(data_type), comment from duckdb_columns()
                where schema_name = 'main' and table_name = ? order by column_index"""
            lines += [
                f"| `{column}` | {kind} | {text} |" for column, kind, text in db.execute(query, [name]).fetchall()
            ]
    return "\n".join(lines)


if __name__ == "__main__":
    print(markdown())
