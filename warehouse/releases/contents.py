"""A release's counts and regions, stored as their changes against the release before, in any order of arrival."""

from collections.abc import Iterable, Sequence
from datetime import date

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ... import sql
from ...core.regions import BRAZIL, STATES, WORLD, Region, brazilian
from ..published import registered, scalar

COUNT_COLUMNS = "series_id, measure, part, date, entered, count, present, reported, partial"
REGION = pa.schema(
    [*((n, pa.string()) for n in ("region_id", "name", "level", "parent_id")), ("population", pa.int64())]
)
REGION_COLUMNS = ", ".join(REGION.names)
_BUILT_IN = [*map(brazilian, (BRAZIL, *(f"{BRAZIL}-{letters}" for letters in STATES))), Region(WORLD, "World", "other")]


def counts_on(day: str) -> str:
    """A query of $source's whole counts in $parts, as known on a day given in SQL."""
    return f"""select series_id, measure, part, date, entered, sum(count) as count, sum(present) as present,
            sum(reported) as reported, sum(partial) as partial
        from store.counts inner join store.series using (series_id)
        where source = $source and not is_summed and as_of <= {day} and list_contains($parts, part)
        group by all having sum(present) <> 0 or sum(count) <> 0"""


def regions_on(day: str) -> str:
    return f"""select {REGION_COLUMNS} from store.regions where source = $source and as_of <= {day}
        qualify row_number() over (partition by region_id order by as_of desc) = 1"""


def in_force(db: DuckDBPyConnection, source: str, as_of: date, parts: Sequence[str]) -> dict[int, list[str]]:
    """By release, which of some parts it holds among the releases of one date."""
    query = """select release_id, list(part) from (select part, max(release_id) as release_id from store.parts
        where source = ? and as_of = ? and list_contains(?, part) group by part) group by release_id"""
    return dict(db.execute(query, [source, as_of, list(parts)]).fetchall())


def shelve_replaced(db: DuckDBPyConnection, source: str, as_of: date, parts: Sequence[str], digest: str = "") -> None:
    """Keep what these parts hold on a date before another release takes their place, unless it has the same digest."""
    for release_id, own in in_force(db, source, as_of, parts).items():
        if scalar(db, "select digest from store.releases where release_id = ?", [release_id]) == digest:
            db.execute("delete from store.parts where release_id = ? and list_contains(?, part)", [release_id, own])
            continue
        keys = {"id": release_id, "source": source, "as_of": as_of}
        db.execute(
            "delete from store.shelved_counts where release_id = ? and list_contains(?, part)", [release_id, own]
        )
        db.execute(
            f"insert into store.shelved_counts select $id, * from ({counts_on('$as_of')})", keys | {"parts": own}
        )
        db.execute("delete from store.shelved_regions where release_id = ?", [release_id])
        db.execute(f"insert into store.shelved_regions select $id, * from ({regions_on('$as_of')})", keys)


def put_regions(
    db: DuckDBPyConnection, source: str, as_of: date, regions: Iterable[Region], anew: bool = False
) -> None:
    """Keep a source's account of a region where it differs from the one in force. `anew` drops the date's others."""
    keys = {"source": source, "as_of": as_of}
    if later := scalar(db, "select min(as_of) from store.parts where source = $source and as_of > $as_of", keys):
        db.execute(  # the next release goes on saying what it said
            f"""insert into store.regions by name select *, $source as source, $later as as_of
            from ({regions_on("$as_of")})
            where region_id not in (select region_id from store.regions where source = $source and as_of = $later)""",
            keys | {"later": later},
        )
    with registered(db, accounts=_as_table(regions), built_in=_as_table(_BUILT_IN)):
        replaced = "true" if anew else "region_id in (select region_id from accounts)"
        db.execute(f"delete from store.regions where source = $source and as_of = $as_of and {replaced}", keys)
        db.execute(
            f"""insert into store.regions by name select *, $source as source, $as_of as as_of
            from (from accounts except ({regions_on("$as_of")}))""",
            keys,
        )
        db.execute(
            """insert into store.regions by name select *, 'built_in' as source, ? as as_of from built_in
            anti join (from store.regions where source = 'built_in') using (region_id)""",
            [as_of],
        )


def _as_table(regions: Iterable[Region | None]) -> pa.Table:
    return pa.Table.from_pylist([vars(region) for region in regions], REGION)


def put_counts(db: DuckDBPyConnection, source: str, as_of: date, parts: Sequence[str], wanted: str) -> int:
    """Make some parts' counts on a date those of a query. Returns how many stored counts that changed."""
    keys: dict[str, object] = {"source": source, "as_of": as_of, "parts": list(parts)}
    changes = sql.staging("net_counts", all_rows="count_changes")
    db.execute(f"create or replace temp table changes as with wanted as ({wanted}) from ({changes})", keys)
    _add_changes(db, keys, 1)
    # A release that arrives late must not alter the ones after it: the next one takes the changes back.
    following = """select next, list(part) from (select part, min(as_of) as next from store.parts
        where source = $source and as_of > $as_of and list_contains($parts, part) group by part) group by next"""
    for next_day, own in db.execute(following, keys).fetchall():
        _add_changes(db, keys | {"as_of": next_day, "parts": own}, -1)
    own_series = "series_id in (select series_id from store.series where source = $source and {})"
    changed = scalar(
        db, f"select count(*) from changes where {own_series.format('age_group is null')}", {"source": source}
    )
    db.execute("drop table changes")
    # What was summed from these days is summed again.
    db.execute(
        f"delete from store.counts where as_of >= $as_of and {own_series.format('is_summed')}",
        {"source": source, "as_of": as_of},
    )
    return int(changed)


def _add_changes(db: DuckDBPyConnection, keys: dict[str, object], sign: int) -> None:
    same_day = "source = $source and as_of = $as_of and list_contains($parts, part)"
    rows = "changes"
    # A date can hold rows without holding a release, at the moment when its only one is retracted.
    if scalar(
        db, f"select count(*) from (from store.parts union all from store.retracted_parts) where {same_day}", keys
    ):
        rows, merged = "merged", sql.staging("net_counts", all_rows="merged_counts")
        db.execute(f"create or replace temp table merged as {merged}", keys | {"sign": sign})
        db.execute(
            f"delete from store.counts using store.series where counts.series_id = series.series_id and {same_day}",
            keys,
        )
    add_counts(db, keys["as_of"], rows)
    db.execute("drop table if exists merged")


def has_counts(db: DuckDBPyConnection, source: str) -> bool:
    query = "select exists (from store.counts semi join (from store.series where source = ?) using (series_id))"
    return bool(scalar(db, query, [source]))


def add_counts(db: DuckDBPyConnection, as_of: object, rows: str, **keys: object) -> None:
    """In order of series, so that reading a few skips the rest."""
    db.execute(
        f"""insert into store.counts by name select {COUNT_COLUMNS}, $as_of as as_of
        from {rows} order by series_id, measure, date""",
        {"as_of": as_of, **keys},
    )
