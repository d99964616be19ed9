-- What holds for $source's series at release $release, of $as_of. `standing` has the same from the runs before.
-- What has not been told since it began to hold is ranked, unless it is too small or there are too many.
with summaries as (
    select
        summaries.*,
        series.region_id || ' ' || series.disease as place,
        round(coalesce(summaries.epi_week_corrected, summaries.epi_week_cases)) as last_week
    from store.summaries as summaries
    inner join store.series as series on summaries.series_id = series.series_id
    where series.source = $source and series.age_group is null and summaries.to_run = 2147483647
),

headline as (
    select
        shown.series_id,
        shown.result_id,
        shown.method,
        results.trend is not null as is_call,
        coalesce(shown.releases = in_force.releases, false) as is_current,
        coalesce(results.variant = configured.variant, true) as is_standard
    from store.publications as shown
    semi join summaries on shown.series_id = summaries.series_id
    inner join store.results as results on shown.result_id = results.result_id
    inner join in_force on shown.series_id = in_force.series_id
    left join configured on shown.method = configured.method
    where
        shown.role in ('estimate', 'forecast') and shown.to_run = 2147483647
        and shown.method in ('clean', 'kalman', 'cori', 'ensemble')
),

incidents as (
    select headline.series_id
    from headline
    inner join store.incidents as found on headline.result_id = found.result_id
    inner join summaries on headline.series_id = summaries.series_id
    where found.measure = 'cases' and found.end_date > summaries.source_last_date - 7
),

-- Only this release's own results can judge a series: not an earlier one's, and not an experiment's.
-- Nor can a week that is mostly our own estimate.
evidence as (
    select
        summaries.series_id,
        $is_whole or count(*) filter (where headline.method = 'clean' and headline.is_current) > 0 as has_counts,
        coalesce(list_contains(list_append($unsound, 'late_parts'), any_value(summaries.flag)), false)
            as is_doubted,
        has_counts and not is_doubted as has_level,
        case
            when is_doubted then false
            when count(*) filter (where headline.is_call) = 0 then has_level
            else coalesce(bool_and(headline.is_standard) filter (where headline.is_call and headline.is_current), false)
        end as has_trend
    from summaries
    left join headline on summaries.series_id = headline.series_id
    group by summaries.series_id
),

judged_now as (
    select
        summaries.series_id,
        summaries.last_week as cases_last_week,
        summaries.p_rising,
        summaries.intensity,
        unnest([
            case when evidence.has_trend and summaries.trend = 'rising' then 'became_rising' end,
            case when evidence.has_level and summaries.intensity in ('high', 'very_high') then 'reached_high' end,
            case when evidence.has_level and summaries.intensity = 'very_high' then 'reached_very_high' end,
            case
                when evidence.has_counts and summaries.series_id in (select incidents.series_id from incidents)
                    then 'incident'
            end,
            -- One row stands for the release, so that a quiet one is on record too.
            case when summaries.place = min(summaries.place) over () then 'seen' end
        ]) as kind
    from summaries
    inner join evidence on summaries.series_id = evidence.series_id
),

-- Counting back from the last release, a condition has as many rows as there are releases until its first break.
spells as (
    select
        standing.series_id,
        standing.kind,
        standing.as_of,
        standing.rank,
        dense_rank() over (order by standing.as_of desc)
        = row_number() over (partition by standing.series_id, standing.kind order by standing.as_of desc) as is_unbroken
    from standing
    where standing.as_of < $as_of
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

-- What cannot be judged yet holds as it last did, so it is neither news nor a break.
holding as (
    select
        judged_now.series_id,
        judged_now.kind,
        judged_now.cases_last_week,
        judged_now.p_rising,
        judged_now.intensity,
        told.kind is null and judged_now.kind <> 'seen'
        and (judged_now.cases_last_week >= $min_cases or judged_now.kind = 'incident')
        and not (judged_now.kind = 'reached_high' and judged_now.intensity = 'very_high') as is_news,
        $release as release_id
    from judged_now
    left join told on judged_now.series_id = told.series_id and judged_now.kind = told.kind
    where judged_now.kind is not null
    union all
    select
        standing.series_id,
        standing.kind,
        standing.cases_last_week,
        standing.p_rising,
        standing.intensity,
        standing.as_of = $as_of and standing.rank is not null as is_news,
        case when is_news then standing.release_id else $release end as release_id
    from standing
    inner join evidence on standing.series_id = evidence.series_id
    where
        standing.as_of = (select max(latest.as_of) from standing as latest) and standing.kind <> 'seen'
        and not case standing.kind
            when 'became_rising' then evidence.has_trend
            when 'incident' then evidence.has_counts
            else evidence.has_level
        end
),

-- A rise from a high level comes first, then either alone, then incidents; within each, the most cases.
placed as (
    select
        holding.*,
        summaries.place,
        summaries.level in ('country', 'state') as is_wide,
        case
            when holding.kind = 'incident' then 0
            else count(*) filter (where holding.kind in ('became_rising', 'reached_high'))
                over (partition by holding.series_id)
        end as urgency
    from holding
    inner join summaries on holding.series_id = summaries.series_id
),

chosen as (
    select
        placed.*,
        placed.is_news and row_number() over (
            partition by placed.is_news, placed.is_wide
            order by placed.urgency desc, placed.cases_last_week desc, placed.place asc, placed.kind asc
        ) <= case when placed.is_wide then $states else $below_state end as is_alert
    from placed
)

select
    chosen.series_id,
    cast($as_of as date) as as_of,
    chosen.kind,
    cast(case
        when chosen.is_alert
            then row_number() over (
                partition by chosen.is_alert
                order by chosen.urgency desc, chosen.cases_last_week desc, chosen.place asc, chosen.kind asc
            )
    end as integer) as rank,
    chosen.cases_last_week,
    chosen.p_rising,
    chosen.intensity,
    chosen.release_id
from chosen
