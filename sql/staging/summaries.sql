-- What store.summaries should now hold for $source.
with current_results as (
    select
        publications.role,
        results.* replace (publications.as_of as as_of),
        coalesce(publications.releases = in_force.releases, false) as is_current
    from store.publications as publications
    inner join store.results as results on publications.result_id = results.result_id
    inner join in_force on publications.series_id = in_force.series_id
    where
        publications.to_run = 2147483647 and publications.role in ('estimate', 'forecast')
        and publications.method in ('clean', 'kalman', 'cori', 'ensemble')
),

-- The headline method's, unless another has seen a later release.
latest_rt as (
    select current_results.*
    from current_results
    where current_results.role = 'estimate' and current_results.method <> 'clean'
    qualify row_number() over (
        partition by current_results.series_id
        order by current_results.is_current desc, current_results.as_of desc, current_results.method = 'cori'
    ) = 1
),

-- The ensemble's call, unless only the estimate has seen the latest release.
latest_call as (
    select current_results.*
    from current_results
    inner join store.series_states as states on current_results.series_id = states.series_id
    where
        current_results.trend is not null
        and coalesce(current_results.origin_date, current_results.last_date) >= states.last_date - 21
    qualify row_number() over (
        partition by current_results.series_id
        order by current_results.is_current desc, current_results.as_of desc, current_results.role = 'estimate'
    ) = 1
),

next_week as (
    select
        current_results.series_id,
        quantiles.target_date,
        quantiles.quantiles,
        quantiles.flag
    from current_results
    inner join store.quantiles as quantiles on current_results.result_id = quantiles.result_id
    where
        current_results.role = 'forecast'
        and quantiles.measure = 'cases'
        and quantiles.target = 'week'
        -- The first week that is still to be reported.
        and quantiles.horizon = case when $is_weekly and dayofweek(current_results.origin_date) > 0 then 2 else 1 end
),

-- The account of last week, if it was made from the releases in force.
last_weeks as (
    select
        clean.series_id,
        clean.corrected_last_week,
        weeks.*
    from current_results as clean
    inner join store.latest_weeks as weeks on clean.result_id = weeks.result_id
    inner join store.series_states as states on clean.series_id = states.series_id
    where clean.is_current and weeks.week_end > states.week_end - 7
    qualify row_number() over (partition by clean.series_id order by weeks.week_end desc) = 1
),

-- Each town, once for every region that it lies in. A busy one that has only just begun to report looks like a rise.
parts as (
    select
        series.disease,
        states.cases_last_week,
        states.first_date,
        unnest([regions.state_id, regions.health_region_id, regions.health_macroregion_id]) as region_id,
        case when last_weeks.reporting in ('late', 'stalled') then last_weeks.expected - last_weeks.reported end
            as lacking,
        case
            when states.first_date > states.week_end - 28 and states.cases_last_week >= 20 then states.cases_last_week
        end as newcomers
    from store.series as series
    inner join store.series_states as states on series.series_id = states.series_id
    inner join main.regions as regions on series.region_id = regions.region_id
    left join last_weeks on series.series_id = last_weeks.series_id
    where series.source = $source and series.age_group is null and regions.level = 'municipality'
),

-- A region that is the sum of its towns, where those that are late or new make a tenth of its week.
short_wholes as (
    select
        series.series_id,
        any_value(states.cases_last_week) + sum(parts.lacking) as with_late_parts
    from parts
    inner join store.series as series on parts.disease = series.disease and parts.region_id = series.region_id
    inner join store.series_states as states on series.series_id = states.series_id
    where series.source = $source and series.age_group is null
    group by series.series_id
    having
        (
            sum(parts.lacking) >= greatest(0.1 * with_late_parts, 10)
            and any_value(states.cases_last_week) < sum(parts.cases_last_week) + sum(parts.lacking) / 2
        ) or (
            not $is_line_list and bool_or(series.is_summed) and min(parts.first_date) < max(states.week_end) - 56
            and sum(parts.newcomers) >= 0.1 * any_value(states.cases_last_week)
        )
),

judged as (
    select
        states.series_id,
        last_weeks.reporting,
        short_wholes.series_id is not null as is_short,
        case
            when short_wholes.with_late_parts is null then last_weeks.corrected_last_week
            else greatest(short_wholes.with_late_parts, last_weeks.corrected_last_week)
        end as corrected_last_week,
        case when is_short and coalesce(last_weeks.flag = 'incident', true) then 'late_parts' else last_weeks.flag end
            as flag,
        case
            when last_weeks.flag in ('frozen', 'implausible', 'few_reports') then null
            when last_weeks.series_id is not null then greatest(last_weeks.underlying, short_wholes.with_late_parts)
            -- With no estimate of these releases, only a count that has never needed correcting can stand.
            when not $is_line_list and clean.corrected_last_week is null then states.cases_last_week
        end as level
    from store.series_states as states
    left join last_weeks on states.series_id = last_weeks.series_id
    left join short_wholes on states.series_id = short_wholes.series_id
    left join current_results as clean on states.series_id = clean.series_id and clean.method = 'clean'
)

select
    series.series_id,
    regions.name,
    regions.level,
    regions.parent_id,
    case when series.age_group is null then populations.population end as population,
    states.last_date,
    states.cases_total,
    states.deaths_total,
    states.cases_last_week,
    states.cases_week_before,
    judged.corrected_last_week,
    coalesce(
        least(states.last_date, case when clean.is_current then clean.last_date end)
        < max(states.last_date) over () - 21,
        true
    ) as is_frozen,
    latest_rt.last_date as rt_date,
    latest_rt.rt,
    latest_rt.rt_lower,
    latest_rt.rt_upper,
    latest_rt.is_reliable,
    latest_rt.method as rt_method,
    case when not is_frozen then latest_call.p_rising end as p_rising,
    coalesce(case when not is_frozen then latest_call.trend end, 'unclear') as trend,
    case
        when is_frozen then null
        when judged.level >= limits.very_high then 'very_high'
        when judged.level >= limits.high then 'high'
        when judged.level >= limits.moderate then 'moderate'
        when judged.level >= limits.low then 'low'
        when judged.level < limits.low then 'very_low'
    end as intensity,
    states.week_end,
    judged.reporting,
    case when is_frozen then 'frozen' else judged.flag end as flag,
    next_week.target_date as forecast_date,
    next_week.quantiles[12] as forecast_cases,
    next_week.quantiles[2] as forecast_lower,
    next_week.quantiles[22] as forecast_upper,
    case when judged.is_short and next_week.series_id is not null then 'late_parts' else next_week.flag end
        as forecast_flag,
    max(states.last_date) over () as source_last_date,
    sources.has_ended,
    sources.stale_after_days
from store.series as series
inner join store.series_states as states on series.series_id = states.series_id
inner join store.sources as sources on series.source = sources.source
inner join main.regions as regions on series.region_id = regions.region_id
inner join judged on series.series_id = judged.series_id
left join populations on series.region_id = populations.region_id
left join current_results as clean
    on series.series_id = clean.series_id and clean.method = 'clean' and clean.role = 'estimate'
left join latest_rt on series.series_id = latest_rt.series_id and latest_rt.is_reliable and not judged.is_short
left join store.thresholds as limits on series.series_id = limits.series_id and limits.to_run = 2147483647
left join latest_call
    on
        series.series_id = latest_call.series_id and not judged.is_short
        and coalesce(judged.flag, '') not in ('late', 'implausible', 'few_reports')
left join next_week on series.series_id = next_week.series_id
where series.source = $source and not states.is_partial
