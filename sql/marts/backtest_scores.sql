-- One row per forecast and target whose outcome is in.
-- `distinct` drops no row. It keeps this join apart, so that the scores, which are far more, are streamed past it.
with backtests as (
    select distinct published.*
    from published
    where published.role = 'backtest'
)

select
    backtests.source,
    backtests.disease,
    backtests.region_id,
    backtests.method,
    backtests.variant,
    scores.measure,
    scores.target,
    scores.horizon,
    backtests.origin_date,
    scores.target_date,
    scores.observed,
    scores.median,
    scores.wis,
    scores.log_wis,
    abs(scores.median - scores.observed) as absolute_error,
    100 * (scores.observed - scores.median) / nullif(scores.observed, 0) as percentage_error,
    scores.bias,
    scores.covered_50,
    scores.covered_95,
    backtests.basis,
    backtests.basis = 'release' as used_real_releases,
    backtests.is_live,
    scores.is_provisional,
    scores.flag
from backtests
inner join store.scores as scores on backtests.result_id = scores.result_id
where scores.from_run <= $run and scores.to_run > $run
