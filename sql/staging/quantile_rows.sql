-- One row per published forecast, target and quantile. Every mart that reads `quantile_rows` gets this in front of it.
select
    published.role,
    published.source,
    published.disease,
    published.region_id,
    published.age_group,
    published.method,
    published.variant,
    made.measure,
    made.target,
    made.horizon,
    published.origin_date,
    made.target_date,
    unnest(cast([
        0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
        0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99
    ] as double[])) as quantile,
    unnest(made.quantiles) as value,
    made.flag,
    made.is_nowcast,
    published.basis,
    published.is_live,
    published.run_id,
    published.as_of
from published_by_age as published
inner join store.quantiles as made on published.result_id = made.result_id
