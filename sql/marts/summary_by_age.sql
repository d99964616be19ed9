-- One row per series and age group.
select
    series.source,
    series.disease,
    series.region_id,
    series.age_group,
    summaries.name,
    summaries.level,
    summaries.last_date,
    summaries.cases_total,
    summaries.deaths_total,
    summaries.cases_last_week,
    summaries.cases_week_before,
    summaries.corrected_last_week,
    coalesce(summaries.corrected_last_week, summaries.cases_last_week) / nullif(
        sum(coalesce(summaries.corrected_last_week, summaries.cases_last_week))
            over (partition by series.source, series.disease, series.region_id),
        0
    ) as share_last_week,
    summaries.rt,
    summaries.rt_lower,
    summaries.rt_upper,
    summaries.p_rising,
    summaries.trend,
    summaries.intensity,
    summaries.forecast_date,
    summaries.forecast_cases,
    summaries.forecast_lower,
    summaries.forecast_upper,
    summaries.forecast_flag,
    summaries.reporting,
    summaries.flag,
    coalesce(summaries.recent_trend, 'unclear') as recent_trend,
    summaries.p_rose_6w,
    summaries.p_rose_3w,
    summaries.epi_week_end,
    summaries.epi_week_cases,
    summaries.epi_week_corrected,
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
where summaries.from_run <= $run and summaries.to_run > $run and series.age_group is not null
