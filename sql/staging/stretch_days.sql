-- The days that start a stretch from $since on, for $source's series from $lowest to $highest, as known on $as_of.
-- `covered` has the spans of days in which a case list's silence is a zero. Each series gets a row where one begins.
with chosen as (
    select series.*
    from store.series as series
    where series.source = $source and series.is_summed = $is_summed and series.series_id between $lowest and $highest
),

-- All that came earlier is summed into one day, which only opens the running total.
counted as (
    select
        counts.series_id,
        counts.measure,
        greatest(counts.date, $since - 1) as date,
        cast(sum(counts.count) as bigint) as daily,
        sum(counts.reported) > 0 as is_reported,
        sum(counts.partial) > 0 as is_partial,
        sum(case when counts.part <> 'all' then counts.present else 0 end) > 0 as is_listed
    from store.counts as counts
    semi join chosen on counts.series_id = chosen.series_id
    where counts.series_id between $lowest and $highest and counts.as_of <= $as_of
    group by counts.series_id, counts.measure, greatest(counts.date, $since - 1)
    having sum(counts.present) > 0
),

starts as (
    select
        counted.series_id,
        counted.measure,
        min(counted.date) as date
    from counted
    where counted.is_listed
    group by counted.series_id, counted.measure
),

days as (
    select
        counted.* exclude (counted.is_listed),
        counted.date - 1 as covered_to
    from counted
    union all
    select
        starts.series_id,
        starts.measure,
        greatest(covered.first_date, starts.date) as date,
        0 as daily,
        true as is_reported,
        false as is_partial,
        covered.last_date as covered_to
    from starts
    inner join chosen on starts.series_id = chosen.series_id
    inner join covered on starts.date <= covered.last_date
    where
        not list_has_any(covered.lacks, [chosen.disease, starts.measure])
        and chosen.disease = coalesce(covered.disease, chosen.disease)
        and (
            covered.covers is null or list_has_any(covered.covers, [chosen.region_id, left(chosen.region_id, 5)])
            -- A health region is summed only where its towns are covered.
            or ($is_summed and contains(array_to_string(covered.covers, ' '), left(chosen.region_id, 5)))
        )
)

select
    days.series_id,
    days.measure,
    cast(days.date - date '1970-01-01' as integer) as day,
    days.daily,
    days.is_reported,
    days.is_partial,
    cast(days.covered_to - date '1970-01-01' as integer) as covered_to
from days
