-- One row per count that a release after the source's first changed or added.
with first_releases as (
    select
        parts.source,
        min(parts.as_of) as as_of
    from store.parts as parts
    group by parts.source
)

select
    series.source,
    series.disease,
    series.region_id,
    counts.measure,
    counts.date,
    counts.as_of,
    cast(sum(counts.count) as bigint) as change
from store.counts as counts
inner join store.series as series on counts.series_id = series.series_id
inner join first_releases on series.source = first_releases.source and counts.as_of > first_releases.as_of
where series.age_group is null
group by series.source, series.disease, series.region_id, counts.measure, counts.date, counts.as_of
having sum(counts.count) <> 0
