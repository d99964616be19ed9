-- Every change to one measure of the series in `wanted`, with days as integers. To keep the rows few, entry dates that
-- no origin from $origin on can need are dropped: those of the days up to $settled, unless they came later.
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

changes as not materialized (
    select
        wanted.position as row_index,
        counts.*,
        counts.date <= $settled and coalesce(counts.entered < $origin, true) as is_settled
    from store.counts as counts
    inner join wanted on counts.series_id = wanted.series_id
    where counts.measure = $measure and counts.as_of <= $as_of
),

summed as (
    select
        changes.row_index,
        changes.date,
        changes.as_of,
        changes.entered,
        sum(changes.count) as count,
        sum(changes.reported) as reported,
        sum(changes.partial) as partial,
        sum(changes.count) filter (where greatest(changes.date, changes.entered) < copies_before.drawn_on) as backdated
    from changes
    left join copies_before
        on
            changes.as_of = copies_before.as_of
            and changes.date - changes.since_onset between copies_before.first_date and copies_before.last_date
    where not changes.is_settled
    group by changes.row_index, changes.date, changes.as_of, changes.entered
    union all by name
    select
        changes.row_index,
        changes.date,
        changes.as_of,
        sum(changes.count) as count,
        sum(changes.reported) as reported,
        sum(changes.partial) as partial
    from changes
    where changes.is_settled
    group by changes.row_index, changes.date, changes.as_of
)

select
    summed.row_index,
    cast(summed.date - date '1970-01-01' as integer) as day,
    cast(summed.as_of - date '1970-01-01' as integer) as as_of,
    cast(coalesce(summed.entered - date '1970-01-01', $no_day) as integer) as entered,
    cast(summed.count as bigint) as count,
    cast(summed.reported as integer) as reported,
    cast(summed.partial as integer) as partial,
    -- By the larger share, so that a case which moves from one year's file to the next is no change.
    2 * abs(coalesce(summed.backdated, 0)) >= abs(summed.count) as is_backdated
from summed
