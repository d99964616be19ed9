-- One row per series, age group, measure and date, from the releases dated up to $day. A mart gets it in front.
with unfolded as (
    select
        stretches.*,
        unnest(range(stretches.days)) as days_on
    from store.stretches as stretches
    where stretches.known_from <= $day and (stretches.known_until is null or stretches.known_until > $day)
)

select
    unfolded.source,
    unfolded.disease,
    unfolded.region_id,
    unfolded.age_group,
    unfolded.measure,
    unfolded.date + cast(unfolded.days_on as integer) as date,
    case when unfolded.days_on = 0 then unfolded.daily else 0 end as daily,
    unfolded.cumulative,
    unfolded.is_partial,
    unfolded.is_reported
from unfolded
