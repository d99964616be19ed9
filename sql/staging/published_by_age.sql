-- The results that run $run shows, of one age group or of all. A mart that reads this step gets it in front.
select
    publications.result_id,
    publications.role,
    series.source,
    series.disease,
    series.region_id,
    series.age_group,
    results.method,
    results.variant,
    results.origin_date,
    results.basis,
    results.is_live,
    results.run_id,
    coalesce(publications.as_of, results.as_of) as as_of
from store.publications as publications
inner join store.results as results on publications.result_id = results.result_id
inner join store.series as series on publications.series_id = series.series_id
where publications.from_run <= $run and publications.to_run > $run
