-- One row per series, age group, method, target and quantile: the current forecast and nowcast.
with short_groups as (
    select
        series.source,
        series.disease,
        series.region_id,
        series.age_group,
        summaries.forecast_flag
    from store.summaries as summaries
    inner join store.series as series on summaries.series_id = series.series_id
    where summaries.from_run <= $run and summaries.to_run > $run and summaries.forecast_flag = 'late_parts'
)

select
    quantile_rows.source,
    quantile_rows.disease,
    quantile_rows.region_id,
    quantile_rows.age_group,
    quantile_rows.method,
    quantile_rows.variant,
    quantile_rows.measure,
    quantile_rows.target,
    quantile_rows.horizon,
    quantile_rows.origin_date,
    quantile_rows.target_date,
    quantile_rows.quantile,
    quantile_rows.value,
    coalesce(short_groups.forecast_flag, quantile_rows.flag) as flag,
    quantile_rows.is_nowcast,
    quantile_rows.run_id,
    quantile_rows.as_of
from quantile_rows
left join short_groups
    on
        quantile_rows.source = short_groups.source and quantile_rows.disease = short_groups.disease
        and quantile_rows.region_id = short_groups.region_id and quantile_rows.age_group = short_groups.age_group
where quantile_rows.role = 'forecast' and quantile_rows.age_group is not null
