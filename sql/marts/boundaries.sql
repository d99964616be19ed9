-- One row per state or municipality with a boundary, from the latest release that has one, or else built in.
select
    shapes.region_id,
    shapes.geojson
from store.boundaries as shapes
left join store.releases as releases on shapes.release_id = releases.release_id
where releases.status = 'accepted' or shapes.release_id = 0
qualify row_number() over (
    partition by shapes.region_id order by releases.as_of desc nulls last, shapes.release_id desc
) = 1
