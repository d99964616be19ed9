-- Rio Grande do Sul's SRAG by epidemiological week, with the latest weeks corrected for delay.
select
    epi_year,
    epi_week,
    count,
    corrected,
    corrected_lower,
    corrected_upper,
    per_100k,
    is_complete
from weekly_observations
where source = 'srag' and disease = 'sari' and region_id = 'BR-RS' and measure = 'cases' and is_whole_week
order by week_end desc
