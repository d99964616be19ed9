-- For each series and measure of $source's latest release, of $as_of: which of its weeks the counts speak for.
-- $line_list_end is a line list's last day, which is every one of its series' too.
with known as (
    select
        stretches.series_id,
        stretches.disease,
        stretches.measure,
        stretches.date,
        stretches.daily
    from store.stretches as stretches
    semi join store.series as series
        on stretches.series_id = series.series_id and series.source = $source and series.is_summed = $is_summed
    where stretches.known_until is null and stretches.age_group is null and stretches.is_reported
),

spans as (
    select
        known.series_id,
        known.disease,
        known.measure,
        min(known.date) as first_date,
        max(known.date) as last_date
    from known
    group by known.series_id, known.disease, known.measure
),

file_spans as (
    select
        spans.disease,
        spans.measure,
        max(spans.last_date) as last_date,
        case when $line_list_end is null then min(spans.first_date) else min(min(spans.first_date)) over () end
            as first_date
    from spans
    group by spans.disease, spans.measure
),

-- The rest is for files of counts only: a list speaks for every day.
counted as (
    select known.*
    from known
    where $line_list_end is null
),

habits as (
    select
        counted.disease,
        bool_or(counted.daily = 0 and counted.measure = 'cases') as has_zeros,
        list_slice(list(distinct counted.date order by counted.date desc), 1, 4) as last_dates,
        len(last_dates) > 1 and len(list_distinct([dayofweek(day) for day in last_dates])) = 1 as is_weekly
    from counted
    group by counted.disease
),

weeks as (
    select
        counted.series_id,
        counted.disease,
        counted.measure,
        counted.date + cast(6 - dayofweek(counted.date) as integer) as week_end,
        count(*) as reports,
        avg(counted.daily) as mean
    from counted
    group by counted.series_id, counted.disease, counted.measure, week_end
    qualify max(count(*)) over (partition by counted.series_id, counted.measure) > 1
),

-- A week is short if it has fewer reports than the weeks round it. In a file without zeros a day with no row may be
-- one, unless the other days have 5 or more each: a zero then has a chance of under 1%.
short_weeks as (
    select
        weeks.series_id,
        weeks.measure,
        weeks.week_end
    from weeks
    inner join habits on weeks.disease = habits.disease
    qualify
        weeks.reports < median(weeks.reports) over (
            partition by weeks.series_id, weeks.measure order by weeks.week_end rows between 4 preceding and 4 following
        ) and (habits.has_zeros or weeks.mean >= 5)
),

listed as (
    select
        short_weeks.series_id,
        short_weeks.measure,
        list(short_weeks.week_end order by short_weeks.week_end) as saturdays
    from short_weeks
    group by short_weeks.series_id, short_weeks.measure
)

-- A series reaches as far as its file, unless its own first or last week is short. A weekly row speaks for the week
-- that it is dated in, once that is over.
select
    spans.series_id,
    spans.measure,
    case
        when listed.saturdays[1] < spans.first_date + 6 then spans.first_date + 6
        when habits.is_weekly then file_spans.first_date
        else file_spans.first_date + 6
    end as whole_from,
    case
        when $line_list_end is not null then $line_list_end
        when listed.saturdays[-1] > spans.last_date and not habits.is_weekly then spans.last_date
        when not habits.is_weekly then file_spans.last_date
        when file_spans.last_date <= $as_of then file_spans.last_date + 6
        else file_spans.last_date - 1
    end as whole_to,
    listed.saturdays as short_weeks
from spans
inner join file_spans on spans.disease = file_spans.disease and spans.measure = file_spans.measure
left join habits on spans.disease = habits.disease
left join listed on spans.series_id = listed.series_id and spans.measure = listed.measure
