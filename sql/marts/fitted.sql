-- One row per series, method, measure and date.
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    'cases' as measure,
    days.date,
    days.observed_cases as observed,
    days.fitted_cases as fitted
from estimates
inner join store.sir_tv_days as days on estimates.block_id = days.block_id
where estimates.method = 'sir_tv'
union all
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    'cases' as measure,
    days.date,
    days.observed_cases as observed,
    days.fitted_cases as fitted
from estimates
inner join store.sird_days as days on estimates.block_id = days.block_id
where estimates.method = 'sird'
union all
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    'deaths' as measure,
    days.date,
    days.observed_deaths as observed,
    days.fitted_deaths as fitted
from estimates
inner join store.sird_days as days on estimates.block_id = days.block_id
where estimates.method = 'sird' and days.fitted_deaths is not null
union all
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    'active' as measure,
    days.date,
    days.infectious as observed,
    days.fitted_active as fitted
from estimates
inner join store.asir_days as days on estimates.block_id = days.block_id
where estimates.method = 'asir'
union all
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    'cases' as measure,
    days.date,
    days.observed_cases as observed,
    days.fitted_cases as fitted
from estimates
inner join store.sir_wave_days as days on estimates.block_id = days.block_id
where estimates.method = 'sir_wave'
