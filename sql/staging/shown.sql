-- The one rule for which results of $source are shown: what store.publications should now hold.
-- This run's answers are shown. What was shown before stays until an answer takes its place, except that:
--   $is_whole: all that the settings call for was asked, so nothing else stays.
--   $is_void: it may rest on a release that has been retracted, so none of it stays.
--   A forecast that was rebuilt for a past origin goes if that origin is in `origins` with other inputs.
-- A forecast that was made live is a record of what was said, and stays in the role `record` whatever happens.
with before as (
    select
        shown.result_id,
        shown.role,
        shown.series_id,
        shown.method,
        shown.origin_date,
        shown.as_of,
        shown.releases,
        results.variant,
        coalesce(results.is_live, false) as is_live
    from store.publications as shown
    inner join store.series as series on shown.series_id = series.series_id and series.source = $source
    inner join store.results as results on shown.result_id = results.result_id
    left join origins
        on shown.origin_date = origins.origin_date and series.disease = coalesce(origins.disease, series.disease)
    where
        shown.to_run = 2147483647
        and (
            shown.role not in ('backtest', 'record') or results.is_live
            or (shown.origin_date is not null and coalesce(origins.inputs = coalesce(results.inputs, ''), true))
        )
),

-- The latest attempt has the role `fit` or `forecast_fit`, and the latest good result `estimate` or `forecast`.
latest as (
    select
        answered.*,
        unnest([
            case
                when answered.kind = 'forecast' then 'forecast_fit'
                when answered.method <> 'clean' then 'fit'
            end,
            case when not answered.has_failed then answered.kind end
        ]) as role
    from answered
    where answered.kind <> 'backtest'
),

-- After a failure the last good result stays. None stays of a series that the latest release lacks, or has in part.
still_latest as (
    select before.*
    from before
    semi join store.series_states as states on before.series_id = states.series_id and not states.is_partial
    anti join latest
        on before.series_id = latest.series_id and before.method = latest.method and before.role = latest.role
    left join answered as failed
        on
            before.series_id = failed.series_id and before.method = failed.method and before.role = failed.kind
            and failed.has_failed
    where before.role not in ('backtest', 'record') and not $is_void and (not $is_whole or failed.has_failed)
),

-- The record also keeps one rebuilt forecast for each origin, unless it was an experiment.
rebuilt as (
    select made.* exclude (made.preference)
    from (
        select
            answered.*,
            1 as preference
        from answered
        where answered.is_backtested and answered.is_standard and not answered.is_live
        union all by name
        select
            before.*,
            2 as preference
        from before
        where before.role = 'record' and not before.is_live
    ) as made
    qualify row_number() over (
        partition by made.series_id, made.method, made.origin_date order by made.preference, made.result_id
    ) = 1
),

-- The backtest is this run's answers, laid over the record in the configured variants or over what it was before.
layers as (
    select
        answered.*,
        case when answered.is_live then 1 else 2 end as preference
    from answered
    where answered.is_backtested
    union all by name
    select
        live_results.*,
        3 as preference
    from live_results
    semi join configured on live_results.method = configured.method and live_results.variant = configured.variant
    where $is_whole and live_results.is_last_word
    union all by name
    select
        rebuilt.*,
        4 as preference
    from rebuilt
    semi join configured on rebuilt.method = configured.method and rebuilt.variant = configured.variant
    where $is_whole
    union all by name
    select
        before.*,
        3 as preference
    from before
    where before.role = 'backtest' and not $is_whole and not $is_void
),

-- It never mixes a method's variants within a series.
backtest as (
    select layers.*
    from layers
    qualify
        layers.variant = arg_min(layers.variant, layers.preference) over (partition by layers.series_id, layers.method)
        and row_number() over (
            partition by layers.series_id, layers.method, layers.origin_date
            order by layers.preference, layers.result_id
        ) = 1
),

every_role as (
    select latest.* from latest
    union all by name
    select still_latest.* from still_latest
    union all by name
    select
        live_results.*,
        'record' as role
    from live_results
    union all by name
    select rebuilt.* replace ('record' as role, null as as_of, null as releases) from rebuilt
    union all by name
    select backtest.* replace ('backtest' as role, null as as_of, null as releases) from backtest
)

select
    every_role.result_id,
    every_role.role,
    every_role.series_id,
    every_role.method,
    every_role.origin_date,
    every_role.as_of,
    every_role.releases
from every_role
where every_role.role is not null
