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
