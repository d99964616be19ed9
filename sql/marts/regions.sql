-- One row per region. Its population is the latest from a source's own file, else the latest estimate.
with latest as (
    select regions.*
    from store.regions as regions
    qualify row_number() over (partition by regions.source, regions.region_id order by regions.as_of desc) = 1
),

ranked as (
    select
        latest.region_id,
        latest.level,
        max(latest.parent_id) over (partition by latest.region_id) as parent_id,
        first_value(latest.name) over (
            partition by latest.region_id
            order by
                ends_with(latest.region_id, latest.name), latest.source <> 'population',
                latest.source <> 'territory' and latest.level like 'health%',
                latest.source <> 'built_in' and len(latest.region_id) > 5, latest.source = 'territory',
                latest.source
        ) as name,
        case when latest.source not in ('population', 'territory', 'built_in') then latest.population end
            as population,
        row_number() over (
            partition by latest.region_id
            order by
                latest.population is null or latest.source in ('population', 'territory', 'built_in') asc,
                latest.as_of desc,
                latest.source asc
        ) as preference
    from latest
),

latest_people as (
    select
        people.region_id,
        arg_max(people.population, people.year) as population
    from store.people as people
    group by people.region_id
)

select
    ranked.region_id,
    ranked.name,
    ranked.level,
    ranked.parent_id,
    coalesce(ranked.population, latest_people.population) as population,
    case when ranked.level = 'health_region' then ranked.region_id else territory.health_region_id end
        as health_region_id,
    case ranked.level
        when 'health_macroregion' then ranked.region_id
        when 'health_region' then ranked.parent_id
        else territory.health_macroregion_id
    end as health_macroregion_id,
    case
        when ranked.level = 'state' then ranked.region_id
        when ranked.level not in ('country', 'other') then left(ranked.region_id, 5)
    end as state_id
from ranked
left join latest_people on ranked.region_id = latest_people.region_id
left join store.territory as territory on ranked.region_id = territory.region_id
where ranked.preference = 1
