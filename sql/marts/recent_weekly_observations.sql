-- The weekly cases and deaths. Below Brazil's states, which is where most rows are, only this year's and last year's.
with last_years as (
    select
        series.source,
        year(max(states.last_date) + cast(3 - dayofweek(max(states.last_date)) as integer)) as epi_year
    from store.series_states as states
    inner join store.series as series on states.series_id = series.series_id
    group by series.source
)

select
    weekly.source,
    weekly.disease,
    weekly.region_id,
    weekly.measure,
    weekly.epi_year,
    weekly.epi_week,
    weekly.week_end,
    weekly.count,
    weekly.corrected,
    weekly.corrected_lower,
    weekly.corrected_upper,
    weekly.per_100k,
    weekly.is_complete,
    weekly.is_whole_week,
    weekly.is_partial,
    weekly.is_reported
from weekly_observations as weekly
inner join last_years on weekly.source = last_years.source
where
    weekly.measure in ('cases', 'deaths')
    and (weekly.epi_year >= last_years.epi_year - 1 or weekly.region_id not like 'BR-__-%')
