-- One row per series, measure and epidemiological week of the latest release.
with latest_releases as (
    select
        releases.source,
        max(releases.as_of) filter (where releases.status = 'accepted') as as_of,
        min(releases.as_of) filter (where releases.status = 'accepted') as first_as_of,
        releases.source in (
            select coverage.source from store.coverage as coverage
        ) as is_list
    from store.releases as releases
    group by releases.source
),

-- A nowcast corrects only the releases that it was made from, and only if it is no experiment.
nowcasts as (
    select
        shown.series_id,
        max(shown.result_id) as result_id
    from store.publications as shown
    inner join store.results as results on shown.result_id = results.result_id
    inner join store.series as series on shown.series_id = series.series_id
    inner join in_force on shown.series_id = in_force.series_id
    where
        shown.role = 'forecast' and shown.method = 'nowcast' and shown.to_run = 2147483647
        and shown.releases = in_force.releases
        and results.variant = 'default' and results.origin_date >= results.as_of and series.age_group is null
    group by shown.series_id
),

-- The last week of a whole with late towns is as its summary has it, with their estimates and so without an interval.
-- Its flag may be a graver one than `late_parts`. Then the summary only mends a nowcast that is there.
estimates as (
    select
        nowcasts.series_id,
        weeks.measure,
        weeks.week_end,
        weeks.median,
        weeks.lower,
        weeks.upper,
        weeks.is_open,
        null as added_up,
        false as is_late_parts
    from nowcasts
    inner join store.corrected_weeks as weeks on nowcasts.result_id = weeks.result_id
    union all by name
    select
        summaries.series_id,
        'cases' as measure,
        summaries.epi_week_end as week_end,
        summaries.epi_week_corrected as added_up,
        summaries.flag = 'late_parts' as is_late_parts
    from store.summaries as summaries
    where
        summaries.to_run = 2147483647 and summaries.level <> 'municipality'
        and summaries.flag in ('late_parts', 'late', 'few_reports')
        and summaries.epi_week_corrected > coalesce(summaries.epi_week_cases, 0)
),

corrections as (
    select
        estimates.series_id,
        estimates.measure,
        estimates.week_end,
        coalesce(max(estimates.added_up) > coalesce(max(estimates.median) + 1, 0), false) as is_added_up,
        case when is_added_up then round(max(estimates.added_up), 2) else max(estimates.median) end as median,
        case when not is_added_up then max(estimates.lower) end as lower,
        case when not is_added_up then max(estimates.upper) end as upper,
        is_added_up or bool_or(estimates.is_open) as is_open
    from estimates
    group by estimates.series_id, estimates.measure, estimates.week_end
    having count(estimates.median) > 0 or bool_or(estimates.is_late_parts)
),

last_corrections as (
    select
        corrections.series_id,
        corrections.measure,
        max(corrections.week_end) as week_end,
        arg_max(corrections.is_open, corrections.week_end) as is_open,
        bool_or(corrections.is_added_up) as is_added_up
    from corrections
    group by corrections.series_id, corrections.measure
),

own_people as (
    select
        regions.source,
        regions.region_id,
        arg_max(regions.population, regions.as_of) as population
    from store.regions as regions
    where regions.population is not null
    group by regions.source, regions.region_id
),

-- Estimates are for 1 July, so one is the nearest for a whole half of a year. Halves are numbered from the year 0.
halves as (
    select
        people.region_id,
        unnest(range(2 * min(people.year) + 1, 2 * max(people.year) + 2)) as half
    from store.people as people
    group by people.region_id
),

nearest_people as (
    select
        halves.region_id,
        halves.half,
        arg_min(people.population, abs(halves.half - 2 * people.year - 0.5)) as population
    from halves
    inner join store.people as people on halves.region_id = people.region_id
    group by halves.region_id, halves.half
),

estimated_people as (
    select
        nearest_people.region_id,
        min(nearest_people.half) as first_half,
        list(nearest_people.population order by nearest_people.half) as by_half
    from nearest_people
    group by nearest_people.region_id
),

-- A list's last four weeks are never settled, nor those of a whole with late towns. Nor are those of a source that is
-- revised, until a nowcast has judged them, unless its counts stopped over three weeks ago. Nor is any week after one
-- that is still open.
-- The four weeks are those that a nowcast corrects, and the three are `LIVE_DAYS`, within which a forecast is live.
-- This and `corrections` are grouped by their keys, so that a query that needs neither can skip the joins.
facts as (
    select
        reaches.series_id,
        reaches.measure,
        any_value(reaches.whole_from) as whole_from,
        any_value(reaches.whole_to) as whole_to,
        any_value(case
            when latest_releases.is_list or last_corrections.is_added_up then reaches.whole_to - 28
            when
                nowcasts.result_id is null and latest_releases.first_as_of < latest_releases.as_of
                and reaches.whole_to >= latest_releases.as_of - 21
                then reaches.whole_to - 28
            when last_corrections.is_open then least(last_corrections.week_end, reaches.whole_to)
            else reaches.whole_to
        end) as settled_to,
        any_value(reaches.uneven_weeks) as uneven_weeks,
        any_value(reaches.unsettled_weeks) as unsettled_weeks,
        any_value(own_people.population) as own_population,
        any_value(estimated_people.first_half) as first_half,
        any_value(estimated_people.by_half) as by_half
    from store.series as series
    inner join store.reaches as reaches on series.series_id = reaches.series_id
    inner join latest_releases on series.source = latest_releases.source
    left join nowcasts on series.series_id = nowcasts.series_id
    left join last_corrections
        on series.series_id = last_corrections.series_id and reaches.measure = last_corrections.measure
    left join own_people on series.source = own_people.source and series.region_id = own_people.region_id
    left join estimated_people on series.region_id = estimated_people.region_id
    group by reaches.series_id, reaches.measure
),

unfolded as (
    select
        stretches.series_id,
        stretches.source,
        stretches.disease,
        stretches.region_id,
        stretches.measure,
        stretches.date + cast(6 - dayofweek(stretches.date) as integer) as first_saturday,
        stretches.weekly,
        stretches.is_partial,
        stretches.is_week_reported,
        unnest(range(stretches.weeks)) as weeks_on
    from store.stretches as stretches
    where stretches.known_until is null and stretches.age_group is null and stretches.weeks > 0
),

weeks as (
    select
        unfolded.*,
        unfolded.first_saturday + cast(7 * unfolded.weeks_on as integer) as week_end,
        case when unfolded.weeks_on = 0 then unfolded.weekly else 0 end as total
    from unfolded
)

select
    weeks.source,
    weeks.disease,
    weeks.region_id,
    weeks.measure,
    cast(year(weeks.week_end - 3) as integer) as epi_year,
    cast(floor((dayofyear(weeks.week_end - 3) + 6) / 7) as integer) as epi_week,
    weeks.week_end,
    weeks.total as count,
    corrections.median as corrected,
    corrections.lower as corrected_lower,
    corrections.upper as corrected_upper,
    case
        when
            weeks.week_end between facts.whole_from and facts.whole_to
            and weeks.is_week_reported and not weeks.is_partial and weeks.measure <> 'active'
            and not coalesce(list_contains(facts.uneven_weeks, weeks.week_end), false)
            then 1e5 * coalesce(corrections.median, weeks.total) / coalesce(facts.own_population, facts.by_half[least(
                greatest(2 * year(weeks.week_end) + cast(month(weeks.week_end) > 6 as integer) - facts.first_half, 0)
                + 1, len(facts.by_half)
            )])
    end as per_100k,
    coalesce(
        weeks.week_end between facts.whole_from and facts.settled_to and weeks.is_week_reported
        and not weeks.is_partial and not coalesce(corrections.is_open, false)
        and not coalesce(list_contains(facts.uneven_weeks, weeks.week_end), false)
        and not coalesce(list_contains(facts.unsettled_weeks, weeks.week_end), false),
        false
    ) as is_complete,
    coalesce(weeks.week_end between facts.whole_from and facts.whole_to, false) as is_whole_week,
    weeks.is_partial,
    weeks.is_week_reported as is_reported
from weeks
left join facts on weeks.series_id = facts.series_id and weeks.measure = facts.measure
left join corrections
    on
        weeks.series_id = corrections.series_id and weeks.measure = corrections.measure
        and weeks.week_end = corrections.week_end
