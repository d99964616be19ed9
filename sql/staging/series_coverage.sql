-- For each series and measure of $source's latest release, of $as_of: which of its weeks the counts speak for.
-- A line list's last day, in `lists`, is every one of its series' too. Counts before the first year that speaks
-- for a place are strays.
with known as (
    select stretches.*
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
        any_value(known.region_id) as region_id,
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
        max(lists.last_date) as list_end,
        case when list_end is null then min(spans.first_date) else min(min(spans.first_date)) over () end as first_date
    from spans
    left join lists on spans.disease = lists.disease
    group by spans.disease, spans.measure
),

listed_from as (
    select
        spans.series_id,
        spans.measure,
        list_min([
            own.start for own in lists.starts  -- noqa: RF01, RF02
            if $is_summed or coalesce(
                list_has_any(own.covers, [spans.region_id, left(spans.region_id, 5)]), true  -- noqa: RF01
            )
        ]) as first_date
    from spans
    inner join lists on spans.disease = lists.disease
),

-- The rest is for files of counts only: a list speaks for every day.
counted as (
    select known.*
    from known
    anti join lists on known.disease = lists.disease
),

habits as (
    select
        counted.disease,
        counted.measure,
        bool_or(bool_or(counted.daily = 0 and counted.measure = 'cases')) over (partition by counted.disease)
            as has_zeros,
        count(distinct counted.date) > count(distinct counted.date - cast(dayofweek(counted.date) as integer))
            as has_days
    from counted
    group by counted.disease, counted.measure
),

weeks as (
    select
        counted.series_id,
        counted.disease,
        counted.measure,
        counted.date + cast(6 - dayofweek(counted.date) as integer) as week_end,
        count(*) as reports,
        avg(counted.daily) as mean,
        max(counted.date) as last_date,
        any_value(habits.has_zeros) as has_zeros
    from counted
    inner join habits on counted.disease = habits.disease and counted.measure = habits.measure
    where habits.has_days
    group by counted.series_id, counted.disease, counted.measure, week_end
),

-- `carried` counts the silent days before the week's Sunday, whose cases a running total puts in this week.
compared as (
    select
        weeks.*,
        weeks.week_end - 7 - lag(weeks.last_date) over own as carried,
        lag(weeks.week_end) over own is null or lead(weeks.week_end) over own is null as is_edge,
        count(*) over (partition by weeks.series_id, weeks.measure) as series_weeks,
        max(weeks.reports) over (partition by weeks.disease, weeks.measure, weeks.week_end) as file_reports,
        max(weeks.reports) over (partition by weeks.series_id, weeks.week_end) as row_days
    from weeks
    window own as (partition by weeks.series_id, weeks.measure order by weeks.week_end)
),

-- A week is uneven if it has fewer reports than the weeks round it, or ends an unusual silence. A first or last week is
-- held to the fullest of them, and a series with no other weeks to the fullest in its file.
-- In a file without zeros a day with no row may be one, unless the other days have 5 or more each: a zero then has a
-- chance of under 1%. A blank beside another measure's count is no zero.
uneven as (
    select
        compared.series_id,
        compared.measure,
        compared.week_end,
        compared.reports < case
            when compared.series_weeks <= 2 then compared.file_reports
            when compared.is_edge then max(compared.reports) over near
            else median(compared.reports) over near
        end as is_short
    from compared
    window
        near as (
            partition by compared.series_id, compared.measure order by compared.week_end
            rows between 4 preceding and 4 following
        )
    qualify
        (is_short or compared.carried > median(compared.carried) over near)
        and (compared.has_zeros or compared.mean >= 5 or compared.reports < compared.row_days)
),

listed as (
    select
        uneven.series_id,
        uneven.measure,
        list(uneven.week_end) as saturdays,
        min(uneven.week_end) filter (where uneven.is_short) as first_short,
        max(uneven.week_end) filter (where uneven.is_short) as last_short
    from uneven
    group by uneven.series_id, uneven.measure
)

-- A series reaches as far as its file, unless its own first or last week is short. A weekly row speaks for the week
-- that it is dated in, once that is over.
select
    spans.series_id,
    spans.measure,
    case
        when listed.first_short < spans.first_date + 6 then spans.first_date + 6
        when weekly.since is not null then file_spans.first_date
        else greatest(file_spans.first_date, listed_from.first_date) + 6
    end as whole_from,
    case
        when file_spans.list_end is not null then file_spans.list_end
        when listed.last_short > spans.last_date and weekly.since is null then spans.last_date
        when weekly.since is null then file_spans.last_date
        when file_spans.last_date <= $as_of then file_spans.last_date + 6
        else file_spans.last_date - 1
    end as whole_to,
    coalesce(listed.saturdays, nullif(lists.cut_weeks, [])) as uneven_weeks,
    nullif(lists.unsettled_weeks, []) as unsettled_weeks
from spans
inner join file_spans on spans.disease = file_spans.disease and spans.measure = file_spans.measure
left join listed_from on spans.series_id = listed_from.series_id and spans.measure = listed_from.measure
left join lists on spans.disease = lists.disease
left join store.weekly as weekly
    on
        weekly.source = $source and weekly.as_of = $as_of
        and spans.disease = weekly.disease and spans.measure = weekly.measure
left join listed on spans.series_id = listed.series_id and spans.measure = listed.measure
