-- One row per source, disease, level, measure, target, horizon and method, on the targets that all its methods share.
-- Floats are summed in a stated order, so that the same scores always give the same last digit.
with settled as (
    select
        scores.*,
        regions.level
    from backtest_scores as scores
    inner join main.regions as regions on scores.region_id = regions.region_id
    where not scores.is_provisional
),

contests as (
    select
        settled.*,
        count(distinct settled.method) over contest as methods_in_contest,
        count(*) over one_target as methods_on_target,
        max(case when settled.method = 'baseline' then settled.wis end) over one_target as baseline_wis,
        max(case when settled.method = 'baseline' then settled.log_wis end) over one_target as baseline_log_wis,
        count(*) over (
            partition by
                settled.source, settled.disease, settled.level, settled.measure, settled.target, settled.horizon,
                settled.method
        ) as n_scored
    from settled
    window
        contest as (
            partition by
                settled.source, settled.disease, settled.level, settled.measure, settled.target, settled.horizon
        ),
        one_target as (
            partition by
                settled.source, settled.disease, settled.region_id, settled.measure, settled.target, settled.horizon,
                settled.origin_date
        )
)

select
    contests.source,
    contests.disease,
    contests.level,
    contests.measure,
    contests.target,
    contests.horizon,
    contests.method,
    count(*) as n,
    max(contests.n_scored) as n_scored,
    avg(contests.wis order by contests.wis) as wis,
    sum(contests.wis order by contests.wis)
    / nullif(sum(contests.baseline_wis order by contests.baseline_wis), 0) as relative_wis,
    sum(contests.log_wis order by contests.log_wis)
    / nullif(sum(contests.baseline_log_wis order by contests.baseline_log_wis), 0) as relative_log_wis,
    avg(contests.absolute_error order by contests.absolute_error) as mean_absolute_error,
    avg(contests.percentage_error order by contests.percentage_error) as mean_percentage_error,
    avg(abs(contests.percentage_error) order by contests.percentage_error) as mean_absolute_percentage_error,
    stddev_samp(contests.percentage_error order by contests.percentage_error) as sd_percentage_error,
    avg(contests.bias order by contests.bias) as bias,
    avg(cast(contests.covered_50 as double)) as coverage_50,
    avg(cast(contests.covered_95 as double)) as coverage_95,
    avg(cast(contests.used_real_releases as double)) as share_real_releases
from contests
where contests.methods_on_target = contests.methods_in_contest
group by all
