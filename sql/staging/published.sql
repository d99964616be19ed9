-- The results for all ages that run $run shows. A mart that reads this step gets it in front.
select
    published_by_age.result_id,
    published_by_age.role,
    published_by_age.source,
    published_by_age.disease,
    published_by_age.region_id,
    published_by_age.method,
    published_by_age.variant,
    published_by_age.origin_date,
    published_by_age.basis,
    published_by_age.is_live,
    published_by_age.run_id,
    published_by_age.as_of
from published_by_age
where published_by_age.age_group is null
