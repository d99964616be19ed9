-- For each series, the releases that give its counts today. A result that was worked out from others is out of date.
with holders as (
    select
        parts.source,
        arg_max(parts.release_id, (parts.as_of, parts.release_id)) as release_id
    from store.parts as parts
    where parts.source <> 'territory' or parts.part = 'health regions'
    group by parts.source, parts.part
),

by_source as (
    select
        holders.source,
        list_sort(list(distinct holders.release_id)) as releases
    from holders
    group by holders.source
)

select
    series.series_id,
    case when series.is_summed then list_concat(own.releases, territory.releases) else own.releases end as releases
from store.series as series
inner join by_source as own on series.source = own.source
left join by_source as territory on territory.source = 'territory'
