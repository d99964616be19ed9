"""Storing results, each once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ..published import registered, scalar
from . import blocks

FLUSH_ROWS = 400_000
_TYPES = {
    pa.int64(): "result_id run_id series_id",
    pa.string(): "method variant digest status reason details basis trend inputs recent_trend flag reporting",
    pa.date32(): "as_of origin_date last_date epi_week_end",
    pa.float64(): """nrmse seconds rt rt_lower rt_upper p_rising p_rose_6w p_rose_3w corrected_last_week
        corrected_epi_week underlying""",
    pa.bool_(): "is_live is_reliable is_nowcast has_trend has_rt",
}
_RECORD = pa.schema([(name, kind) for kind, names in _TYPES.items() for name in names.split()])


def result_tables(db: DuckDBPyConnection) -> list[str]:
    """The stored tables whose rows belong to a result."""
    query = """select table_name from duckdb_columns()
        where database_name = current_database() and schema_name = 'store' and column_name = 'result_id'"""
    return [name for (name,) in db.execute(query).fetchall()]


class ResultWriter:
    """Takes one source's results as they come. `stored` has the id of each good one by its digest."""

    def __init__(self, db: DuckDBPyConnection, run_id: int, source: str) -> None:
        self.db, self.run_id = db, run_id
        query = """select digest, max(result_id) from store.results inner join store.series using (series_id)
            where source = ? and status <> 'failed' group by digest"""
        self.stored: dict[str, int] = dict(db.execute(query, [source]).fetchall())
        self._next_id = int(scalar(db, "select coalesce(max(result_id), 0) + 1 from store.results"))
        self._waiting: dict[str, list[pa.Table]] = defaultdict(list)
        self._block_tables = blocks.block_tables(db)

    @cached_property
    def _blocks(self) -> blocks.Blocks:
        return blocks.Blocks(self.db)

    def add(self, records: Sequence[Mapping[str, Any]], tables: Mapping[str, pa.Table]) -> list[tuple[int, bool]]:
        """Rows of `tables` name their record by its position, in `slot`. Returns each record's id, and if it is new."""
        ids = np.array([self.stored.get(record["digest"], 0) for record in records], np.int64)
        is_new = ids == 0
        ids[is_new] = self._next_id + np.arange(is_new.sum())
        self._next_id += int(is_new.sum())
        found = list(zip(ids.tolist(), is_new.tolist(), strict=True))
        new = [
            {**own, "result_id": k, "run_id": self.run_id}
            for own, (k, is_own) in zip(records, found, strict=True)
            if is_own
        ]
        self._queue("results", pa.Table.from_pylist(new, _RECORD))
        series_ids = np.array([record["series_id"] for record in records])
        for name, table in tables.items():
            table = table if is_new.all() else table.filter(is_new[table["slot"].to_numpy()])
            slot, rows = table["slot"].to_numpy(), table.drop_columns("slot")
            if name not in self._block_tables:
                self._queue(name, rows.append_column("result_id", pa.array(ids[slot])))
            elif len(rows):
                links, rows = self._blocks.split(name, rows, ids[slot], series_ids[slot])
                self._queue("blocks", links)
                self._queue(name, rows)
        return found

    def _queue(self, name: str, rows: pa.Table) -> None:
        self._waiting[name].append(rows)
        if sum(len(part) for part in self._waiting[name]) >= FLUSH_ROWS:
            self._flush(name)

    def _flush(self, name: str) -> None:
        with registered(self.db, rows=pa.concat_tables(self._waiting.pop(name), promote_options="default")):
            self.db.execute(f"insert into store.{name} by name from rows")

    def withhold(self, reasons: Mapping[int, str]) -> None:
        """Store what is waiting, then mark results that failed validation, and drop their rows."""
        for name in list(self._waiting):
            self._flush(name)
        if not reasons:
            return
        with registered(self.db, bad=pa.table({"result_id": list(reasons), "reason": list(reasons.values())})):
            self.db.execute(
                """update store.results set status = 'failed', reason = bad.reason,
                nrmse = null, details = null, rt = null
                from bad where results.result_id = bad.result_id"""
            )
            blocks.drop_unused(self.db, "select result_id from bad")
            for name in set(result_tables(self.db)) - {"results"}:
                self.db.execute(f"delete from store.{name} where result_id in (select result_id from bad)")

    def tally(self, ids: Sequence[int]) -> dict[str, int]:
        with registered(self.db, made=pa.table({"result_id": np.array(ids, np.int64)})):
            query = """select status, count(*) from store.results semi join made using (result_id)
                where method <> 'clean' group by status"""
            return dict(self.db.execute(query).fetchall())
