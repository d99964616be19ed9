-- One row per series, measure and reporting incident.
select
    published.source,
    published.disease,
    published.region_id,
    found.measure,
    found.start_date,
    found.end_date,
    found.kind,
    found.size,
    found.action
from published
inner join store.incidents as found on published.result_id = found.result_id
where published.role = 'estimate'
