-- The towns of each health region or macroregion, `whole_id`, that $source can be summed into, and for what.
-- That takes $share of its towns, or a case list of its whole state.
-- In a table of counts, a town with no row of a disease or a measure is unknown, so each of those is judged apart.
-- In a case list it had no case, so `counted` is null: the region is summed for all of them, or for `disease` where
-- each has files of its own.
with own as (
    select
        series.region_id,
        states.is_partial,
        case
            when series.source in (
                select coverage.source from store.coverage as coverage
                where coverage.disease is not null
            ) then series.disease
        end as disease,
        case
            when series.source not in (select coverage.source from store.coverage as coverage)
                then series.disease || ' ' || coverages.measure
        end as counted
    from store.series as series
    inner join store.series_states as states on series.series_id = states.series_id
    inner join store.series_coverage as coverages on series.series_id = coverages.series_id
    where series.source = $source and not series.is_summed and series.age_group is null
),

listed_states as (
    select
        own.region_id,
        own.disease
    from own
    where own.counted is null and len(own.region_id) = 5
    group by own.region_id, own.disease
    having
        not bool_or(own.is_partial)
        and own.region_id in (
            select left(membership.region_id, 5) from membership
            semi join own as towns on membership.region_id = towns.region_id
        )
),

sized as (
    select
        membership.whole_id,
        membership.region_id,
        count(*) over (partition by membership.whole_id) as towns
    from membership
    anti join own on membership.whole_id = own.region_id
),

covered as (
    select
        sized.whole_id,
        own.disease,
        own.counted
    from sized
    inner join own on sized.region_id = own.region_id and not own.is_partial
    group by sized.whole_id, own.disease, own.counted, sized.towns
    having count(distinct sized.region_id) >= $share * sized.towns
    union
    select
        sized.whole_id,
        listed_states.disease,
        null as counted
    from sized
    inner join listed_states on left(sized.whole_id, 5) = listed_states.region_id
)

select
    sized.whole_id,
    sized.region_id,
    covered.disease as only_disease,
    covered.counted
from sized
inner join covered on sized.whole_id = covered.whole_id
