-- One row per series, measure and date: the published count beside the one that the methods used.
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    'cases' as measure,
    days.date,
    days.cases as daily,
    days.cleaned_cases as cleaned,
    days.cases_note as note
from estimates
inner join store.cleaned_days as days on estimates.block_id = days.block_id
where estimates.method = 'clean' and days.cases is not null
union all
select
    estimates.source,
    estimates.disease,
    estimates.region_id,
    'deaths' as measure,
    days.date,
    days.deaths as daily,
    days.cleaned_deaths as cleaned,
    days.deaths_note as note
from estimates
inner join store.cleaned_days as days on estimates.block_id = days.block_id
where estimates.method = 'clean' and days.deaths is not null
