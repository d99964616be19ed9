-- One row per series, measure and week ahead: the ensemble's current forecast, with its 95% interval.
select
    published.source,
    published.disease,
    published.region_id,
    made.measure,
    cast(year(made.target_date - 3) as integer) as epi_year,
    cast(floor((dayofyear(made.target_date - 3) + 6) / 7) as integer) as epi_week,
    made.target_date as week_end,
    made.quantiles[$median] as forecast,
    made.quantiles[$lower_95] as forecast_lower,
    made.quantiles[$upper_95] as forecast_upper,
    made.flag,
    published.origin_date,
    published.variant
from published
inner join store.quantiles as made on published.result_id = made.result_id
where published.role = 'forecast' and published.method = 'ensemble' and made.target = 'week'
