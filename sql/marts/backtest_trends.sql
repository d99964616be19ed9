-- One row per series and past origin of the ensemble. The outcome is null until its four weeks are in.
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
    scores.is_provisional
from published
inner join store.results as results on published.result_id = results.result_id
left join store.trend_scores as scores
    on published.result_id = scores.result_id and scores.from_run <= $run and scores.to_run > $run
where published.role = 'backtest' and results.trend is not null
