"""A release's counts on their way in, as SQL reads them."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection

from ...core.days import to_date
from ...core.series import NO_DAY
from ...sources.extent import Extent
from ...sources.release import AGE, CUT, Release
from ..published import registered
from ..schema import literal
from .exports import part_of

BATCH_ROWS = 2_000_000


@contextmanager
def offered(db: DuckDBPyConnection, source: str, release: Release) -> Iterator[pa.Table]:
    """The table `incoming`. Each of its series gets an id."""
    counts, entered = release.counts, release.counts.entered.to_numpy("int32")
    diseases, regions = counts.disease.cat, counts.region_id.cat
    pair = diseases.codes.to_numpy().astype(np.int32) * len(regions.categories) + regions.codes.to_numpy()
    ids = np.zeros(len(diseases.categories) * len(regions.categories), np.int32)
    ids[pair] = 1
    pairs = np.flatnonzero(ids)
    names = [name.partition(AGE) for name in diseases.categories[pairs // len(regions.categories)]]
    series = {"disease": [name for name, *_ in names], "age_group": pa.array([own or None for *_, own in names], "str")}
    series |= {"region_id": list(regions.categories[pairs % len(regions.categories)]), "pair": np.arange(len(pairs))}
    with registered(db, offered=pa.table(series)):
        db.execute(
            """insert into store.series (series_id, source, disease, region_id, age_group)
            select (select coalesce(max(series_id), 0) from store.series)
                + row_number() over (order by age_group nulls first, disease, len(region_id) > 5, region_id), $1, *
            from (select disease, region_id, age_group from offered
                except select disease, region_id, age_group from store.series where source = $1)""",
            [source],
        )
        query = """select series_id from offered inner join store.series using (disease, region_id)
            where source = ? and offered.age_group is not distinct from series.age_group order by pair"""
        ids[pairs] = db.execute(query, [source]).fetchnumpy()["series_id"]
    columns = {name: pa.array(counts[name]) for name in ("measure", *CUT, "part", "count", "reported", "partial")}
    columns |= {"series_id": ids[pair], "date": pa.array(counts.day.to_numpy("int32")).view(pa.date32())}
    del pair
    table = pa.table(columns | {"entered": pa.array(entered, mask=entered == NO_DAY).view(pa.date32())})
    with registered(db, incoming=table):
        yield table


def _counts(export: Extent) -> str:
    return f"""series_id, measure::varchar as measure, date, entered, {literal(part_of(export))} as part,
        {", ".join(CUT)}, count, 1 as present, reported::integer as reported, partial::integer as partial"""


def rows_of(export: Extent) -> str:
    """A query of an export's counts with their series."""
    return f"""select {_counts(export)}, disease, region_id, age_group
        from incoming inner join store.series using (series_id) where part = {literal(export.name)}"""


def store_first(db: DuckDBPyConnection, export: Extent, table: pa.Table) -> int:
    """With nothing to compare them to, they go in a few series at a time. Sorting all of SRAG would spill to disk."""
    ids = table["series_id"].to_numpy()
    sizes = pd.Series(*reversed(pc.value_counts(ids).flatten())).sort_index()

    def batches() -> Iterator[pa.RecordBatch]:
        for _, batch in sizes.groupby(sizes.cumsum() // BATCH_ROWS):
            rows = np.flatnonzero((ids >= batch.index[0]) & (ids <= batch.index[-1]))
            key = (ids[rows] - batch.index[0]).astype(np.min_scalar_type(batch.index[-1] - batch.index[0]))
            rows = rows[np.argsort(key, kind="stable")]
            rows = rows[np.argsort(table["measure"].chunk(0).indices.to_numpy()[rows], kind="stable")]
            yield from table.take(rows).to_batches()

    # A stream, since a transaction holds on to every table that was registered in it.
    with registered(db, batches=pa.RecordBatchReader.from_batches(table.schema, batches())):
        query = f"insert into store.counts by name select {_counts(export)}, ? as as_of from batches"
        db.execute(query, [to_date(export.as_of)])
    of_all_ages = db.sql("select series_id from store.series where age_group is null").fetchnumpy()["series_id"]
    return int(sizes[sizes.index.isin(of_all_ages)].sum())
