-- For each disease of $source, if that is a case list: where each of its years in force starts and the places that it
-- speaks for; then the last day and the places of the newest. `cut_weeks` hold an edge of days that no year has.
with years as (
    select
        parts.part,
        parts.disease,
        parts.year_start,
        parts.year_end,
        parts.last_date,
        parts.covers
    from store.parts as parts
    where parts.source = $source and parts.year_start is not null
    qualify row_number() over (partition by parts.part order by parts.as_of desc, parts.release_id desc) = 1
),

joins as (
    select
        years.*,
        lead(years.year_start) over (partition by years.disease order by years.part) as next_start,
        case when next_start > years.year_end + 1 then [years.year_end + 1, next_start - 1] else [] end as edges
    from years
),

diseases as (
    select distinct series.disease
    from store.series as series
    where series.source = $source
)

select
    diseases.disease,
    list({ 'start': years.year_start, 'covers': years.covers }) as starts,
    arg_max(years.last_date, years.part) as last_date,
    arg_max_null(years.covers, years.part) as covers,
    [day + cast(6 - dayofweek(day) as integer) for day in flatten(list(years.edges))] as cut_weeks  -- noqa: RF02
from diseases
inner join joins as years on diseases.disease = coalesce(years.disease, diseases.disease)
group by diseases.disease
