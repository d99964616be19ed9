-- The results for all ages that run $run shows. A mart that reads this step gets it in front.
select published_by_age.*
from published_by_age
where published_by_age.age_group is null
