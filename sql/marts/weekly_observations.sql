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

-- A nowcast corrects only the releases that it was made from.
nowcasts as (
    select
        shown.series_id,
        max(shown.result_id) as result_id
    from store.publications as shown
    inner join in_force on shown.series_id = in_force.series_id
    where
        shown.role = 'estimate' and shown.method = 'clean' and shown.to_run = 2147483647
        and shown.releases = in_force.releases
    group by shown.series_id
),

corrections as (
    select
        nowcasts.series_id,
        weeks.measure,
        weeks.week_end,
        max(weeks.expected) as median,
        max(weeks.lower) as lower,
        max(weeks.upper) as upper,
        bool_or(weeks.is_open) as is_open
    from nowcasts
    inner join store.recent_weeks as weeks on nowcasts.result_id = weeks.result_id
    where weeks.is_epi_week
    group by nowcasts.series_id, weeks.measure, weeks.week_end
),

last_corrections as (
    select
        corrections.series_id,
        corrections.measure,
        max(corrections.week_end) as week_end,
        arg_max(corrections.is_open, corrections.week_end) as is_open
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

-- A list's latest weeks are never settled. Nor are those of a source that is revised, until a nowcast has judged them,
-- unless its counts have stopped. Nor is any week after one that is still open.
-- This and `corrections` are grouped by their keys, so that a query that needs neither can skip the joins.
facts as (
    select
        coverages.series_id,
        coverages.measure,
        any_value(coverages.whole_from) as whole_from,
        any_value(coverages.whole_to) as whole_to,
        any_value(case
            when latest_releases.is_list then coverages.whole_to - $open_days
            when
                nowcasts.result_id is null and latest_releases.first_as_of < latest_releases.as_of
                and coverages.whole_to >= latest_releases.as_of - $frozen_days
                then coverages.whole_to - $open_days
            when last_corrections.is_open then least(last_corrections.week_end, coverages.whole_to)
            else coverages.whole_to
        end) as settled_to,
        any_value(coverages.uneven_weeks) as uneven_weeks,
        any_value(coverages.unsettled_weeks) as unsettled_weeks,
        any_value(own_people.population) as own_population,
        any_value(estimated_people.first_half) as first_half,
        any_value(estimated_people.by_half) as by_half
    from store.series as series
    inner join store.series_coverage as coverages on series.series_id = coverages.series_id
    inner join latest_releases on series.source = latest_releases.source
    left join nowcasts on series.series_id = nowcasts.series_id
    left join last_corrections
        on series.series_id = last_corrections.series_id and coverages.measure = last_corrections.measure
    left join own_people on series.source = own_people.source and series.region_id = own_people.region_id
    left join estimated_people on series.region_id = estimated_people.region_id
    group by coverages.series_id, coverages.measure
),

unfolded as (
    select
        stretches.*,
        stretches.date + cast(6 - dayofweek(stretches.date) as integer) as first_saturday,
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
