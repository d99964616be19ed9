-- One row per series and date.
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    days.date,
    days.kappa,
    days.lethality_rate,
    days.recovery_rate,
    days.tau,
    days.susceptible,
    days.infectious,
    days.recovered,
    days.fitted_deaths as deceased,
    days.active_delay,
    days.active_probabilistic,
    days.recovered_from_cases,
    days.deaths_from_cases,
    days.rt,
    days.is_reliable
from estimates
inner join store.sird_days as days on estimates.block_id = days.block_id
where estimates.method = 'sird'
