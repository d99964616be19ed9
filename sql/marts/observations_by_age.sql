-- One row per series, age group, measure and date, from the releases dated up to $day.
select
    daily_counts.source,
    daily_counts.disease,
    daily_counts.region_id,
    daily_counts.age_group,
    daily_counts.measure,
    daily_counts.date,
    daily_counts.daily,
    daily_counts.cumulative,
    daily_counts.is_partial,
    daily_counts.is_reported
from daily_counts
where daily_counts.age_group is not null
