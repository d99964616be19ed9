-- One row per series and week: the last four weeks of cases, as the latest estimate accounts for them.
-- The last week of a whole with late towns is as its summary has it, with their estimates and so without an interval.
with added_up as (
    select
        series.source,
        series.disease,
        series.region_id,
        summaries.week_end,
        summaries.reporting,
        summaries.corrected_last_week as expected
    from store.summaries as summaries
    inner join store.series as series on summaries.series_id = series.series_id
    where
        summaries.from_run <= $run and summaries.to_run > $run and series.age_group is null
        and summaries.flag = 'late_parts'
)

select
    published.source,
    published.disease,
    published.region_id,
    weeks.week_end,
    coalesce(added_up.reporting, weeks.reporting) as reporting,
    weeks.reported,
    coalesce(added_up.expected, weeks.expected) as expected,
    case when added_up.expected is null then weeks.lower end as expected_lower,
    case when added_up.expected is null then weeks.upper end as expected_upper,
    published.as_of
from published
inner join store.latest_weeks as weeks on published.result_id = weeks.result_id
left join added_up
    on
        published.source = added_up.source and published.disease = added_up.disease
        and published.region_id = added_up.region_id and weeks.week_end = added_up.week_end
        and added_up.expected > weeks.expected + 1
where published.role = 'estimate' and not weeks.is_epi_week
