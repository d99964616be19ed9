-- One row per series, age group, method, target and quantile: the current forecast and nowcast.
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
    quantile_rows.flag,
    quantile_rows.is_nowcast,
    quantile_rows.run_id,
    quantile_rows.as_of
from quantile_rows
where quantile_rows.role = 'forecast' and quantile_rows.age_group is not null
