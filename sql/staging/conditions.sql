-- What holds for $source's series at its release of $as_of. What is new since the release before is ranked.
with summaries as (
    select
        summaries.*,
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
            case when summaries.series_id = min(summaries.series_id) over () then 'seen' end
        ]) as kind
    from summaries
),

earlier as (
    select
        conditions.series_id,
        conditions.kind
    from store.conditions as conditions
    inner join store.series as series on conditions.series_id = series.series_id
    where series.source = $source and conditions.as_of < $as_of and conditions.to_run = 2147483647
    qualify conditions.as_of = max(conditions.as_of) over ()
),

judged as (
    select
        holding.*,
        holding.level in ('country', 'state') as is_wide,
        earlier.kind is null and holding.kind <> 'seen'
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
    left join earlier on holding.series_id = earlier.series_id and holding.kind = earlier.kind
    where holding.kind is not null
),

chosen as (
    select
        judged.*,
        judged.is_news and row_number() over (
            partition by judged.is_news, judged.is_wide
            order by judged.urgency desc, judged.last_week desc, judged.series_id asc, judged.kind asc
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
                order by chosen.urgency desc, chosen.last_week desc, chosen.series_id asc, chosen.kind asc
            )
    end as integer) as rank,
    chosen.last_week as cases_last_week,
    chosen.p_rising,
    chosen.intensity
from chosen
