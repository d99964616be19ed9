-- Each region's population for $source as known on $as_of: its own file's, else the estimate nearest to $day.
with own as (
    select
        region_id,
        arg_max(population, as_of) as population
    from store.regions
    where source = $source and as_of <= $as_of and population is not null
    group by region_id
),

nearest as (
    select
        region_id,
        arg_min(population, (abs(make_date(year, 7, 1) - cast($day as date)), year)) as population
    from store.people
    group by region_id
)

select
    coalesce(own.region_id, nearest.region_id) as region_id,
    coalesce(own.population, nearest.population) as population
from own
full join nearest on own.region_id = nearest.region_id
