"""A release's counts and regions, stored as their changes against the release before, in any order of arrival."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ...core.days import to_date
from ...core.regions import BRAZIL, STATES, WORLD, Region, brazilian
from ...sources.extent import Extent, in_force, timeline
from ..published import registered, scalar
from ..schema import literal
from .exports import any_of, counting, covered, part_of

_KEY = "series_id, measure, part, date, entered, since_onset, to_notified"
_VALUES = ("count", "present", "reported", "partial")
_COLUMNS = ", ".join([_KEY, *_VALUES])
REGION = pa.schema(
    [*((n, pa.string()) for n in ("region_id", "name", "level", "parent_id")), ("population", pa.int64())]
)
REGION_COLUMNS = ", ".join(REGION.names)
ACCEPTED = "from store.releases where source = $source and status = 'accepted'"
_BUILT_IN = [*map(brazilian, (BRAZIL, *(f"{BRAZIL}-{letters}" for letters in STATES))), Region(WORLD, "World", "other")]


def counts_on(source: str, day: int, where: str) -> str:
    """A query of the changes that add up to some counts as known on a day, with their series."""
    return f"""from store.counts inner join store.series using (series_id)
        where source = {literal(source)} and not is_summed and as_of <= date '1970-01-01' + {day} and {where}"""


def _net(*terms: tuple[int, str]) -> str:
    """A query of the sums of some queries' counts, each with a sign, without those that cancel out."""
    rows = (f"select {_KEY}, {', '.join(f'{sign} * {n} as {n}' for n in _VALUES)} from ({own})" for sign, own in terms)
    return f"""select {_KEY}, {", ".join(f"sum({name})::bigint as {name}" for name in _VALUES)}
        from ({" union all ".join(rows)}) group by {_KEY} having {" or ".join(f"sum({n}) <> 0" for n in _VALUES)}"""


def change(
    db: DuckDBPyConnection,
    source: str,
    before: Sequence[Extent],
    after: Sequence[Extent],
    offered: Mapping[Extent, str],
    forgotten: Collection[Extent] = (),
) -> int:
    """From the counts of some exports to those of others, on every date. Returns how many changed on the first.

    An export's rows that count on its own date are read back from the counts of that date. The others wait on a shelf,
    unless it is to be `forgotten`. `offered` has a query of the rows of each that is new.
    """
    dates = sorted({own.as_of for own in (*before, *after)})
    first, changed = min(own.as_of for own in {*before} ^ {*after}), []
    for own, rows in offered.items():
        standing = in_force(after, own.as_of)
        if standing.get(own, True):
            _shelve(db, own, f"from ({rows}) where not {counting(own, standing)}")
    for (day, was), (_, now) in zip(timeline(before, dates), timeline(after, dates), strict=True):
        if day < first or not (differing := [own for own in was | now if was.get(own) != now.get(own)]):
            continue
        reach = any_of(map(covered, differing))
        for own in (own for own in was if own.as_of == day and own not in forgotten):
            _shelve(db, own, _net((1, counts_on(source, day, f"{reach} and {counting(own, was)}"))))
        earlier = any_of(counting(own, now) for own in now if own.as_of < day)
        shelved = {own: f"{_shelf(own)} and {counting(own, now)}" for own in now if own.as_of == day}
        wanted = [counts_on(source, day - 1, f"{reach} and {earlier}"), *shelved.values()]
        wanted += [f"from ({offered[own]}) where {counting(own, now)}" for own in shelved if own in offered]
        difference = _net((-1, counts_on(source, day, reach)), *((1, rows) for rows in wanted))
        changed.append(_put(db, source, day, difference, next((later for later in dates if later > day), None)))
        for rows in shelved.values():
            db.execute(f"delete from store.shelved_counts where rowid in (select row_id from ({rows}))")
    for own in forgotten:
        db.execute(f"delete from store.shelved_counts where rowid in (select row_id from ({_shelf(own)}))")
    # What was summed from these days is summed again.
    query = f"delete from store.counts where as_of >= ? and {_of(source, 'is_summed')}"
    db.execute(query, [to_date(first)])
    return next(iter(changed), 0)


def _shelf(export: Extent) -> str:
    """On the shelf, `part` names the export."""
    return f"""from (select * replace ({literal(part_of(export))} as part), shelved_counts.rowid as row_id
        from store.shelved_counts inner join store.series using (series_id)
        where release_id = {export.release_id} and shelved_counts.part = {literal(export.name)}) where true"""


def _shelve(db: DuckDBPyConnection, export: Extent, rows: str) -> None:
    query = f"select * replace (? as part), ? as release_id from (select {_COLUMNS} from ({rows}))"
    db.execute(f"insert into store.shelved_counts by name {query}", [export.name, export.release_id])


def _of(source: str, series: str) -> str:
    return f"series_id in (select series_id from store.series where source = {literal(source)} and {series})"


def _put(db: DuckDBPyConnection, source: str, day: int, difference: str, following: int | None) -> int:
    """Change the counts of one release date. The next takes the changes back, so that it says what it said."""
    db.execute(f"create or replace temp table changes as {difference}")
    for when, sign in ((day, 1), (following, -1))[: 2 if following else 1]:
        assert when
        own = f"store.counts where as_of = '{to_date(when)}' and {_of(source, 'not is_summed')}"
        if sign < 0 or scalar(db, f"select exists (from {own})"):
            db.execute(f"create temp table merged as {_net((1, f'from {own}'), (sign, 'from changes'))}")
            db.execute(f"delete from {own}")
            _add_counts(db, when, "from merged")
            db.execute("drop table merged")
        else:
            _add_counts(db, when, "from changes")
    changed = scalar(db, f"select count(*) from changes where {_of(source, 'age_group is null')}")
    db.execute("drop table changes")
    return int(changed)


def _add_counts(db: DuckDBPyConnection, day: int, rows: str) -> None:
    """In order of series, so that reading a few skips the rest."""
    query = f"select {_COLUMNS}, ? as as_of from ({rows}) order by series_id, measure, date"
    db.execute(f"insert into store.counts by name {query}", [to_date(day)])


def regions_on(day: str) -> str:
    return f"""select {REGION_COLUMNS} from store.regions where source = $source and as_of <= {day}
        qualify row_number() over (partition by region_id order by as_of desc) = 1"""


def shelve_regions(db: DuckDBPyConnection, source: str, as_of: date, but: int = 0) -> None:
    """Keep the regions as the last release of a date has them, before another changes them."""
    keys = {"source": source, "as_of": as_of}
    if last := scalar(db, f"select max(release_id) {ACCEPTED} and as_of = $as_of and release_id <> {but}", keys):
        db.execute("delete from store.shelved_regions where release_id = ?", [last])
        db.execute(f"insert into store.shelved_regions select {last}, * from ({regions_on('$as_of')})", keys)


def put_regions(
    db: DuckDBPyConnection, source: str, as_of: date, regions: Iterable[Region], anew: bool = False
) -> None:
    """Keep a source's account of a region where it differs from the one in force. `anew` drops the date's others."""
    keys = {"source": source, "as_of": as_of}
    if later := scalar(db, f"select min(as_of) {ACCEPTED} and as_of > $as_of", keys):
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
