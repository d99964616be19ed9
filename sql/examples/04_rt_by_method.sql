-- The four methods' reliable Rt for São Paulo, side by side.
select
    date,
    max(rt) filter (where method = 'cori') as cori,
    max(rt) filter (where method = 'sir_tv') as sir_tv,
    max(rt) filter (where method = 'sird') as sird,
    max(rt) filter (where method = 'asir') as asir
from rt
where source = 'brasilio' and region_id = 'BR-SP' and is_reliable
group by date
order by date desc
