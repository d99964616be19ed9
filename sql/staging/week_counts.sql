-- For each series of $source: its last whole epidemiological week, and its published counts in the weeks up to it.
-- A count is null where the files do not speak for its weeks, or cannot give it.
with weeks as (
    select
        series.disease,
        max(coverages.whole_to) as whole_to,
        min(coverages.whole_from) as whole_from,
        min(states.first_date) as first_date,
        max(coverages.whole_to) - cast((dayofweek(max(coverages.whole_to)) + 1) % 7 as integer) as epi_week_end,
        -- Week 1 is the one with 4 January, and a week belongs to the year of its Wednesday.
        make_date(year(epi_week_end - 3), 1, 4) as fourth,
        fourth - cast(dayofweek(fourth) as integer) as year_start
    from store.series as series
    inner join store.series_states as states on series.series_id = states.series_id
    inner join store.series_coverage as coverages on series.series_id = coverages.series_id
    where series.source = $source and coverages.measure = 'cases'
    group by series.disease
),

windows as (
    select
        weeks.disease,
        weeks.whole_from,
        weeks.first_date,
        unnest([
            'epi_week', 'cases_4w', 'positives_4w', 'awaited_4w', 'deaths_8w', 'icu_8w', 'cases_year', 'deaths_year'
        ]) as name,
        unnest(['cases', 'cases', 'positives', 'awaited', 'deaths', 'icu', 'cases', 'deaths']) as measure,
        coalesce(weeks.epi_week_end - unnest([6, 27, 27, 27, 55, 55, null, null]), weeks.year_start) as first_day,
        weeks.epi_week_end as last_day
    from weeks
),

years as (
    select coverage.*
    from store.coverage as coverage
    where coverage.source = $source
    qualify coverage.as_of = max(coverage.as_of) over ()
),

-- A list speaks for the days of its years, and a file of counts from its first whole week. A year's total may start
-- within week 1, as a file of a calendar year does.
spoken_for as (
    select windows.*
    from windows
    where case
        when not $is_line_list and windows.name like '%year' then windows.first_date < windows.first_day + 7
        when not $is_line_list then windows.whole_from < windows.first_day + 7
        else windows.last_day - windows.first_day < (
            select sum(least(years.last_date, windows.last_day) - greatest(years.first_date, windows.first_day) + 1)
            from years
            where
                years.first_date <= windows.last_day and years.last_date >= windows.first_day
                and windows.disease = coalesce(years.disease, windows.disease)
                and not coalesce(list_has_any(years.lacks, [windows.disease, windows.measure]), false)
        )
    end
),

counted as (
    select
        stretches.series_id,
        spoken_for.name,
        max(stretches.date + stretches.days) > max(spoken_for.last_day) - 6 as reaches_last_week,
        coalesce(sum(stretches.daily) filter (where stretches.date >= spoken_for.first_day), 0) as total
    from store.stretches as stretches
    inner join spoken_for
        on
            stretches.disease = spoken_for.disease and stretches.measure = spoken_for.measure
            and stretches.date <= spoken_for.last_day and stretches.date + stretches.days > spoken_for.first_day
    where
        stretches.source = $source and stretches.known_until is null and stretches.is_reported
        and stretches.date + stretches.days > (select min(spans.first_day) from spoken_for as spans)
    group by stretches.series_id, spoken_for.name
),

measures as (
    select distinct coverages.measure
    from store.series_coverage as coverages
    inner join store.series as series on coverages.series_id = series.series_id
    where series.source = $source
),

-- A place is taken to have had no cases before its first row, unless that row has $busy or more.
newcomers as (
    select
        states.series_id,
        states.first_date
    from store.series_states as states
    inner join store.stretches as stretches
        on states.series_id = stretches.series_id and states.first_date = stretches.date
    where
        not $is_line_list and stretches.source = $source and stretches.known_until is null
        and stretches.measure = 'cases' and stretches.daily >= $busy
),

-- In a list no row is none, but some measures are counted only for some diseases and places. In a file of counts, a
-- measure that stopped before the last week has no total. The year's cases stand, since a flag tells of that.
totals as (
    select
        series.series_id,
        spoken_for.name,
        coalesce(counted.total, 0) as total
    from store.series as series
    inner join spoken_for on series.disease = spoken_for.disease
    left join counted on series.series_id = counted.series_id and spoken_for.name = counted.name
    left join newcomers on series.series_id = newcomers.series_id
    where
        series.source = $source and case
            when newcomers.first_date >= spoken_for.first_day + 7 then false
            when counted.total is not null
                then $is_line_list or counted.reaches_last_week or spoken_for.name = 'cases_year'
            when spoken_for.measure in ('cases', 'deaths') then $is_line_list
            else
                $is_line_list and spoken_for.measure in (select measures.measure from measures)
                and (spoken_for.measure = 'icu' or series.disease = 'sari')
                and (length(series.region_id) <= 5 or list_contains($capitals, series.region_id))
        end
)

select
    series.series_id,
    any_value(weeks.epi_week_end) as epi_week_end,
    max(totals.total) filter (where totals.name = 'epi_week') as epi_week_cases,
    max(totals.total) filter (where totals.name = 'cases_4w') as cases_4w,
    max(totals.total) filter (where totals.name = 'positives_4w') as positives_4w,
    max(totals.total) filter (where totals.name = 'awaited_4w') as awaited_4w,
    max(totals.total) filter (where totals.name = 'deaths_8w') as deaths_8w,
    max(totals.total) filter (where totals.name = 'icu_8w') as icu_8w,
    max(totals.total) filter (where totals.name = 'cases_year') as cases_year,
    max(totals.total) filter (where totals.name = 'deaths_year') as deaths_year
from store.series as series
left join weeks on series.disease = weeks.disease
left join totals on series.series_id = totals.series_id
where series.source = $source
group by series.series_id
