"""The stored extents, and in SQL the counts that each covers."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ...sources.extent import Extent, InForce
from ...sources.release import WHOLE
from ..published import records, registered
from ..schema import literal

LISTED = "list"
"""In `store.counts`, the `part` of a case list's rows. A table's have `WHOLE`, and an undivided year's its name."""
_ONSET = "date - date '1970-01-01' - since_onset"


def stored(db: DuckDBPyConnection, source: str, where: str = "status = 'accepted'") -> list[Extent]:
    """`where` is a condition on their releases."""
    query = f"""select {", ".join(field.name for field in fields(Extent))} from store.exports
        semi join (from store.releases where {where}) using (release_id) where source = ?"""
    return [
        Extent(**{key: _hashable(value) for key, value in row.items() if value is not None})
        for row in records(db, query, [source])
    ]


def _hashable(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def add(db: DuckDBPyConnection, source: str, exports: Sequence[Extent]) -> None:
    with registered(db, extents=pa.Table.from_pylist([vars(own) for own in exports])):
        db.execute("insert into store.exports by name select *, ? as source from extents", [source])


def part_of(export: Extent) -> str:
    return export.name if export.is_whole_year else LISTED if export.span else WHOLE


def is_row_of(export: Extent) -> str:
    """A condition on `store.exports`."""
    return f"(release_id = {export.release_id} and name = {literal(export.name)})"


def covered(export: Extent) -> str:
    """A condition on counts that are joined to their series."""
    conditions = [f"part = {literal(part_of(export))}"]
    if not export.is_whole_year:
        conditions += ["{} between {} and {}".format(_ONSET, *export.onsets)]
        conditions += ["{} + to_notified between {} and {}".format(_ONSET, *export.notified)] if export.span else []
    if export.disease:
        conditions += [f"disease = {literal(export.disease)}"]
    if export.kinds is not None:
        conditions += [f"disease || ' ' || measure in ({', '.join(map(literal, export.kinds))})"]
    if export.places is not None:
        places = f"region_id in (select unnest(places) from store.exports where {is_row_of(export)})"
        conditions += [any_of([places, *(f"starts_with(region_id, '{key}-')" for key in export.covers or ())])]
    return f"({' and '.join(conditions)})"


def counting(export: Extent, standing: InForce) -> str:
    """The same for what no newer export has taken from it."""
    return f"({covered(export)} and not {any_of(map(covered, standing[export]))})" if export in standing else "false"


def any_of(conditions: Iterable[str]) -> str:
    return f"({' or '.join(sorted(set(conditions))) or 'false'})"
