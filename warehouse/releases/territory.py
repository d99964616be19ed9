"""The reference data in force, and the health regions' counts, which are summed from their municipalities'."""

from collections.abc import Sequence
from functools import cache

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ... import sql
from ...core.files import digest
from ...sources.built_in import facts_digest
from ...sources.built_in.outlines import boundaries
from ...sources.built_in.reference import Reference, reference
from ...sources.publishers.srag import NOT_IN_EVERY_TOWN
from ..code import counts_digest
from ..published import registered, scalar
from ..schema import read_meta, write_meta
from .contents import REGION

MIN_TOWN_SHARE = 0.95
"""Of a health region's municipalities, this share must be in a source for their sum to stand for it."""
_NOT_SUMMED = ("recovered", "active", "icu", "positives", "awaited")
"""Measures that only some towns have, so that their sum would be no region's."""
BUILT_IN = 0
"""The number that stands in place of a release's for what is built in."""
_ACCEPTED = "inner join (select release_id, as_of from store.releases where status = 'accepted') using (release_id)"
_MEMBERSHIP = "select region_id, unnest([health_region_id, health_macroregion_id]) as whole_id from store.territory"
_DIVIDED = "select left(region_id, 5) from store.territory"
_NEEDED = """select count(*) > 0, count(*) filter (len(region_id) > 5) > 0 from store.series
    semi join (from store.exports where is_live) using (source)
    where regexp_full_match(region_id, 'BR(-[A-Z]{2}(-[0-9]{7})?)?')"""
"""Whether the home has counts for Brazil or its states, and for its towns. Without them it is spared the rows."""
_LONG_AGO = "date '1900-01-01'"
_MEMBERS = pa.schema(dict.fromkeys(("region_id", "health_region_id", "health_macroregion_id"), pa.string()))
_PEOPLE = pa.schema({"region_id": pa.string(), "year": pa.int32(), "population": pa.int64()})
_SHAPES = pa.schema(dict.fromkeys(("region_id", "geojson"), pa.string()))


def update_reference(db: DuckDBPyConnection) -> None:
    """The latest division into health regions, and each year's latest populations, with the health regions' sums.

    What is built in serves where no release speaks: for a state's division, or for a place's population in a year.
    """
    has_states, has_towns = db.execute(_NEEDED).fetchall()[0]
    with registered(db, **_built_in(has_states, has_towns)):
        db.execute(
            f"""delete from store.territory; delete from store.people;
            insert into store.territory select region_id, health_region_id, health_macroregion_id from store.members
            {_ACCEPTED} qualify dense_rank() over (order by as_of desc, release_id desc) = 1;
            delete from store.regions where source = 'built_in' and len(region_id) > 5;
            insert into store.regions by name select *, 'built_in' as source, {_LONG_AGO} as as_of from known
            where level = 'municipality' or left(region_id, 5) not in ({_DIVIDED});
            insert into store.territory from placed where left(region_id, 5) not in ({_DIVIDED});
            insert into store.people select region_id, year, arg_max(population, (as_of, release_id)) from (
                select region_id, year, population, as_of, release_id from store.populations {_ACCEPTED}
                union all select *, {_LONG_AGO}, {BUILT_IN} from sizes
                union all select region_id, 2020, population, {_LONG_AGO}, {BUILT_IN} from store.regions
                where source = 'built_in' and population is not null and exists (from store.exports where is_live))
                group by all;
            insert into store.people select whole_id, year, sum(population)
            from (select *, count(*) over (partition by whole_id) as towns from ({_MEMBERSHIP}))
            inner join store.people using (region_id) group by whole_id, year, towns
            having count(*) >= least({MIN_TOWN_SHARE} * towns, greatest(towns - 1, 1))"""
        )
    _update_boundaries(db, has_states, has_towns)


@cache
def _built_in(has_states: bool, has_towns: bool) -> dict[str, pa.Table]:
    own = reference(has_towns) if has_states else Reference([], [], [])
    regions = pa.Table.from_pylist([vars(region) for region in own.regions], REGION)
    return {"known": regions, "placed": _table(own.members, _MEMBERS), "sizes": _table(own.people, _PEOPLE)}


def _table(rows: Sequence[tuple[object, ...]], columns: pa.Schema) -> pa.Table:
    return pa.Table.from_pylist([dict(zip(columns.names, row, strict=True)) for row in rows], columns)


def _update_boundaries(db: DuckDBPyConnection, has_states: bool, has_towns: bool) -> None:
    wanted = digest(has_towns, facts_digest()) if has_states else ""
    if (read_meta(db, "built_in") or "") != wanted:
        shapes = boundaries(has_towns) if has_states else {}
        db.execute(f"delete from store.boundaries where release_id = {BUILT_IN}")
        with registered(db, shapes=_table(list(shapes.items()), _SHAPES)):
            db.execute(f"insert into store.boundaries select {BUILT_IN}, * from shapes")
        write_meta(db, "built_in", wanted)


def update_sums(db: DuckDBPyConnection, source: str) -> bool:
    """Sum the releases that are not summed yet, or all if the members have changed. Returns whether any were."""
    keys = {"source": source}
    db.execute(
        f"create or replace temp table summed as with membership as ({_MEMBERSHIP}) from ({sql.staging('summed')})",
        keys | {"share": MIN_TOWN_SHARE},
    )
    members = db.execute("select count(*), sum(hash(summed)) from summed").fetchall()[0]
    wanted = digest(members, counts_digest()) if members[0] else ""
    is_summed = "series_id in (select series_id from store.series where source = $source and is_summed)"
    if has_changed := (read_meta(db, f"summed:{source}") or "") != wanted:
        db.execute(f"delete from store.counts where {is_summed}", keys)
        write_meta(db, f"summed:{source}", wanted)
    towns = """store.series as towns inner join summed
        on towns.region_id = summed.region_id and towns.source = $source and towns.age_group is null
            and towns.disease = coalesce(only_disease, towns.disease)"""
    db.execute(
        f"""insert into store.series (series_id, source, disease, region_id, is_summed)
        select (select max(series_id) from store.series)
            + row_number() over (order by disease, len(whole_id), whole_id), $source, *, true
        from (select disease, whole_id from {towns} where coalesce(starts_with(counted, disease || ' '), true)
            except select disease, region_id from store.series where source = $source)
        -- A disease that is counted for a few towns only has no health regions.
        where not list_contains($narrow, disease)""",
        keys | {"narrow": list(NOT_IN_EVERY_TOWN) if source == "srag" else ["sari_clinical"]},
    )
    done = scalar(db, f"select coalesce(max(as_of), {_LONG_AGO}) from store.counts where {is_summed}", keys)
    db.execute(
        f"""create or replace temp table summed as
        select towns.series_id, wholes.series_id as whole, towns.disease, counted
        from {towns} inner join store.series as wholes
            on wholes.source = $source and wholes.disease = towns.disease and wholes.region_id = whole_id""",
        keys,
    )
    for (disease,) in db.execute("select distinct disease from summed order by all").fetchall():  # for less memory
        db.execute(
            f"""insert into store.counts by name
            select whole as series_id, measure, part, date, as_of, sum(count) as count, sum(present) as present,
                sum(reported) as reported, 0 as partial
            from (from summed where disease = ?) inner join store.counts using (series_id)
            where measure not in {_NOT_SUMMED} and coalesce(counted = disease || ' ' || measure, true) and as_of > ?
            group by all order by whole, measure, date""",
            [disease, done],
        )
    db.execute("drop table summed")
    return has_changed or bool(wanted)
