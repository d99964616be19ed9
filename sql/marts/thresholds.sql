-- One row per series with enough earlier seasons: where each level of intensity begins.
select
    series.source,
    series.disease,
    series.region_id,
    1e5 * limits.low / limits.population as low_per_100k,
    1e5 * limits.moderate / limits.population as moderate_per_100k,
    1e5 * limits.high / limits.population as high_per_100k,
    1e5 * limits.very_high / limits.population as very_high_per_100k,
    limits.low as low_cases,
    limits.moderate as moderate_cases,
    limits.high as high_cases,
    limits.very_high as very_high_cases,
    limits.first_date,
    limits.last_date,
    limits.weeks
from store.thresholds as limits
inner join store.series as series on limits.series_id = series.series_id
where limits.from_run <= $run and limits.to_run > $run and series.age_group is null
