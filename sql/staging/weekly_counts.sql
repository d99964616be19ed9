-- The latest weekly cases and deaths for the series in `wanted`: a Saturday's total, then none for `weeks` in all.
select
    wanted.position as slot,
    stretches.measure = 'deaths' as is_deaths,
    cast(stretches.date - date '1970-01-01' + 6 - dayofweek(stretches.date) as integer) as day,
    stretches.weekly as total,
    stretches.weeks
from store.stretches as stretches
inner join wanted on stretches.series_id = wanted.series_id
where
    stretches.measure in ('cases', 'deaths') and stretches.series_id between $lowest and $highest
    and stretches.known_until is null and stretches.weeks > 0 and stretches.is_week_reported
