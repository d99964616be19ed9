-- One row per series, method, measure and date.
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    days.measure,
    days.date,
    days.observed,
    days.fitted
from estimates
inner join store.fitted_days as days on estimates.block_id = days.block_id
