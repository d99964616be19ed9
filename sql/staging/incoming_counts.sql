-- The rows of `incoming` under the ids of $source's series.
select
    series.series_id,
    cast(incoming.measure as varchar) as measure,
    cast(incoming.part as varchar) as part,
    incoming.date,
    incoming.entered,
    incoming.count,
    1 as present,
    cast(incoming.reported as integer) as reported,
    cast(incoming.partial as integer) as partial
from incoming
inner join store.series as series
    on
        series.source = $source and incoming.region_id = series.region_id
        and incoming.disease = concat_ws(chr(30), series.disease, series.age_group)
