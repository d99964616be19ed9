-- What the rows in `wanted` change in $parts of $source, against what was known on $as_of.
with both_sides as (
    select * from wanted
    union all
    select
        counts.series_id,
        counts.measure,
        counts.part,
        counts.date,
        counts.entered,
        -counts.count as count,
        -counts.present as present,
        -counts.reported as reported,
        -counts.partial as partial
    from store.counts as counts
    inner join store.series as series on counts.series_id = series.series_id
    where
        series.source = $source and not series.is_summed
        and counts.as_of <= $as_of and list_contains($parts, counts.part)
)

select
    series_id,
    measure,
    part,
    date,
    entered,
    sum(count) as count,
    sum(present) as present,
    sum(reported) as reported,
    sum(partial) as partial
from both_sides
group by series_id, measure, part, date, entered
having sum(count) <> 0 or sum(present) <> 0 or sum(reported) <> 0 or sum(partial) <> 0
