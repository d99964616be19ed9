-- What the stored changes add up to on $day, worked out the slow way. The tests hold the stretches to it.
with covered_years as (
    select coverage.source, coverage.first_date as year_start, coverage.lacks, coverage.last_date
    from store.coverage as coverage
    where coverage.as_of <= $day
    qualify coverage.as_of = max(coverage.as_of) over (partition by coverage.source)
),

line_list_days as (
    select
        series.source,
        series.disease,
        series.region_id,
        series.age_group,
        counts.measure,
        counts.date
    from store.counts as counts
    inner join store.series as series on counts.series_id = series.series_id
    where counts.as_of <= $day and counts.part <> 'all'
    group by series.source, series.disease, series.region_id, series.age_group, counts.measure, counts.date
    having sum(counts.present) > 0
),

line_list_starts as (
    select
        line_list_days.source,
        line_list_days.disease,
        line_list_days.region_id,
        line_list_days.age_group,
        line_list_days.measure,
        min(line_list_days.date) as first_date
    from line_list_days
    group by
        line_list_days.source, line_list_days.disease, line_list_days.region_id, line_list_days.age_group,
        line_list_days.measure
),

-- In a line list a day without a row is a real zero, which is not stored.
changes as (
    select
        starts.source,
        starts.disease,
        starts.region_id,
        starts.age_group,
        starts.measure,
        covered.last_date - cast(
            unnest(range(covered.last_date - greatest(covered.year_start, starts.first_date) + 1)) as integer
        ) as date,
        cast(0 as bigint) as count,
        cast(1 as smallint) as present,
        cast(1 as smallint) as reported,
        cast(0 as smallint) as partial
    from line_list_starts as starts
    inner join covered_years as covered on starts.source = covered.source
    where
        not coalesce(list_contains(covered.lacks, starts.disease), false)
        and not coalesce(list_contains(covered.lacks, starts.measure), false)
    union all
    select
        series.source,
        series.disease,
        series.region_id,
        series.age_group,
        counts.measure,
        counts.date,
        counts.count,
        counts.present,
        counts.reported,
        counts.partial
    from store.counts as counts
    inner join store.series as series on counts.series_id = series.series_id
    where counts.as_of <= $day
),

known as (
    select
        changes.source,
        changes.disease,
        changes.region_id,
        changes.age_group,
        changes.measure,
        changes.date,
        cast(sum(changes.count) as bigint) as daily,
        sum(changes.reported) > 0 as is_reported,
        sum(changes.partial) > 0 as is_partial
    from changes
    group by changes.source, changes.disease, changes.region_id, changes.age_group, changes.measure, changes.date
    having sum(changes.present) > 0
)

select
    known.source,
    known.disease,
    known.region_id,
    known.age_group,
    known.measure,
    known.date,
    known.daily,
    cast(sum(known.daily) over so_far as bigint) as cumulative,
    max(known.is_partial) over so_far as is_partial,
    known.is_reported
from known
window so_far as (
    partition by known.source, known.disease, known.region_id, known.age_group, known.measure
    order by known.date
    rows between unbounded preceding and current row
)
