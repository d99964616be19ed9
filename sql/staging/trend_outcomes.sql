-- Each backtested trend call whose four weeks all have their outcomes.
select
    outcomes.result_id,
    cast(sum(outcomes.observed) filter (where outcomes.horizon <= 0) as bigint) as cases_before,
    cast(sum(outcomes.observed) filter (where outcomes.horizon > 0) as bigint) as cases_after,
    bool_or(outcomes.is_provisional) as is_provisional
from outcomes
where outcomes.target = 'trend'
group by outcomes.result_id
having count(*) = 4
