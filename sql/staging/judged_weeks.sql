-- How last week stands for each series of $source: the last whole one if $is_epi_week, else the last seven days.
with week_states as (
    select
        states.series_id,
        states.is_partial,
        states.first_date,
        case when $is_epi_week then week_counts.epi_week_end else states.week_end end as week_end,
        case when $is_epi_week then week_counts.epi_week_cases else states.cases_last_week end as cases_last_week,
        case when $is_epi_week then week_counts.cases_week_before else states.cases_week_before end
            as cases_week_before
    from store.series_states as states
    inner join week_counts on states.series_id = week_counts.series_id
),

-- The account of last week, if it was made from the releases in force.
last_weeks as (
    select
        clean.series_id,
        case when $is_epi_week then clean.corrected_epi_week else clean.corrected_last_week end as corrected_last_week,
        weeks.*
    from current_results as clean
    inner join store.latest_weeks as weeks on clean.result_id = weeks.result_id
    inner join week_states as states on clean.series_id = states.series_id
    where
        clean.is_current and weeks.is_epi_week = $is_epi_week and weeks.week_end > states.week_end - 7
        and (weeks.week_end <= states.week_end or not $is_epi_week)
    qualify row_number() over (partition by clean.series_id order by weeks.week_end desc) = 1
),

-- What each town and state still lacks. A jump that may be an outbreak has no `underlying`.
shortfalls as (
    select
        series.disease,
        series.region_id,
        states.cases_last_week,
        states.first_date,
        last_weeks.doubted,
        regions.state_id,
        regions.level = 'municipality' as is_town,
        case
            when is_town then [regions.state_id, regions.health_region_id, regions.health_macroregion_id]
            else [regions.parent_id]
        end as whole_ids,
        coalesce(last_weeks.reporting in ('late', 'stalled'), false) as is_late,
        (not is_town and is_late and coalesce(last_weeks.flag, '') <> 'incident') as is_in_country,
        coalesce(last_weeks.expected - last_weeks.reported, 0) as to_come,
        (last_weeks.flag = 'incident' and last_weeks.underlying is null) as has_jumped,
        case
            when last_weeks.flag = 'incident'
                then greatest(last_weeks.expected - coalesce(last_weeks.underlying, states.cases_week_before), 0)
        end as dumped,
        case
            when is_town and states.first_date > states.week_end - 28 and states.cases_last_week >= 20
                then states.cases_last_week
        end as newcomers
    from store.series as series
    inner join week_states as states on series.series_id = states.series_id
    inner join main.regions as regions on series.region_id = regions.region_id
    left join last_weeks on series.series_id = last_weeks.series_id
    where series.source = $source and series.age_group is null and regions.level in ('municipality', 'state')
),

towns_by_state as (
    select
        shortfalls.disease,
        shortfalls.state_id,
        sum(shortfalls.to_come) as to_come,
        coalesce(sum(shortfalls.to_come) filter (where shortfalls.is_late), 0) as lacking
    from shortfalls
    where shortfalls.is_town
    group by shortfalls.disease, shortfalls.state_id
),

-- Each town, once for every region that it lies in, and each state. A silent state is in its country's account
-- already, but a dip or a late town is not. A busy town that has only just begun to report looks like a rise.
parts as (
    select
        shortfalls.*,
        unnest(shortfalls.whole_ids) as whole_id,
        case
            when shortfalls.is_town or shortfalls.is_in_country then 0
            else least(greatest(towns.to_come - shortfalls.to_come, 0), coalesce(towns.lacking, 0))
        end as unseen,
        unseen + case when shortfalls.is_late and not shortfalls.is_in_country then shortfalls.to_come else 0 end
            as lacking
    from shortfalls
    left join towns_by_state as towns on shortfalls.disease = towns.disease and shortfalls.region_id = towns.state_id
),

-- A region that is the sum of its parts is short where late or new towns make a tenth of its week, or suspect zeros a
-- quarter. Its parts' dumps are its own from a twentieth.
wholes as (
    select
        series.series_id,
        series.disease,
        series.region_id,
        any_value(states.cases_last_week) as own,
        case when sum(parts.doubted) >= greatest(own / 3, 20) then sum(parts.doubted) else 0 end as suspected,
        sum(parts.lacking) + suspected as missing,
        own + sum(parts.to_come + parts.unseen) + suspected as estimated,
        missing >= greatest(0.1 * estimated, 10) and own < sum(parts.cases_last_week) + missing / 2 as has_late,
        not $is_line_list and bool_or(series.is_summed) and min(parts.first_date) < max(states.week_end) - 56
        and sum(parts.newcomers) >= 0.1 * own as has_new,
        coalesce(has_late or has_new, false) as is_short,
        case when has_late then estimated end as with_late_parts,
        case
            when
                sum(parts.dumped) >= greatest(0.05 * own, 10)
                and own > sum(parts.cases_last_week) - sum(parts.dumped) / 2
                then sum(parts.dumped)
        end as dumps,
        coalesce(sum(parts.dumped) filter (where parts.has_jumped) > dumps / 2, false) as has_jumped
    from parts
    inner join store.series as series on parts.disease = series.disease and parts.whole_id = series.region_id
    inner join week_states as states on series.series_id = states.series_id
    where series.source = $source and series.age_group is null and not states.is_partial
    group by series.series_id, series.disease, series.region_id
)

-- A whole that is seen to be late by itself has been corrected once already.
select
    states.series_id,
    coalesce(wholes.is_short, false) as is_short,
    coalesce(wholes.has_jumped, false) as has_jumped,
    case when coalesce(last_weeks.flag, '') not in ('late', 'frozen') then wholes.with_late_parts end as added_up,
    greatest(added_up, last_weeks.corrected_last_week) as corrected_last_week,
    case
        when added_up is not null and last_weeks.reporting in ('complete', 'zero') then 'incomplete'
        else last_weeks.reporting
    end as reporting,
    case
        when wholes.is_short and coalesce(last_weeks.flag = 'incident', true) then 'late_parts'
        else coalesce(last_weeks.flag, case when wholes.dumps is not null then 'incident' end)
    end as flag,
    wholes.dumps is not null as has_dumps,
    -- A small town's forecast is a share of its state's, and is as short as that is.
    coalesce(wider.is_short and coalesce(states.cases_last_week, 0) < 30, false) as borrows_short,
    case
        when last_weeks.flag = 'frozen' or list_contains($unsound, last_weeks.flag) then null
        when wholes.has_jumped then null
        when wholes.dumps is not null and added_up is null
            then least(last_weeks.underlying, last_weeks.expected - wholes.dumps)
        when last_weeks.series_id is not null then greatest(last_weeks.underlying, added_up)
        -- With no estimate of these releases, only a count that has never needed correcting can stand.
        when not $is_line_list and clean.corrected_last_week is null then states.cases_last_week
    end as level
from week_states as states
inner join store.series as series on states.series_id = series.series_id
inner join main.regions as regions on series.region_id = regions.region_id
left join last_weeks on states.series_id = last_weeks.series_id
left join wholes on states.series_id = wholes.series_id
left join wholes as wider
    on
        series.disease = wider.disease and regions.parent_id = wider.region_id and regions.level = 'municipality'
        and not $is_line_list
left join current_results as clean on states.series_id = clean.series_id and clean.method = 'clean'
where series.source = $source
