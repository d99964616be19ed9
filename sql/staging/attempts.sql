-- Each series' latest attempt with each method. A mart that reads this step gets it in front.
-- Nothing is stored for a method that a thin series does not get. Its summary has the reason.
with made as (
    select
        published.*,
        results.status,
        results.reason,
        results.nrmse,
        results.seconds,
        results.details
    from published
    inner join store.results as results on published.result_id = results.result_id
    where published.role in ('fit', 'forecast_fit')
),

methods as (
    select
        made.role,
        made.source,
        made.disease,
        made.method,
        min(made.variant) as variant,
        max(made.run_id) as run_id,
        max(made.as_of) as as_of
    from made
    group by made.role, made.source, made.disease, made.method
)

select made.* from made  -- noqa: AM04
union all by name
select
    methods.*,
    series.region_id,
    'skipped' as status,
    summaries.passed_over as reason
from store.summaries as summaries
inner join store.series as series on summaries.series_id = series.series_id
inner join methods on series.source = methods.source and series.disease = methods.disease
where
    summaries.from_run <= $run and summaries.to_run > $run and summaries.passed_over is not null and not exists (
        select 1 from store.publications as shown
        where
            shown.series_id = series.series_id and shown.role = methods.role and shown.method = methods.method
            and shown.from_run <= $run and shown.to_run > $run
    )
