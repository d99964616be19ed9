-- The shown results that $source's summaries draw on, each with whether it was made from the releases in force.
select
    publications.role,
    results.* replace (publications.as_of as as_of),  -- noqa: AM04
    coalesce(publications.releases = in_force.releases, false) as is_current
from store.publications as publications
inner join store.results as results on publications.result_id = results.result_id
inner join store.series as series on publications.series_id = series.series_id
inner join in_force on publications.series_id = in_force.series_id
where
    publications.to_run = 2147483647 and publications.role in ('estimate', 'forecast')
    and publications.method in ('clean', 'kalman', 'cori', 'ensemble')
    and series.source = $source
