-- One row per series and forecaster: its latest attempt.
select
    attempts.source,
    attempts.disease,
    attempts.region_id,
    attempts.method,
    attempts.variant,
    attempts.run_id,
    attempts.origin_date,
    attempts.status,
    attempts.reason
from attempts
where attempts.role = 'forecast_fit'
