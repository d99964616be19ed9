-- One row per source, disease, level, measure, target, horizon and method, on the targets that all its methods share.
select
    skill.source,
    skill.disease,
    skill.level,
    skill.measure,
    skill.target,
    skill.horizon,
    skill.method,
    skill.n,
    skill.n_scored,
    skill.wis,
    skill.relative_wis,
    skill.relative_log_wis,
    skill.mean_absolute_error,
    skill.mean_percentage_error,
    skill.mean_absolute_percentage_error,
    skill.sd_percentage_error,
    skill.bias,
    skill.coverage_50,
    skill.coverage_95,
    skill.share_real_releases
from store.skill as skill
where skill.from_run <= $run and skill.to_run > $run
