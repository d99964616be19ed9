-- The rows in `wanted`, and with the other sign what was known of $parts of $source on $as_of. Their net is the change.
select
    series_id,
    measure,
    part,
    date,
    entered,
    count,
    present,
    reported,
    partial
from wanted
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
