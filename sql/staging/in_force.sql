-- For each series, the releases that give its counts today. A result that was worked out from others is out of date.
with by_source as (
    select
        exports.source,
        list_sort(list(distinct exports.release_id)) as releases
    from store.exports as exports
    where exports.is_live and (exports.source <> 'territory' or exports.name = 'health regions')
    group by exports.source
)

select
    series.series_id,
    case when series.is_summed then list_concat(own.releases, territory.releases) else own.releases end as releases
from store.series as series
inner join by_source as own on series.source = own.source
left join by_source as territory on territory.source = 'territory'
