-- Every change to one measure of the series in `wanted`, with days as integers, for the releases from $first_as_of to
-- $as_of and the origins from $origin on. `held` has the series whose stored changes give each one's entry dates.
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

recent as (
    select
        held.position,
        counts.date,
        counts.as_of,
        counts.entered,
        sum(counts.count) as count,
        sum(counts.reported) filter (where counts.date > $settled) as reported,
        sum(counts.partial) filter (where counts.date > $settled and not held.is_part) as partial,
        sum(counts.count) filter (where greatest(counts.date, counts.entered) < copies_before.drawn_on) as backdated
    from store.counts as counts
    inner join held on counts.series_id = held.series_id
    left join copies_before
        on
            counts.as_of = copies_before.as_of
            and counts.date - counts.since_onset between copies_before.first_date and copies_before.last_date
    where
        counts.measure = $measure and counts.as_of <= $as_of
        and (counts.date > $settled or counts.entered >= $origin)
    group by held.position, counts.date, counts.as_of, counts.entered
),

-- No nowcast reads the days up to $settled, so they need no entry dates, and are taken as already summed.
settled as (
    select
        wanted.position,
        stretches.*
    from store.stretches as stretches
    inner join wanted on stretches.series_id = wanted.series_id
    where
        stretches.measure = $measure and stretches.date <= $settled and stretches.known_from <= $as_of
        and stretches.disease = $disease and coalesce(stretches.known_until > $first_as_of, true)
),

changes as (
    select recent.* from recent
    union all by name
    -- What was entered for those days from the origin on is in the sums too.
    select
        recent.position,
        recent.date,
        recent.as_of,
        -recent.count as count
    from recent
    where recent.date <= $settled
    union all by name
    select
        settled.position,
        settled.date,
        case when signs.sign > 0 then settled.known_from else settled.known_until end as as_of,
        signs.sign * settled.daily as count,
        signs.sign * cast(settled.is_reported as integer) as reported,
        signs.sign * cast(settled.is_partial as integer) as partial
    from settled
    cross join (values (1), (-1)) as signs (sign)
    where signs.sign > 0 or settled.known_until <= $as_of
)

select
    changes.position,
    cast(changes.date - date '1970-01-01' as integer) as day,
    cast(changes.as_of - date '1970-01-01' as integer) as as_of,
    cast(coalesce(changes.entered - date '1970-01-01', $no_day) as integer) as entered,
    cast(changes.count as bigint) as count,
    cast(coalesce(changes.reported, 0) as integer) as reported,
    cast(coalesce(changes.partial, 0) as integer) as partial,
    -- By the larger share, so that a case which moves from one year's file to the next is no change.
    2 * abs(coalesce(changes.backdated, 0)) >= abs(changes.count) as is_backdated
from changes
