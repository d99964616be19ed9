-- The blocks of daily rows that run $run shows. Every mart that reads `estimates` gets this in front of it.
select
    blocks.block_id,
    published.source,
    published.disease,
    published.region_id,
    published.method,
    published.variant
from published
inner join store.blocks as blocks on published.result_id = blocks.result_id
where published.role = 'estimate'
