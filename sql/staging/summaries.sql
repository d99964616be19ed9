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
    case when clean.is_current and clean.last_date >= states.last_date then clean.corrected_last_week end
        as corrected_last_week,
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
    -- A list's last week is far too low until it is corrected.
    case
        when is_frozen or ($is_line_list and clean.corrected_last_week is null and latest_rt.rt is null) then null
        when not coalesce(clean.is_current, false) and ($is_line_list or clean.corrected_last_week is not null)
            then null
        when coalesce(clean.corrected_last_week, states.cases_last_week) >= limits.very_high then 'very_high'
        when coalesce(clean.corrected_last_week, states.cases_last_week) >= limits.high then 'high'
        when coalesce(clean.corrected_last_week, states.cases_last_week) >= limits.moderate then 'moderate'
        when coalesce(clean.corrected_last_week, states.cases_last_week) >= limits.low then 'low'
        when states.cases_last_week < limits.low or clean.corrected_last_week < limits.low then 'very_low'
    end as intensity,
    next_week.target_date as forecast_date,
    next_week.quantiles[12] as forecast_cases,
    next_week.quantiles[2] as forecast_lower,
    next_week.quantiles[22] as forecast_upper,
    next_week.flag as forecast_flag,
    max(states.last_date) over () as source_last_date,
    sources.has_ended,
    sources.stale_after_days
from store.series as series
inner join store.series_states as states on series.series_id = states.series_id
inner join store.sources as sources on series.source = sources.source
inner join main.regions as regions on series.region_id = regions.region_id
left join populations on series.region_id = populations.region_id
left join current_results as clean
    on series.series_id = clean.series_id and clean.method = 'clean' and clean.role = 'estimate'
left join latest_rt on series.series_id = latest_rt.series_id and latest_rt.is_reliable
left join store.thresholds as limits on series.series_id = limits.series_id and limits.to_run = 2147483647
left join latest_call on series.series_id = latest_call.series_id
left join next_week on series.series_id = next_week.series_id
where series.source = $source and not states.is_partial
