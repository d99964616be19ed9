-- Every change to one measure of the series in `wanted`, with days as integers. To keep the rows few, the days before
-- $since are summed into that one, and entry dates that no origin from $origin on can need are dropped.
with dates as (
    select
        coverage.as_of,
        lead(coverage.as_of) over (order by coverage.as_of) as following
    from store.coverage as coverage
    where coverage.source = $source
    group by coverage.as_of
),

-- When the export that spoke for each day before a release was drawn.
copies_before as (
    select
        dates.following as as_of,
        coverage.first_date,
        coverage.last_date,
        coalesce(coverage.drawn_on, coverage.as_of) as drawn_on
    from store.coverage as coverage
    inner join dates on coverage.as_of = dates.as_of
    where coverage.source = $source and coalesce(coverage.disease = $disease, true)
),

changes as (
    select
        wanted.position as row_index,
        greatest(counts.date, $since) as date,
        counts.as_of,
        case when counts.date >= $settled or counts.entered >= $origin then counts.entered end as entered,
        counts.count,
        counts.reported,
        counts.partial,
        case when greatest(counts.date, counts.entered) < copies_before.drawn_on then counts.count else 0 end
            as backdated
    from store.counts as counts
    inner join wanted on counts.series_id = wanted.series_id
    left join copies_before
        on
            counts.as_of = copies_before.as_of
            and counts.date - counts.since_onset between copies_before.first_date and copies_before.last_date
    where counts.measure = $measure and counts.series_id between $lowest and $highest and counts.as_of <= $as_of
)

select
    changes.row_index,
    cast(changes.date - date '1970-01-01' as integer) as day,
    cast(changes.as_of - date '1970-01-01' as integer) as as_of,
    cast(coalesce(changes.entered - date '1970-01-01', $no_day) as integer) as entered,
    cast(sum(changes.count) as bigint) as count,
    cast(sum(changes.reported) as integer) as reported,
    cast(sum(changes.partial) as integer) as partial,
    -- By the larger share, so that a case which moves from one year's file to the next is no change.
    2 * abs(sum(changes.backdated)) >= abs(sum(changes.count)) as is_backdated
from changes
group by changes.row_index, changes.date, changes.as_of, changes.entered
