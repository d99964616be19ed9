-- Every change to one measure of the series in `wanted`, with days as integers. To keep the rows few, the days before
-- $since are summed into that one, and entry dates that no origin from $origin on can need are dropped.
with copies as (
    select
        parts.part,
        parts.as_of,
        coalesce(parts.drawn_on, parts.as_of) as drawn_on
    from store.parts as parts
    where parts.source = $source and parts.year_start is not null
    qualify row_number() over (partition by parts.part, parts.as_of order by parts.release_id desc) = 1
),

copies_before as (
    select
        copies.part,
        copies.as_of,
        lag(copies.drawn_on) over (partition by copies.part order by copies.as_of) as drawn_on
    from copies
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
    left join copies_before on counts.part = copies_before.part and counts.as_of = copies_before.as_of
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
