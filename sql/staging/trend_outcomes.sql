-- Each backtested trend call of $source whose four weeks are in, with their totals in the latest release.
with calls as (
    select
        publications.result_id,
        publications.series_id,
        results.origin_date - cast(dayofweek(results.origin_date) as integer) as sunday,
        states.last_date,
        quantiles.is_nowcast or $is_line_list as is_late
    from store.publications as publications
    inner join store.series as series on publications.series_id = series.series_id
    inner join store.series_states as states on publications.series_id = states.series_id
    inner join store.results as results on publications.result_id = results.result_id
    inner join store.quantiles as quantiles on publications.result_id = quantiles.result_id
    where
        series.source = $source
        and publications.role = 'backtest'
        and publications.to_run = 2147483647
        and results.trend is not null
        and not states.is_partial
        and quantiles.measure = 'cases' and quantiles.target = 'week' and quantiles.horizon = 2
        and quantiles.target_date <= states.last_date
),

weeks as (
    select
        counts.series_id,
        counts.date - cast(dayofweek(counts.date) as integer) as sunday,
        sum(counts.count) as total
    from store.counts as counts
    where
        counts.measure = 'cases'
        and counts.series_id in (select calls.series_id from calls)
        and counts.date >= (select min(calls.sunday) - 14 from calls)
    group by all
),

call_weeks as (
    select
        calls.*,
        unnest([-14, -7, 0, 7]) as days_on
    from calls
)

select
    call_weeks.result_id,
    cast(coalesce(sum(weeks.total) filter (where call_weeks.days_on < 0), 0) as bigint) as cases_before,
    cast(coalesce(sum(weeks.total) filter (where call_weeks.days_on >= 0), 0) as bigint) as cases_after,
    bool_or(call_weeks.is_late and call_weeks.sunday + 13 > call_weeks.last_date - 28) as is_provisional
from call_weeks
left join weeks on call_weeks.series_id = weeks.series_id and call_weeks.sunday + call_weeks.days_on = weeks.sunday
group by call_weeks.result_id
