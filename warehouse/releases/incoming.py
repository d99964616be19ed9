"""A release's counts on their way in, as SQL reads them."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection

from ...core.series import NO_DAY
from ...sources.extent import Extent
from ...sources.release import AGE, CUT, KEY, Release
from ..published import registered
from ..schema import literal
from . import contents
from .exports import part_of


@contextmanager
def offered(db: DuckDBPyConnection, source: str, release: Release) -> Iterator[pa.Table]:
    """The table `incoming`. Each of its series gets an id."""
    counts = release.counts
    entered = counts.entered.to_numpy("int32")
    table = pa.table(
        {name: pa.array(counts[name]) for name in (*KEY, *CUT, "part", "count", "reported", "partial")}
        | {
            "date": pa.array(counts.day.to_numpy("int32")).view(pa.date32()),
            "entered": pa.array(entered, mask=entered == NO_DAY).view(pa.date32()),
        }
    )
    with registered(db, incoming=table):
        db.execute(
            """insert into store.series (series_id, source, disease, region_id, age_group)
            select (select coalesce(max(series_id), 0) from store.series)
                + row_number() over (order by age_group nulls first, disease, len(region_id) > 5, region_id), $source, *
            from (select split_part(name, $age, 1) as disease, region_id,
                    nullif(split_part(name, $age, 2), '') as age_group
                from (select distinct disease::varchar as name, region_id::varchar as region_id from incoming)
                except select disease, region_id, age_group from store.series where source = $source)""",
            {"source": source, "age": AGE},
        )
        yield table


def rows_of(source: str, export: Extent, table: str = "incoming") -> str:
    """A query of an export's counts with their series. Of another table than `incoming`, it takes them all."""
    return f"""select series_id, series.disease, series.region_id, age_group, measure::varchar as measure, date,
            entered, {literal(part_of(export))} as part, {", ".join(CUT)}, count, 1 as present,
            reported::integer as reported, partial::integer as partial
        from {table} as own inner join store.series on source = {literal(source)} and own.region_id = series.region_id
            and own.disease = concat_ws({literal(AGE)}, series.disease, age_group)
        where {f"own.part = {literal(export.name)}" if table == "incoming" else "true"}"""


def store_first(db: DuckDBPyConnection, source: str, export: Extent, table: pa.Table) -> int:
    """With nothing to compare them to, they go in a disease at a time. Sorting all of SRAG would spill to disk."""
    disease = table["disease"].chunk(0)
    names, changed = [name.partition(AGE) for name in disease.dictionary.to_pylist()], 0
    for code in sorted(range(len(names)), key=lambda k: names[k][::-1]):  # as the series are numbered
        with registered(db, one_disease=(rows := table.filter(pc.equal(disease.indices, code)))):
            contents.add_counts(db, export.as_of, rows_of(source, export, "one_disease"))
        changed += 0 if names[code][1] else len(rows)
    return changed
