-- One row per source with an accepted release.
with released as (
    select
        releases.source,
        max(releases.as_of) as last_release,
        count(distinct releases.as_of) as releases
    from store.releases as releases
    where releases.status = 'accepted'
    group by releases.source
),

counted as (
    select
        series.source,
        max(states.last_date) as last_date,
        count(*) as series
    from store.series_states as states
    inner join store.series as series on states.series_id = series.series_id
    where series.age_group is null
    group by series.source
),

simulation as (
    select count(*) > 0 as is_simulated
    from store.meta as meta
    where meta.key = 'simulated'
)

select
    sources.source,
    released.last_release,
    released.releases,
    counted.last_date,
    coalesce(counted.series, 0) as series,
    sources.has_ended,
    coalesce(current_date - counted.last_date > sources.stale_after_days, false) as is_stale,
    simulation.is_simulated
from store.sources as sources
inner join released on sources.source = released.source
left join counted on sources.source = counted.source
cross join simulation
