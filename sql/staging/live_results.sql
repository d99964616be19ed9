-- The forecasts of $source that were made live, this run's included.
-- `is_last_word` marks the last of each origin, among those whose releases have not been retracted.
with made as (
    select
        answered.result_id,
        answered.releases,
        2147483647 as from_run
    from answered
    where answered.kind = 'forecast' and answered.is_live and answered.is_backtested
    union all
    select
        shown.result_id,
        shown.releases,
        shown.from_run
    from store.publications as shown
    semi join store.series as series on shown.series_id = series.series_id and series.source = $source
    where shown.role = 'record' and shown.to_run = 2147483647
),

once as (
    select
        made.*,
        not coalesce(list_has_any(made.releases, (
            select list(gone.release_id) from store.releases as gone
            where gone.status = 'retracted'
        )), false) as stands
    from made
    qualify row_number() over (partition by made.result_id order by made.from_run desc) = 1
)

select
    results.result_id,
    results.series_id,
    results.method,
    results.variant,
    results.origin_date,
    once.releases,
    once.stands and row_number() over (
        partition by results.series_id, results.method, results.variant, results.origin_date
        order by once.stands desc, once.from_run desc, results.result_id desc
    ) = 1 as is_last_word
from once
inner join store.results as results on once.result_id = results.result_id
where results.is_live
