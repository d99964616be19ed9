-- One row per release, series and change that is worth reading about.
select
    series.source,
    conditions.as_of,
    conditions.rank,
    series.disease,
    series.region_id,
    regions.name,
    regions.level,
    conditions.kind,
    conditions.cases_last_week,
    conditions.p_rising,
    conditions.intensity
from store.conditions as conditions
inner join store.series as series on conditions.series_id = series.series_id
inner join main.regions as regions on series.region_id = regions.region_id
where conditions.from_run <= $run and conditions.to_run > $run and conditions.rank is not null
order by series.source asc, conditions.as_of desc, conditions.rank asc
