-- For each disease of $source, if that is a case list, as of $as_of: its last day, the places that it speaks for then
-- and earlier, and the Saturdays of the weeks that hold a day for which no export speaks, or one that is unsettled.
with stretches as (
    select
        coverage.*,
        lead(coverage.first_date) over (partition by coverage.disease order by coverage.first_date) as next_start
    from store.coverage as coverage
    where coverage.source = $source and coverage.as_of = $as_of
)

select
    diseases.disease,
    list({ 'start': stretches.first_date, 'covers': stretches.covers }) as starts,
    max(stretches.last_date) as last_date,
    arg_max_null(stretches.covers, stretches.last_date) as covers,
    list_distinct([
        cast(day as date) + cast(6 - dayofweek(day) as integer)  -- noqa: RF02
        for day in flatten(list(range(stretches.last_date + 1, stretches.next_start, interval 1 day)))
    ]) as cut_weeks,
    list_distinct([
        cast(day as date) + cast(6 - dayofweek(day) as integer)  -- noqa: RF02
        for day in flatten(list(range(stretches.settled_to + 1, stretches.last_date + 1, interval 1 day)))
    ]) as unsettled_weeks
from (
    select distinct series.disease from store.series as series
    where series.source = $source
) as diseases
inner join stretches on diseases.disease = coalesce(stretches.disease, diseases.disease)
group by diseases.disease
