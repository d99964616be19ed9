-- One row per region and year with an estimate.
select
    people.region_id,
    people.year,
    people.population
from store.people as people
