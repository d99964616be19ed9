"""The reference data in force, and the health regions' counts, which are summed from their municipalities'."""

from duckdb import DuckDBPyConnection

from ... import sql
from ...core.files import digest
from ...sources.publishers.srag import NOT_IN_EVERY_TOWN
from ..code import counts_digest
from ..schema import read_meta, write_meta

MIN_TOWN_SHARE = 0.95
"""Of a health region's municipalities, this share must be in a source for their sum to stand for it."""
HOW_TO_GET = (
    "There are no health regions or maps yet. `epiduck refresh --source territory` downloads them, and "
    "`epiduck ingest territory FILE...` reads copies. docs/sources.md has the addresses."
)
_ACCEPTED = "inner join (select release_id, as_of from store.releases where status = 'accepted') using (release_id)"
_MEMBERSHIP = "select region_id, unnest([health_region_id, health_macroregion_id]) as whole_id from store.territory"


def update_reference(db: DuckDBPyConnection) -> None:
    """The latest division into health regions, and each year's latest populations, with the health regions' sums."""
    db.execute(
        f"""delete from store.territory; delete from store.people;
        insert into store.territory select region_id, health_region_id, health_macroregion_id from store.members
        {_ACCEPTED} qualify dense_rank() over (order by as_of desc, release_id desc) = 1;
        insert into store.people select region_id, year, arg_max(population, (as_of, release_id)) from (
            select region_id, year, population, as_of, release_id from store.populations {_ACCEPTED}
            union all select region_id, 2020, population, date '1900-01-01', 0 from store.regions
            where source = 'built_in' and population is not null and exists (from store.parts)) group by all;
        insert into store.people select whole_id, year, sum(population)
        from (select *, count(*) over (partition by whole_id) as towns from ({_MEMBERSHIP}))
        inner join store.people using (region_id) group by whole_id, year, towns
        having count(*) >= least({MIN_TOWN_SHARE} * towns, greatest(towns - 1, 1))"""
    )


def is_missed(db: DuckDBPyConnection) -> bool:
    """Whether there are municipalities' counts, and no health regions to sum them into."""
    query = (
        "select exists (from store.series where region_id like 'BR-__-_______') and not exists (from store.territory)"
    )
    return bool(db.execute(query).fetchall()[0][0])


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
    db.execute(
        f"""insert into store.counts by name
        select wholes.series_id, measure, part, date, entered, as_of, sum(count) as count, sum(present) as present,
            sum(reported) as reported, 0 as partial
        from {towns} inner join store.counts on counts.series_id = towns.series_id
        inner join store.series as wholes
            on wholes.source = $source and wholes.disease = towns.disease and wholes.region_id = whole_id
        where measure not in ('recovered', 'active', 'icu', 'positives', 'awaited')
            and coalesce(counted = towns.disease || ' ' || measure, true)
            and as_of > (select coalesce(max(as_of), date '1900-01-01') from store.counts where {is_summed})
        group by all order by wholes.series_id, measure, date""",
        keys,
    )
    db.execute("drop table summed")
    return has_changed or bool(wanted)
