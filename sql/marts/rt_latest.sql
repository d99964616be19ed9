-- One row per series and method: its last reliable Rt of the final three weeks, else its last.
select
    published.source,
    published.disease,
    published.region_id,
    published.method,
    published.variant,
    results.last_date as date,
    results.rt,
    results.rt_lower,
    results.rt_upper,
    results.is_reliable,
    results.is_nowcast,
    published.method = 'kalman' as is_headline
from published
inner join store.results as results on published.result_id = results.result_id
where published.role = 'estimate' and results.rt is not null
order by is_headline desc
