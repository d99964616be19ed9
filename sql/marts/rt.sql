-- One row per series, method and date.
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    days.date,
    days.rt,
    days.rt_lower,
    days.rt_upper,
    days.is_reliable,
    days.is_nowcast
from estimates
inner join store.rt_days as days on estimates.block_id = days.block_id
where days.rt is not null
union all
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    days.date,
    days.rt,
    cast(null as double) as rt_lower,
    cast(null as double) as rt_upper,
    days.is_reliable,
    days.is_nowcast
from estimates
inner join store.sir_tv_days as days on estimates.block_id = days.block_id
where estimates.method = 'sir_tv' and days.rt is not null
union all
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    days.date,
    days.rt,
    cast(null as double) as rt_lower,
    cast(null as double) as rt_upper,
    days.is_reliable,
    days.is_nowcast
from estimates
inner join store.sird_days as days on estimates.block_id = days.block_id
where estimates.method = 'sird' and days.rt is not null
union all
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    estimates.method,
    estimates.variant,
    days.date,
    days.rt,
    cast(null as double) as rt_lower,
    cast(null as double) as rt_upper,
    days.is_reliable,
    days.is_nowcast
from estimates
inner join store.asir_days as days on estimates.block_id = days.block_id
where estimates.method = 'asir' and days.rt is not null
