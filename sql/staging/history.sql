-- Every change to one measure of the series in `wanted`, with days as integers. To keep the rows few, the days before
-- $since are summed into that one, and entry dates that no origin from $origin on can need are dropped.
with changes as (
    select
        wanted.position as row_index,
        greatest(counts.date, $since) as date,
        counts.as_of,
        case when counts.date >= $settled or counts.entered >= $origin then counts.entered end as entered,
        counts.count,
        counts.reported,
        counts.partial
    from store.counts as counts
    inner join wanted on counts.series_id = wanted.series_id
    where counts.measure = $measure and counts.series_id between $lowest and $highest and counts.as_of <= $as_of
)

select
    changes.row_index,
    cast(changes.date - date '1970-01-01' as integer) as day,
    cast(changes.as_of - date '1970-01-01' as integer) as as_of,
    cast(coalesce(changes.entered - date '1970-01-01', $no_day) as integer) as entered,
    cast(sum(changes.count) as bigint) as count,
    cast(sum(changes.reported) as integer) as reported,
    cast(sum(changes.partial) as integer) as partial
from changes
group by changes.row_index, changes.date, changes.as_of, changes.entered
