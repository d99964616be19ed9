-- One row per count that a release after the source's first changed or added.
select
    series.source,
    series.disease,
    series.region_id,
    changed.measure,
    changed.date,
    changed.as_of,
    changed.change
from store.revisions as changed
inner join store.series as series on changed.series_id = series.series_id
