-- What store.summaries should now hold for $source. $are_apart if each disease has files of its own.
-- Rt is the headline method's, unless another has seen a later release.
with latest_rt as (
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
        and coalesce(current_results.origin_date, current_results.last_date) >= states.last_date - $frozen_days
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
    inner join week_counts on current_results.series_id = week_counts.series_id
    where
        current_results.role = 'forecast'
        and quantiles.measure = 'cases'
        and quantiles.target = 'week'
        -- The first week that is still to be reported. The origin's own is in by a Saturday, or with a weekly row.
        and quantiles.horizon = case
            when week_counts.epi_week_end = quantiles.target_date - 7 * (quantiles.horizon - 1) then 2
            else 1
        end
),

-- The same for what has happened, which must be said of the last whole week.
latest_course as (
    select current_results.*
    from current_results
    inner join week_counts
        on current_results.series_id = week_counts.series_id and current_results.epi_week_end = week_counts.epi_week_end
    qualify row_number() over (
        partition by current_results.series_id
        order by current_results.is_current desc, current_results.as_of desc, current_results.role = 'estimate'
    ) = 1
),

-- What intensity goes by. Before the releases in force are nowcast, only a count that never needed it can stand.
levels as (
    select
        week_counts.series_id,
        case
            when clean.is_current then case when clean.epi_week_end = week_counts.epi_week_end then clean.underlying end
            when not $is_line_list and clean.corrected_last_week is null then week_counts.epi_week_cases
        end as cases
    from week_counts
    left join current_results as clean on week_counts.series_id = clean.series_id and clean.method = 'clean'
),

positives as (
    select
        series.region_id,
        series.age_group,
        week_counts.positives_4w
    from week_counts
    inner join store.series as series on week_counts.series_id = series.series_id
    where week_counts.positives_4w > 0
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
    account.corrected_last_week,
    coalesce(
        least(states.last_date, account.last_date) < max(states.last_date) over same_files - $frozen_days,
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
        when levels.cases >= limits.very_high then 'very_high'
        when levels.cases >= limits.high then 'high'
        when levels.cases >= limits.moderate then 'moderate'
        when levels.cases >= limits.low then 'low'
        when levels.cases < limits.low then 'very_low'
    end as intensity,
    states.week_end,
    account.reporting,
    case when is_frozen then 'frozen' else account.flag end as flag,
    next_week.target_date as forecast_date,
    next_week.quantiles[$median] as forecast_cases,
    next_week.quantiles[$lower_95] as forecast_lower,
    next_week.quantiles[$upper_95] as forecast_upper,
    next_week.flag as forecast_flag,
    max(states.last_date) over same_files as source_last_date,
    sources.has_ended,
    sources.stale_after_days,
    case when not is_frozen then latest_course.p_rose_6w end as p_rose_6w,
    case when not is_frozen then latest_course.p_rose_3w end as p_rose_3w,
    case when not is_frozen then latest_course.recent_trend end as recent_trend,
    week_counts.epi_week_end,
    week_counts.epi_week_cases,
    week_counts.cases_4w,
    week_counts.positives_4w,
    week_counts.awaited_4w,
    week_counts.deaths_8w,
    week_counts.icu_8w,
    week_counts.cases_year,
    week_counts.deaths_year,
    case when account.epi_week_end = week_counts.epi_week_end then account.corrected_epi_week end as epi_week_corrected,
    thin.reason as passed_over,
    case when series.disease not like 'sari%' then week_counts.cases_4w / positives.positives_4w end
        as share_of_positives
from store.series as series
inner join store.series_states as states on series.series_id = states.series_id
inner join store.sources as sources on series.source = sources.source
inner join main.regions as regions on series.region_id = regions.region_id
inner join levels on series.series_id = levels.series_id
inner join week_counts on series.series_id = week_counts.series_id
left join populations on series.region_id = populations.region_id
left join thin on series.series_id = thin.series_id
left join current_results as account
    on series.series_id = account.series_id and account.method = 'clean' and account.is_current
left join latest_rt on series.series_id = latest_rt.series_id and latest_rt.is_reliable and account.has_rt is not false
left join store.thresholds as limits on series.series_id = limits.series_id and limits.to_run = 2147483647
left join latest_call on series.series_id = latest_call.series_id and account.has_trend is not false
left join latest_course on series.series_id = latest_course.series_id and account.has_trend is not false
left join positives
    on series.region_id = positives.region_id and series.age_group is not distinct from positives.age_group
left join next_week on series.series_id = next_week.series_id
where series.source = $source and not states.is_partial
window same_files as (partition by case when $are_apart then series.disease end)
