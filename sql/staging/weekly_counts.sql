-- The latest weekly cases and deaths for the series in `wanted`, by Saturday. A line list's zeros have no row.
select
    wanted.position as slot,
    counts.measure = 'deaths' as is_deaths,
    cast(counts.date - date '1970-01-01' + 6 - dayofweek(counts.date) as integer) as day,
    cast(sum(counts.count) as integer) as total
from store.counts as counts
inner join wanted on counts.series_id = wanted.series_id
where counts.measure in ('cases', 'deaths') and counts.series_id between $lowest and $highest
group by slot, is_deaths, day
having sum(counts.reported) > 0
