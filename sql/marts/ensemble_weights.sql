-- One row per series, origin, measure and member that has a part in the ensemble.
select distinct
    published.source,
    published.disease,
    published.region_id,
    published.variant,
    results.origin_date,
    weights.measure,
    weights.member,
    weights.weight
from published
inner join store.results as results on published.result_id = results.result_id
inner join store.weights as weights on published.result_id = weights.result_id
where published.role in ('forecast', 'backtest')
qualify dense_rank() over (partition by results.series_id, results.origin_date order by published.role desc) = 1
