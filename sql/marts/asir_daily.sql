-- One row per series and date: the window that ends on it.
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
    days.is_active_estimated,
    days.fitted_active as active_adaptive_rates,
    days.active_constant_rates,
    days.rt,
    days.is_reliable
from estimates
inner join store.asir_days as days on estimates.block_id = days.block_id
where estimates.method = 'asir'
