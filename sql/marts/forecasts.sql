-- One row per series, method, target and quantile: the current forecast.
with short_wholes as (
    select
        series.source,
        series.disease,
        series.region_id,
        summaries.forecast_flag
    from store.summaries as summaries
    inner join store.series as series on summaries.series_id = series.series_id
    where
        summaries.from_run <= $run and summaries.to_run > $run and summaries.forecast_flag = 'late_parts'
        and series.age_group is null
)

select
    quantile_rows.source,
    quantile_rows.disease,
    quantile_rows.region_id,
    quantile_rows.method,
    quantile_rows.variant,
    quantile_rows.measure,
    quantile_rows.target,
    quantile_rows.horizon,
    quantile_rows.origin_date,
    quantile_rows.target_date,
    quantile_rows.quantile,
    quantile_rows.value,
    coalesce(short_wholes.forecast_flag, quantile_rows.flag) as flag,
    quantile_rows.is_nowcast,
    quantile_rows.basis,
    quantile_rows.is_live,
    quantile_rows.run_id,
    quantile_rows.as_of
from quantile_rows
left join short_wholes
    on
        quantile_rows.source = short_wholes.source and quantile_rows.disease = short_wholes.disease
        and quantile_rows.region_id = short_wholes.region_id
where quantile_rows.role = 'forecast' and quantile_rows.age_group is null
