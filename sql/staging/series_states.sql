-- One row per series of $source in its latest release.
-- A line list's last day, in `lists`, is every one of its series' too. A place that the list no longer speaks for
-- is partial.
-- Last week is the same seven days for all places: those up to the disease's last report.
with known as (
    select
        stretches.* exclude (is_partial),
        lists.last_date as list_end,
        stretches.is_partial or (
            not $is_summed and lists.covers is not null
            and not list_has_any(lists.covers, [stretches.region_id, left(stretches.region_id, 5)])
        ) as is_partial
    from store.stretches as stretches
    left join lists on stretches.disease = lists.disease
    semi join store.series as series
        on stretches.series_id = series.series_id and series.source = $source and series.is_summed = $is_summed
    where stretches.known_until is null and stretches.measure in ('cases', 'deaths')
),

spans as (
    select
        known.series_id,
        bool_or(known.is_partial) as is_partial,
        min(known.date) as first_date,
        coalesce(
            max(known.list_end),
            max(known.date) filter (where known.is_reported and known.measure = 'cases'),
            max(known.date) filter (where known.is_reported)
        ) as last_date,
        max(last_date) over (partition by any_value(known.disease)) as week_end,
        sum(known.daily) filter (where known.measure = 'cases') as cases_total,
        sum(known.daily) filter (where known.measure = 'deaths') as deaths_total
    from known
    group by known.series_id
),

recent as (
    select
        known.series_id,
        sum(known.daily) filter (where spans.week_end - known.date < 7) as last_week,
        sum(known.daily) filter (where spans.week_end - known.date >= 7) as week_before
    from known
    inner join spans on known.series_id = spans.series_id
    where known.measure = 'cases' and known.date between spans.week_end - 13 and spans.week_end
    group by known.series_id
)

select
    spans.*,
    case
        when spans.cases_total is not null and spans.last_date > spans.week_end - 7 then coalesce(recent.last_week, 0)
    end as cases_last_week,
    case
        when spans.cases_total is not null and spans.last_date > spans.week_end - 14
            then coalesce(recent.week_before, 0)
    end as cases_week_before
from spans
left join recent on spans.series_id = recent.series_id
