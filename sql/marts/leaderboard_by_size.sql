-- One row per source, disease, size of municipality, measure, week and method, on the targets that the baseline has.
select
    skill.source,
    skill.disease,
    skill.town_size,
    skill.measure,
    skill.horizon,
    skill.method,
    skill.towns,
    skill.n,
    skill.relative_wis,
    skill.mean_absolute_error,
    skill.coverage_50,
    skill.coverage_95
from store.skill_by_size as skill
where skill.from_run <= $run and skill.to_run > $run
