-- The results in `answers`, which this run made or found stored, for a release in `latest_releases` or an earlier one.
select distinct
    results.result_id,
    results.series_id,
    results.method,
    results.variant,
    results.origin_date,
    answers.kind,
    results.status = 'failed' as has_failed,
    coalesce(results.is_live, false) as is_live,
    -- A forecast for all ages goes into the backtest if that was asked for, or if it is live.
    results.status <> 'failed' and results.origin_date is not null and series.age_group is null
    and (answers.kind = 'backtest' or results.is_live) as is_backtested,
    answers.is_standard,
    -- An estimate that is found stored may be from an earlier release with the same counts.
    case when results.origin_date is null then latest.as_of else results.as_of end as as_of,
    -- A forecast from before today's origin has not seen all that those releases hold.
    case
        when results.origin_date is null or (results.as_of = latest.as_of and results.origin_date >= latest.origin)
            then in_force.releases
    end as releases
from answers
inner join store.results as results on answers.result_id = results.result_id
inner join store.series as series on results.series_id = series.series_id
inner join in_force on results.series_id = in_force.series_id
inner join latest_releases as latest on series.disease = coalesce(latest.disease, series.disease)
