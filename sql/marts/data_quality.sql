-- One row per check of a release, or of a run's results.
select
    quality.run_id,
    quality.release_id,
    quality.source,
    releases.as_of,
    quality.stage,
    quality.check_name as "check",
    quality.check_name,
    quality.severity,
    case when quality.passed then 'passed' else 'failed' end as outcome,
    quality.count,
    quality.example,
    -- Open: the latest word on its stage, or for a release any of the checks on the last one offered or in force.
    not quality.passed and (
        quality.run_id = max(quality.run_id) over (partition by quality.source, quality.stage)
        and coalesce(quality.release_id = max(quality.release_id) over (partition by quality.source), true)
        or coalesce(quality.release_id = arg_max(
            quality.release_id, case when releases.status = 'accepted' then quality.release_id end
        ) over (partition by quality.source), false)
    ) as is_open
from store.quality as quality
left join store.releases as releases on quality.release_id = releases.release_id
