-- The rows that $source stores under $as_of for $parts, and `changes` times $sign. Their net takes their place.
select
    counts.series_id,
    counts.measure,
    counts.part,
    counts.date,
    counts.entered,
    counts.count,
    counts.present,
    counts.reported,
    counts.partial
from store.counts as counts
inner join store.series as series on counts.series_id = series.series_id
where
    series.source = $source and not series.is_summed
    and counts.as_of = $as_of and list_contains($parts, counts.part)
union all
select
    series_id,
    measure,
    part,
    date,
    entered,
    $sign * count as count,
    $sign * present as present,
    $sign * reported as reported,
    $sign * partial as partial
from changes
where list_contains($parts, part)
