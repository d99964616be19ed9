-- States where cases have risen over the last six weeks, with the highest Rt first.
select
    source,
    disease,
    name,
    epi_week_end,
    epi_week_per_100k,
    p_rose_6w,
    p_rose_3w,
    rt,
    rt_lower,
    rt_upper
from region_summary
where level = 'state' and recent_trend = 'rising'
order by rt desc
