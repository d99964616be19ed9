-- One row per series and week of the year: its range in the earlier seasons.
select
    series.source,
    series.disease,
    series.region_id,
    usual.epi_week,
    usual.lower as lower_cases,
    usual.median as median_cases,
    usual.upper as upper_cases,
    1e5 * usual.lower / limits.population as lower_per_100k,
    1e5 * usual.median / limits.population as median_per_100k,
    1e5 * usual.upper / limits.population as upper_per_100k
from store.usual_weeks as usual
inner join store.series as series on usual.series_id = series.series_id
inner join store.thresholds as limits
    on usual.series_id = limits.series_id and limits.from_run <= $run and limits.to_run > $run
where usual.from_run <= $run and usual.to_run > $run and series.age_group is null
