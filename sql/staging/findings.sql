-- What holds for $source's series at its release of $as_of. `earlier` has the same for the releases before.
-- What has not been told since it began to hold is ranked, unless it is too small or there are too many.
with summaries as (
    select
        summaries.*,
        series.region_id || ' ' || series.disease as place,
        round(coalesce(summaries.corrected_last_week, summaries.cases_last_week)) as last_week
    from store.summaries as summaries
    inner join store.series as series on summaries.series_id = series.series_id
    where series.source = $source and series.age_group is null and summaries.to_run = 2147483647
),

incidents as (
    select shown.series_id
    from store.publications as shown
    inner join store.incidents as found on shown.result_id = found.result_id
    inner join summaries on shown.series_id = summaries.series_id
    where
        shown.role = 'estimate' and shown.to_run = 2147483647
        and found.measure = 'cases' and found.end_date > summaries.source_last_date - 7
),

holding as (
    select
        summaries.*,
        unnest([
            case when summaries.trend = 'rising' then 'became_rising' end,
            case when summaries.intensity in ('high', 'very_high') then 'reached_high' end,
            case when summaries.intensity = 'very_high' then 'reached_very_high' end,
            case when summaries.series_id in (select incidents.series_id from incidents) then 'incident' end,
            -- One row stands for the release, so that a quiet one is on record too.
            case when summaries.place = min(summaries.place) over () then 'seen' end
        ]) as kind
    from summaries
),

-- Counting back from the last release, a condition has as many rows as there are releases until its first break.
spells as (
    select
        earlier.series_id,
        earlier.kind,
        earlier.as_of,
        earlier.rank,
        dense_rank() over (order by earlier.as_of desc)
        = row_number() over (partition by earlier.series_id, earlier.kind order by earlier.as_of desc) as is_unbroken
    from earlier
),

-- To say that a level is very high is also to say that it is high.
told as (
    select distinct
        spells.series_id,
        spells.kind
    from spells
    inner join spells as alerted on spells.series_id = alerted.series_id and spells.as_of = alerted.as_of
    where
        spells.is_unbroken and alerted.rank is not null
        and (alerted.kind = spells.kind or (alerted.kind = 'reached_very_high' and spells.kind = 'reached_high'))
),

judged as (
    select
        holding.*,
        holding.level in ('country', 'state') as is_wide,
        told.kind is null and holding.kind <> 'seen'
        and (holding.last_week >= $min_cases or holding.kind = 'incident')
        and not (holding.kind = 'reached_high' and holding.intensity = 'very_high') as is_news,
        -- A rise from a high level comes first, then either alone, then incidents; within each, the most cases.
        case
            when holding.kind = 'incident' then 0
            else
                cast(holding.trend = 'rising' as integer)
                + cast(coalesce(holding.intensity in ('high', 'very_high'), false) as integer)
        end as urgency
    from holding
    left join told on holding.series_id = told.series_id and holding.kind = told.kind
    where holding.kind is not null
),

chosen as (
    select
        judged.*,
        judged.is_news and row_number() over (
            partition by judged.is_news, judged.is_wide
            order by judged.urgency desc, judged.last_week desc, judged.place asc, judged.kind asc
        ) <= case when judged.is_wide then $states else $below_state end as is_alert
    from judged
)

select
    chosen.series_id,
    cast($as_of as date) as as_of,
    chosen.kind,
    cast(case
        when chosen.is_alert
            then row_number() over (
                partition by chosen.is_alert
                order by chosen.urgency desc, chosen.last_week desc, chosen.place asc, chosen.kind asc
            )
    end as integer) as rank,
    chosen.last_week as cases_last_week,
    chosen.p_rising,
    chosen.intensity
from chosen
