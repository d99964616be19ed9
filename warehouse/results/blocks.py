"""Daily results in blocks of days, each stored once, so that a release stores only the weeks that it changes."""

import zlib

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ...core.series import Ints
from ..published import scalar

BLOCK_DAYS = 128
"""Long enough that a block's own row costs little, and short enough that a week's changes rewrite little."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)
"""An odd multiplier whose bits look random: 2^64 over the golden ratio."""


def block_tables(db: DuckDBPyConnection) -> list[str]:
    query = """select table_name from duckdb_columns() where database_name = current_database()
        and schema_name = 'store' and column_name = 'block_id' and table_name <> 'blocks'"""
    return [name for (name,) in db.execute(query).fetchall()]


def drop_unused(db: DuckDBPyConnection, results: str) -> None:
    """Before some results go, delete the rows that only they use. `results` is a query of their ids."""
    db.execute(
        f"""create or replace temp table unused as select block_id from store.blocks group by block_id
        having bool_and(result_id in ({results}))"""
    )
    for table in block_tables(db) if scalar(db, "select count(*) from unused") else []:
        db.execute(f"delete from store.{table} where block_id in (from unused)")
    db.execute("drop table unused")


class Blocks:
    """Knows the stored blocks by their digests."""

    def __init__(self, db: DuckDBPyConnection) -> None:
        known = db.sql("select distinct digest, block_id from store.blocks where digest is not null").fetchnumpy()
        self._ids: dict[int, int] = dict(zip(known["digest"].tolist(), known["block_id"].tolist(), strict=True))
        self._last_id = int(scalar(db, "select coalesce(max(block_id), 0) from store.blocks"))

    def split(self, name: str, rows: pa.Table, result_id: Ints, series_id: Ints) -> tuple[pa.Table, pa.Table]:
        """From rows in order of result and date: the links from results to blocks, and the rows that are new."""
        period = rows["date"].cast(pa.int32()).to_numpy() // BLOCK_DAYS
        starts = np.flatnonzero((np.diff(result_id, prepend=-1) != 0) | (np.diff(period, prepend=period[0]) != 0))
        digests = np.add.reduceat(_row_digests(name, rows, series_id), starts)
        ids, is_new = [], []
        for digest in digests.tolist():
            is_new.append(digest not in self._ids)
            self._last_id += is_new[-1]
            ids.append(self._ids.setdefault(digest, self._last_id))
        lengths = np.diff(starts, append=len(rows))
        rows = rows.append_column("block_id", pa.array(np.repeat(ids, lengths)))
        links = pa.table({"result_id": result_id[starts], "block_id": ids, "digest": digests})
        return links, rows if all(is_new) else rows.filter(np.repeat(is_new, lengths))


def _row_digests(name: str, rows: pa.Table, series_id: Ints) -> np.ndarray:
    """64 bits for each row. Among a million blocks, the chance that any two differ and share a sum is 3 in 10^8."""
    digests = series_id.astype(np.uint64) * _MIXER + np.uint64(zlib.crc32(name.encode()))
    for column in rows.columns:
        for _ in range(2):
            digests *= _MIXER
            digests ^= digests >> np.uint64(32)
        digests ^= _bits(column.combine_chunks())
    for _ in range(2):
        digests *= _MIXER
        digests ^= digests >> np.uint64(32)
    return digests


def _bits(column: pa.Array) -> np.ndarray:
    if pa.types.is_string(column.type):
        coded = column.dictionary_encode(null_encoding="encode")
        sums = [zlib.crc32(repr(text).encode()) for text in coded.dictionary.to_pylist()]
        return np.array(sums, np.uint64)[coded.indices.to_numpy()]
    numbers = column.cast(pa.int32()) if pa.types.is_date(column.type) else column
    return np.asarray(numbers.to_numpy(zero_copy_only=False), float).view(np.uint64)
