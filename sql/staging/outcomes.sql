-- Each backtest target of $source whose outcome is in, with that outcome as the latest release has it.
-- A trend call has the four weeks that it compares, as the target `trend` at the horizons -1 to 2.
-- A recent trend has its six, as the target `recent` at the horizons -5 to 0.
with years as (
    select coverage.*
    from store.coverage as coverage
    where coverage.source = $source
    qualify coverage.as_of = max(coverage.as_of) over ()
),

forecasts as (
    select
        publications.series_id,
        series.disease,
        results.origin_date,
        results.trend,
        results.epi_week_end,
        quantiles.result_id,
        quantiles.measure,
        quantiles.target,
        quantiles.horizon,
        quantiles.target_date,
        quantiles.is_nowcast
    from store.publications as publications
    inner join store.series as series on publications.series_id = series.series_id
    inner join store.results as results on publications.result_id = results.result_id
    inner join store.quantiles as quantiles on publications.result_id = quantiles.result_id
    where series.source = $source and publications.role = 'backtest' and publications.to_run = 2147483647
),

targets as (
    select forecasts.* from forecasts
    union all
    select
        forecasts.* replace (
            'trend' as target,
            unnest([-1, 0, 1, 2]) as horizon,
            forecasts.target_date - unnest([21, 14, 7, 0]) as target_date
        )
    from forecasts
    where
        forecasts.trend is not null
        and forecasts.measure = 'cases' and forecasts.target = 'week' and forecasts.horizon = 2
    union all
    select
        forecasts.* replace (
            'recent' as target,
            unnest([-5, -4, -3, -2, -1, 0]) as horizon,
            forecasts.epi_week_end - unnest([35, 28, 21, 14, 7, 0]) as target_date
        )
    from forecasts
    where
        forecasts.epi_week_end is not null
        and forecasts.measure = 'cases' and forecasts.target = 'week' and forecasts.horizon = 2
),

made as (
    select
        targets.*,
        -- Counts that arrive late are not final for four weeks.
        (targets.is_nowcast or $is_line_list) and targets.target_date > states.last_date - $open_days as is_provisional
    from targets
    inner join store.series_states as states on targets.series_id = states.series_id
    where
        not states.is_partial
        and targets.target_date <= states.last_date
        -- A nowcast is never scored against the release that it was made from. A list may run to its own date.
        and targets.origin_date + cast($is_line_list as integer) <= states.last_date
        -- A list says nothing of a year that no release holds, or whose files cannot give this count.
        and (not $is_line_list or exists (
            select 1
            from years
            where
                targets.target_date between years.first_date and years.last_date
                and targets.disease = coalesce(years.disease, targets.disease)
                and not coalesce(list_has_any(years.lacks, [targets.disease, targets.measure]), false)
        ))
),

-- Days on which a running total is wanted: each target's last, and the one before a week's first.
marks as (
    select distinct
        made.series_id,
        made.measure,
        unnest([made.target_date, made.target_date - 7]) as date
    from made
),

first_marks as (
    select
        marks.series_id,
        marks.measure,
        min(marks.date) as date
    from marks
    group by marks.series_id, marks.measure
),

-- The counts, with all those before a series' first mark summed into the day before it, and a blank row for each mark.
steps as (
    select
        counts.series_id,
        counts.measure,
        greatest(counts.date, first_marks.date - 1) as date,
        counts.count,
        counts.present
    from store.counts as counts
    inner join first_marks on counts.series_id = first_marks.series_id and counts.measure = first_marks.measure
    union all
    select
        marks.series_id,
        marks.measure,
        marks.date,
        0 as count,
        0 as present
    from marks
),

days as (
    select
        steps.series_id,
        steps.measure,
        steps.date,
        cast(sum(steps.count) as bigint) as daily,
        case when sum(steps.present) > 0 then steps.date end as present_on
    from steps
    group by steps.series_id, steps.measure, steps.date
),

totals as (
    select
        days.series_id,
        days.measure,
        days.date,
        sum(days.daily) over so_far as total,
        max(days.present_on) over so_far as latest_date,
        max(days.present_on) over (partition by days.series_id, days.measure) as last_date
    from days
    window so_far as (partition by days.series_id, days.measure order by days.date rows unbounded preceding)
)

select
    made.result_id,
    made.measure,
    made.target,
    made.horizon,
    made.is_provisional,
    cast(ends.total - case when made.target = 'cumulative' then 0 else starts.total end as double) as observed,
    -- With weekly rows, a week whose one report came before the origin was never a forecast.
    made.target not in ('trend', 'recent')
    and ($is_line_list or made.horizon <= 0 or (ends.latest_date >= made.origin_date and ends.last_date > starts.date))
        as is_scored
from made
inner join totals as ends
    on made.series_id = ends.series_id and made.measure = ends.measure and made.target_date = ends.date
inner join totals as starts
    on made.series_id = starts.series_id and made.measure = starts.measure and made.target_date - 7 = starts.date
where ends.last_date is not null
