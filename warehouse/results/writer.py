"""Storing results, each once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ..published import registered, scalar
from . import blocks

FLUSH_ROWS = 400_000
_RECORD = pa.schema(
    [("result_id", pa.int64()), ("series_id", pa.int32())]
    + [
        (name, pa.string())
        for name in ("method", "variant", "digest", "status", "reason", "details", "basis", "trend", "inputs")
    ]
    + [(name, pa.date32()) for name in ("as_of", "origin_date", "last_date", "epi_week_end")]
    + [(name, pa.float64()) for name in ("nrmse", "seconds", "corrected_last_week", "rt", "rt_lower", "rt_upper")]
    + [(name, pa.float64()) for name in ("p_rising", "p_rose_6w", "p_rose_3w", "corrected_epi_week")]
    + [("recent_trend", pa.string())]
    + [(name, pa.bool_()) for name in ("is_live", "is_reliable", "is_nowcast")]
)


def result_tables(db: DuckDBPyConnection) -> list[str]:
    """The stored tables whose rows belong to a result."""
    query = """select table_name from duckdb_columns()
        where database_name = current_database() and schema_name = 'store' and column_name = 'result_id'"""
    return [name for (name,) in db.execute(query).fetchall()]


class ResultWriter:
    """Takes one stage's results for one source as they come. `ids` lists them, with those found stored."""

    def __init__(self, db: DuckDBPyConnection, run_id: int, source: str, is_forecast: bool) -> None:
        self.db, self.run_id, self.source = db, run_id, source
        query = """select digest, max(result_id) from store.results inner join store.series using (series_id)
            where source = ? and status <> 'failed' and (origin_date is not null) = ? group by digest"""
        self._stored: dict[str, int] = dict(db.execute(query, [source, is_forecast]).fetchall())
        self._next_id = int(scalar(db, "select coalesce(max(result_id), 0) + 1 from store.results"))
        self._waiting: dict[str, list[pa.Table]] = defaultdict(list)
        self._block_tables = blocks.block_tables(db)
        self.ids: list[int] = []
        self.passed_over = 0

    @cached_property
    def _blocks(self) -> blocks.Blocks:
        return blocks.Blocks(self.db)

    def reuse(self, digest: str) -> bool:
        """Take up a stored result of the same data, settings and code, if there is one."""
        if digest in self._stored:
            self.ids.append(self._stored[digest])
        return digest in self._stored

    def add(self, records: Sequence[Mapping[str, object]], tables: Mapping[str, pa.Table]) -> range:
        """Rows of `tables` name their record by its position, in `slot`. Returns the records' ids."""
        ids = range(self._next_id, self._next_id + len(records))
        if not records:
            return ids
        self._next_id = ids.stop
        self.ids += ids
        numbered = pa.Table.from_pylist(
            [{**record, "result_id": k} for k, record in zip(ids, records, strict=True)], _RECORD
        )
        self._waiting["results"].append(numbered.append_column("run_id", pa.array(np.full(len(ids), self.run_id))))
        for name, table in tables.items():
            slot, rows = table["slot"].to_numpy().astype(np.int64), table.drop_columns("slot")
            if name not in self._block_tables:
                self._queue(name, rows.append_column("result_id", pa.array(slot + ids.start)))
            elif len(rows):
                links, rows = self._blocks.split(name, rows, slot + ids.start, numbered["series_id"].to_numpy()[slot])
                self._queue("blocks", links)
                self._queue(name, rows)
        return ids

    def pass_over(
        self, series: Sequence[int], variants: Mapping[str, str], reason: str, digest: str, as_of: date
    ) -> None:
        """Record some methods as skipped on some series. Where that is already on record, nothing is added."""
        if not (series and variants):
            return
        self.passed_over += len(series) * len(set(variants) - {"clean"})
        methods = pa.table({"method": list(variants), "variant": list(variants.values())})
        with registered(self.db, wanted=pa.table({"series_id": np.array(series, np.int32)}), methods=methods):
            self._next_id += scalar(
                self.db,
                """insert into store.results by name select *, $run as run_id, $digest as digest, $as_of as as_of,
                    'skipped' as status, $reason as reason,
                    $first - 1 + row_number() over (order by method, series_id) as result_id
                from (from wanted cross join methods except
                    select series_id, method, variant from store.results where digest = $digest)""",
                {"run": self.run_id, "digest": digest, "as_of": as_of, "reason": reason, "first": self._next_id},
            )
            query = """select result_id from store.results semi join wanted using (series_id)
                semi join methods using (method, variant) where digest = ?"""
            self.ids += self.db.execute(query, [digest]).fetchnumpy()["result_id"].tolist()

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

    def tally(self) -> dict[str, int]:
        with registered(self.db, made=pa.table({"result_id": np.array(self.ids, np.int64)})):
            query = """select status, count(*) from store.results semi join made using (result_id)
                where method <> 'clean' group by status"""
            return dict(self.db.execute(query).fetchall())
