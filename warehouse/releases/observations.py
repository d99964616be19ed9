"""The observations in the form that queries read, kept in step with the stored changes.

`store.counts` holds changes, and a case list's zeros have no row there. A view that summed them would make 170 million
rows anew for each query on Brazil's SRAG. So each release is summed once, into stretches, and the views unfold those.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ... import sql
from ...core.days import to_date, to_day, week_end
from ...core.files import digest
from ..code import counts_digest
from ..published import registered
from .stretching import SCHEMA, stretches

PERIOD_DAYS = 364
"""No stretch crosses from one period of 52 whole weeks to the next, so a release leaves earlier periods alone."""
BATCH_ROWS = 1_000_000
"""The stored counts that are summed at a time, which bounds the memory to a few hundred megabytes."""
_SUNDAY = week_end(0) + 1
_COVERED = pa.schema(
    {"first_date": pa.date32(), "last_date": pa.date32(), "lacks": pa.list_(pa.string())}
    | {"disease": pa.string(), "covers": pa.list_(pa.string())}
)
_OWN = "series_id in (select series_id from store.series where source = $source and is_summed = $is_summed)"


class _Span(NamedTuple):
    """Days on which a case list's silence is a zero, except for the diseases and measures that it lacks.

    It may be of one disease only, and of some places.
    """

    first_date: date
    last_date: date
    lacks: tuple[str, ...]
    disease: str | None
    covers: tuple[str, ...] | None


class _Step(NamedTuple):
    """One release date. `since` starts the first period that it changes, if any."""

    as_of: date
    digest: str
    since: date | None
    covered: list[_Span]


def update(db: DuckDBPyConnection) -> None:
    """Bring every source's stretches, revisions and states up to date."""
    for source, is_summed in db.execute("select distinct source, is_summed from store.series order by all").fetchall():
        Observations(db, source, is_summed).update()


@dataclass
class Observations:
    """A source's own series, or else those summed from its towns, which a new division changes on their own."""

    db: DuckDBPyConnection
    source: str
    is_summed: bool

    def _run(self, query: str, **keys: object) -> DuckDBPyConnection:
        return self.db.execute(query, {"source": self.source, "is_summed": self.is_summed, **keys})

    def update(self) -> None:
        """Start again from the first release date whose changes are not those that were summed."""
        steps = list(self._steps())
        query = "select as_of, digest from store.stretched where source = $source and is_summed = $is_summed"
        summed = set(self._run(query).fetchall())
        differing = {(step.as_of, step.digest) for step in steps} ^ summed
        if first := min((as_of for as_of, _ in differing), default=None) if summed else date.min:
            self._forget(first)
            for step in (step for step in steps if step.as_of >= first):
                self._add(step, is_first=step is steps[0])
            for table in ("series_states", "series_coverage"):
                self._run(f"delete from store.{table} where {_OWN}")
            if steps:
                self._add_states(steps[-1].as_of)

    def _add_states(self, as_of: date) -> None:
        """Sum up each series of the latest release."""
        for table in ("series_states", "series_coverage"):
            self._run(f"insert into store.{table} by name from ({sql.staging(table, lists='lists')})", as_of=as_of)

    def _steps(self) -> Iterator[_Step]:
        query = f"""select as_of, min(date),
                sum(hash(series_id, measure, part, date, count, present, reported, partial))
            from store.counts where {_OWN} group by as_of"""
        changes = {as_of: rest for as_of, *rest in self._run(query).fetchall()}
        query = """select as_of,
                list((first_date, last_date, lacks, disease, covers)) filter (last_date is not null)
            from store.releases left join store.coverage using (source, as_of)
            where source = ? and status = 'accepted' group by as_of"""
        lists = dict(self.db.execute(query, [self.source]).fetchall() if changes else [])
        query = """select as_of, sum(own) from (select source, as_of, hash(coverage) as own from store.coverage
            union all select source, as_of, hash(weekly) from store.weekly) where source = ? group by as_of"""
        facts = dict(self.db.execute(query, [self.source]).fetchall())
        before: list[_Span] = []
        code = counts_digest()
        for as_of in sorted({*changes, *lists}):
            covered = sorted({span for own in lists.get(as_of) or () for span in _spans(*own)}, key=str)
            earliest, content = changes.get(as_of, (None, None))
            changed = [span.first_date for span in set(covered) ^ set(before)] + ([earliest] if earliest else [])
            since = to_date(_period_start(to_day(min(changed)))) if changed else None
            yield _Step(as_of, digest(content, covered, facts.get(as_of), as_of, code), since, covered)
            before = covered

    def _forget(self, as_of: date) -> None:
        """Go back to how things stood before a release date."""
        self._run(f"delete from store.stretches where known_from >= $as_of and {_OWN}", as_of=as_of)
        self._run(f"update store.stretches set known_until = null where known_until >= $as_of and {_OWN}", as_of=as_of)
        self._run(f"delete from store.revisions where as_of >= $as_of and {_OWN}", as_of=as_of)
        query = "delete from store.stretched where as_of >= $as_of and source = $source and is_summed = $is_summed"
        self._run(query, as_of=as_of)

    def _add(self, step: _Step, is_first: bool) -> None:
        query = "insert into store.stretched values ($source, $is_summed, $as_of, $digest)"
        self._run(query, as_of=step.as_of, digest=step.digest)
        if step.since is None:
            return
        covered = pa.Table.from_pylist([s._asdict() for s in step.covered if s.first_date >= step.since], _COVERED)
        for lowest, highest in self._batches(step):
            batch = {"lowest": lowest, "highest": highest, "since": step.since}
            keys = {"source": self.source, "is_summed": self.is_summed, "as_of": step.as_of, **batch}
            with registered(self.db, covered=covered):
                days = self.db.sql(sql.staging("stretch_days"), params=keys).to_arrow_table()
            with registered(self.db, wanted=stretches(days, to_day(step.since))):
                if is_first:
                    self._insert("wanted", step.as_of)
                else:
                    self._revise(step.as_of, batch)

    def _batches(self, step: _Step) -> list[tuple[int, int]]:
        """The lowest and highest id of each batch of series."""
        query = f"""select min(series_id), max(series_id) from (
                select series_id, sum(1 + count(*) filter (date >= $since)) over (order by series_id) // $size as batch
                from store.counts where {_OWN} and as_of <= $as_of group by series_id)
            group by batch order by all"""
        return self._run(query, as_of=step.as_of, since=step.since, size=BATCH_ROWS).fetchall()

    def _insert(self, rows: str, as_of: date) -> None:
        self.db.execute(
            f"""insert into store.stretches by name
            select rows.*, source, disease, region_id, age_group, ? as known_from
            from {rows} as rows inner join store.series using (series_id)""",
            [as_of],
        )

    def _revise(self, as_of: date, batch: dict[str, object]) -> None:
        """End the stretches that are not in `wanted`, add its new ones, and list what the release changed."""
        values = ", ".join(SCHEMA.names)
        in_batch = f"series_id between $lowest and $highest and date >= $since and {_OWN}"
        self._run(
            f"""create or replace temp table differing as select old.row_id, wanted.*
            from (select rowid as row_id, {values} from store.stretches where {in_batch} and known_until is null) as old
            full join wanted using ({values}) where old.row_id is null or wanted.series_id is null""",
            **batch,
        )
        self.db.execute(
            "update store.stretches set known_until = ? where rowid in (select row_id from differing)", [as_of]
        )
        self._insert(f"(select {values} from differing where row_id is null order by series_id, measure, date)", as_of)
        self.db.execute("drop table differing")
        self._run(
            f"""insert into store.revisions select series_id, measure, date, as_of, sum(count)
            from store.counts semi join (from store.series where age_group is null) using (series_id)
            where {in_batch} and as_of = $as_of group by all having sum(count) <> 0 order by all""",
            as_of=as_of,
            **batch,
        )


def _period_start(day: int) -> int:
    return day - (day - _SUNDAY) % PERIOD_DAYS


def _spans(first: date, last: date, lacks: list[str], disease: str | None, covers: list[str] | None) -> Iterator[_Span]:
    """Cut at the periods' ends."""
    scope = tuple(lacks), disease, None if covers is None else tuple(covers)
    for start in range(_period_start(to_day(first)), to_day(last) + 1, PERIOD_DAYS):
        yield _Span(max(first, to_date(start)), min(last, to_date(start + PERIOD_DAYS - 1)), *scope)
