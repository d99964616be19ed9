-- One row per source, disease, size of municipality, measure, week and method, on the targets that the baseline has.
with towns as (
    select
        scores.*,
        case
            when regions.population < 20000 then 'under 20,000'
            when regions.population < 100000 then '20,000 to 100,000'
            when regions.population < 500000 then '100,000 to 500,000'
            when regions.population >= 500000 then 'over 500,000'
            else 'unknown'
        end as town_size,
        max(case when scores.method = 'baseline' then scores.wis end) over (
            partition by
                scores.source, scores.disease, scores.region_id, scores.measure, scores.horizon, scores.origin_date
        ) as baseline_wis
    from backtest_scores as scores
    inner join main.regions as regions on scores.region_id = regions.region_id
    where not scores.is_provisional and scores.target = 'week' and regions.level = 'municipality'
)

select
    towns.source,
    towns.disease,
    towns.town_size,
    towns.measure,
    towns.horizon,
    towns.method,
    count(distinct towns.region_id) as towns,
    count(*) as n,
    sum(towns.wis order by towns.wis) / nullif(sum(towns.baseline_wis order by towns.baseline_wis), 0) as relative_wis,
    avg(towns.absolute_error order by towns.absolute_error) as mean_absolute_error,
    avg(cast(towns.covered_50 as double)) as coverage_50,
    avg(cast(towns.covered_95 as double)) as coverage_95
from towns
where towns.baseline_wis is not null and towns.method in ('ensemble', 'nowcast')
group by towns.source, towns.disease, towns.town_size, towns.measure, towns.horizon, towns.method
