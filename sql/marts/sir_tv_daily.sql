-- One row per series and date.
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    days.date,
    days.beta,
    days.gamma,
    days.susceptible,
    days.infectious,
    days.removed,
    days.rt,
    days.is_reliable
from estimates
inner join store.sir_tv_days as days on estimates.block_id = days.block_id
where estimates.method = 'sir_tv'
