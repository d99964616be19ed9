-- One row per series and past origin of the ensemble. The outlook's outcome is null until its four weeks are in,
-- and the recent trend's until its six have settled.
select
    published.source,
    published.disease,
    published.region_id,
    published.variant,
    results.origin_date,
    results.p_rising,
    results.trend,
    scores.cases_before,
    scores.cases_after,
    scores.cases_after > scores.cases_before as did_rise,
    case results.trend
        when 'rising' then scores.cases_after > scores.cases_before
        when 'falling' then scores.cases_after < scores.cases_before
        when 'stable' then scores.cases_after between scores.cases_before / 1.3 and scores.cases_before * 1.3
    end as is_right,
    results.basis,
    results.is_live,
    scores.is_provisional,
    results.epi_week_end,
    results.p_rose_6w,
    results.p_rose_3w,
    results.recent_trend,
    settled.change_6w,
    settled.change_3w,
    case results.recent_trend
        when 'rising' then settled.change_6w > 1
        when 'falling' then settled.change_6w < 1
        when 'steady' then settled.change_6w between 1 / 1.3 and 1.3
    end as is_recent_right
from published
inner join store.results as results on published.result_id = results.result_id
left join store.trend_scores as scores
    on published.result_id = scores.result_id and scores.from_run <= $run and scores.to_run > $run
left join store.recent_scores as settled
    on published.result_id = settled.result_id and settled.from_run <= $run and settled.to_run > $run
where published.role = 'backtest' and results.trend is not null
