-- One row per state or municipality with a boundary, from the latest release that has one.
select
    shapes.region_id,
    shapes.geojson
from store.boundaries as shapes
inner join store.releases as releases on shapes.release_id = releases.release_id
where releases.status = 'accepted'
qualify row_number() over (partition by shapes.region_id order by releases.as_of desc, releases.release_id desc) = 1
