-- One row per series that is not partial. Staleness is judged on $today.
with simulation as (
    select count(*) > 0 as is_simulated
    from store.meta as meta
    where meta.key = 'simulated'
)

select
    series.source,
    series.disease,
    series.region_id,
    summaries.name,
    summaries.level,
    summaries.parent_id,
    summaries.population,
    summaries.last_date,
    summaries.cases_total,
    summaries.deaths_total,
    summaries.cases_last_week,
    summaries.cases_week_before,
    summaries.corrected_last_week,
    1e5 * coalesce(summaries.corrected_last_week, summaries.cases_last_week) / summaries.population
        as last_week_per_100k,
    summaries.corrected_last_week is not null as is_nowcast,
    summaries.rt_date,
    summaries.rt,
    summaries.rt_lower,
    summaries.rt_upper,
    coalesce(summaries.is_reliable, false) as is_reliable,
    summaries.trend,
    summaries.forecast_date,
    summaries.forecast_cases,
    summaries.forecast_lower,
    summaries.forecast_upper,
    summaries.forecast_flag,
    cast($today - summaries.last_date as integer) as days_since_last_date,
    summaries.is_frozen,
    coalesce($today - summaries.source_last_date > summaries.stale_after_days, false) as is_stale,
    summaries.has_ended,
    simulation.is_simulated,
    summaries.p_rising,
    summaries.rt_method,
    summaries.intensity,
    coalesce(summaries.week_end, summaries.last_date) as week_end,
    summaries.reporting,
    summaries.flag,
    coalesce(summaries.recent_trend, 'unclear') as recent_trend,
    summaries.p_rose_6w,
    summaries.p_rose_3w,
    summaries.epi_week_end,
    summaries.epi_week_cases,
    summaries.epi_week_corrected,
    1e5 * coalesce(summaries.epi_week_corrected, summaries.epi_week_cases) / summaries.population as epi_week_per_100k,
    summaries.cases_year,
    summaries.deaths_year,
    summaries.deaths_8w,
    summaries.icu_8w,
    summaries.cases_4w,
    summaries.positives_4w,
    summaries.awaited_4w,
    summaries.share_of_positives
from store.summaries as summaries
inner join store.series as series on summaries.series_id = series.series_id
cross join simulation
where summaries.from_run <= $run and summaries.to_run > $run and series.age_group is null
