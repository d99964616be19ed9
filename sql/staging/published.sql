-- The results for all ages that run $run shows. A mart that reads this step gets it in front.
select
    published_by_age.result_id,
    published_by_age.role,
    published_by_age.source,
    published_by_age.disease,
    published_by_age.region_id,
    published_by_age.method,
    published_by_age.variant
from published_by_age
where published_by_age.age_group is null
