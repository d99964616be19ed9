-- The sums of `all_rows`, without those that cancel out.
select
    series_id,
    measure,
    part,
    date,
    entered,
    sum(count) as count,
    sum(present) as present,
    sum(reported) as reported,
    sum(partial) as partial
from all_rows
group by series_id, measure, part, date, entered
having sum(count) <> 0 or sum(present) <> 0 or sum(reported) <> 0 or sum(partial) <> 0
