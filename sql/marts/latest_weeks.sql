-- One row per series and week: the last four weeks of cases, as the latest nowcast accounts for them.
select
    published.source,
    published.disease,
    published.region_id,
    weeks.week_end,
    weeks.reporting,
    weeks.reported,
    weeks.expected,
    weeks.lower as expected_lower,
    weeks.upper as expected_upper,
    published.as_of
from published
inner join store.recent_weeks as weeks on published.result_id = weeks.result_id
where published.role = 'estimate' and not weeks.is_epi_week
