-- One row per series and estimator: its latest attempt.
select
    attempts.source,
    attempts.disease,
    attempts.region_id,
    attempts.method,
    attempts.variant,
    attempts.run_id,
    attempts.as_of,
    attempts.status,
    attempts.reason,
    attempts.nrmse,
    attempts.seconds,
    attempts.details
from attempts
where attempts.role = 'fit'
