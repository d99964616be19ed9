-- For each disease of $source, if that is a case list: where each of its years in force starts and the places that it
-- speaks for; then the last day and the places of the newest.
with years as (
    select
        parts.part,
        parts.disease,
        parts.year_start,
        parts.last_date,
        parts.covers
    from store.parts as parts
    where parts.source = $source and parts.year_start is not null
    qualify row_number() over (partition by parts.part order by parts.as_of desc, parts.release_id desc) = 1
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
    arg_max_null(years.covers, years.part) as covers
from diseases
inner join years on diseases.disease = coalesce(years.disease, diseases.disease)
group by diseases.disease
