-- One row per series and estimator: its latest attempt.
select
    published.source,
    published.disease,
    published.region_id,
    published.method,
    published.variant,
    results.run_id,
    published.as_of,
    results.status,
    results.reason,
    results.nrmse,
    results.seconds,
    results.details
from published
inner join store.results as results on published.result_id = results.result_id
where published.role = 'fit'
