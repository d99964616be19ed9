-- A dataset can no longer have the name of the source sinan. Only that source's files name their disease.
-- noqa: disable=LT14
create temp table renamed as
select
    'sinan' as source,
    'sinan_dataset' as new_name
where coalesce(
    (select bool_and(disease is null) from store.parts where source = 'sinan'),
    (select bool_and(disease is null) from store.retracted_parts where source = 'sinan')
);

update store.digests set source = new_name from renamed where digests.source = renamed.source;
update store.parts set source = new_name from renamed where parts.source = renamed.source;
update store.quality set source = new_name from renamed where quality.source = renamed.source;
update store.regions set source = new_name from renamed where regions.source = renamed.source;
update store.releases set source = new_name from renamed where releases.source = renamed.source;
update store.retracted_parts set source = new_name from renamed where retracted_parts.source = renamed.source;
update store.series set source = new_name from renamed where series.source = renamed.source;
update store.skill set source = new_name from renamed where skill.source = renamed.source;
update store.skill_by_size set source = new_name from renamed where skill_by_size.source = renamed.source;
update store.sources set source = new_name from renamed where sources.source = renamed.source;
update store.stretched set source = new_name from renamed where stretched.source = renamed.source;
update store.stretches set source = new_name from renamed where stretches.source = renamed.source;
update store.meta set key = 'summed:' || new_name from renamed where key = 'summed:' || source;
update store.outbox set item = new_name || substr(item, 6) from renamed where starts_with(item, source || ' ');
drop table renamed;
-- noqa: enable=LT14

-- A digest no longer spells out the options that are not in use. The earlier ones cannot be made again, so those
-- releases are known by their files. A file that dates its own releases gave each a digest of its content, which holds.
alter table store.releases add column has_options boolean default true;

update store.releases set has_options = false
where (run_id, source, checksums) in (
    select (own.run_id, own.source, own.checksums) from store.releases as own
    group by own.run_id, own.source, own.checksums
    having count(*) = 1
);

alter table store.reaches rename to series_coverage;

-- One row per export of an accepted or a retracted release. sources/extent.py describes the columns, whose days count
-- from 1970. `is_live` while it gives some of today's counts.
create table store.exports (
    source varchar not null, release_id integer not null, as_of integer not null, name varchar not null,
    size bigint not null, last_day integer not null, files varchar[], checksums varchar[], is_slot boolean,
    disease varchar, onsets integer[], notified integer[], span integer[], covers varchar[], lacks varchar[],
    undated varchar[], places varchar[], kinds varchar[], weekly_from integer[], last_entered integer,
    last_closed integer, drawn integer, settled_to integer, stated integer, written double, drops_discarded boolean,
    is_closed_only boolean, is_meant boolean, is_live boolean
);

-- What the exports in force on each release date add up to. warehouse/releases/coverage.py fills both tables.
-- For a case list, the stretches of days that it speaks for. Counts after `settled_to` lack late entries.
create table store.coverage (
    source varchar not null, as_of date not null, disease varchar, first_date date not null, last_date date not null,
    settled_to date, drawn_on date, covers varchar[], lacks varchar[], undated varchar[]
);

-- For a table, each disease and measure whose rows are weeks, and the date from which that shows.
create table store.weekly (
    source varchar not null, as_of date not null, disease varchar not null, measure varchar not null,
    since date not null
);

alter table store.series_coverage add column unsettled_weeks date[];

-- Days from its cases' onset to a count's date, and to their notification.
alter table store.counts add column since_onset smallint default 0;
alter table store.counts add column to_notified smallint default 0;
alter table store.shelved_counts add column since_onset smallint default 0;
alter table store.shelved_counts add column to_notified smallint default 0;

-- The rest finds the extents of what is stored already. Each still takes the place of the last of its name.
create temp table held as
with parts as (
    select * from store.parts
    union all
    select * from store.retracted_parts
),

-- A release that was replaced on its own date, or retracted, has its counts on the shelf.
changes as (
    select
        series.source,
        series.disease,
        own.measure,
        own.part,
        own.as_of,
        own.release_id,
        own.date - date '1970-01-01' as day,
        sum(own.present) as present,
        sum(own.reported) as reported,
        max(own.entered) filter (where own.count > 0) - date '1970-01-01' as entered
    from (
        select * from store.counts
        union all by name
        select * from store.shelved_counts
    ) as own
    inner join store.series as series on own.series_id = series.series_id
    where series.age_group is null and not series.is_summed
    group by all
)

select
    parts.release_id,
    parts.part,
    changes.disease,
    changes.measure,
    changes.day,
    sum(changes.reported) > 0 as is_reported,
    max(changes.entered) as entered
from parts
inner join changes on parts.source = changes.source and parts.part = changes.part
where parts.release_id = changes.release_id or parts.as_of >= changes.as_of
group by all
having sum(changes.present) > 0;

insert into store.exports by name
with parts as (
    select
        own.*,
        own.year_start - date '1970-01-01' as first_day,
        own.year_end - date '1970-01-01' as end_day,
        own.last_date - date '1970-01-01' as last_day,
        own.drawn_on - date '1970-01-01' as drawn
    from (
        select * from store.parts
        union all
        select * from store.retracted_parts
    ) as own
),

kinds as (
    select
        release_id,
        part,
        disease,
        measure,
        min(day) as first_day,
        max(day) as last_day,
        max(entered) as entered,
        list(day order by day desc) filter (where is_reported) as days,
        list_position([(own - days[1]) % 7 = 0 for own in days], false) - 1 as run,  -- noqa: RF03
        case
            when run is null or run < 0 then days[-2] when run >= 4 then days[run - 3] else 1048576
        end as weekly_from
    from held
    group by release_id, part, disease, measure
),

found as (
    select
        release_id,
        part,
        min(first_day) as first_day,
        min(first_day) filter (where measure = 'cases') as first_onset,
        max(greatest(entered, last_day)) filter (where measure = 'cases') as last_entered,
        list(disease || ' ' || measure order by disease, measure) as kinds,
        list(weekly_from order by disease, measure) as weekly_from
    from kinds
    group by release_id, part
)

select
    parts.source,
    parts.release_id,
    parts.as_of - date '1970-01-01' as as_of,
    parts.part as name,
    parts.size,
    parts.last_day,
    releases.files,
    true as is_slot,
    parts.disease,
    parts.covers,
    parts.lacks,
    parts.undated,
    parts.drawn,
    parts.as_of - date '1970-01-01' as stated,
    case when parts.year_start is null then releases.checksums else parts.checksums end as checksums,
    case when parts.year_start is not null then [parts.first_day, parts.end_day] end as span,
    case when parts.year_start is null then found.kinds end as kinds,
    case when parts.year_start is null then found.weekly_from end as weekly_from,
    -- A list's year gives way to any export that has days from well inside it. One that is only the December of the
    -- next year's file goes with that year.
    case
        when parts.year_start is null then [coalesce(found.first_day, 0), parts.last_day]
        when parts.disease is null and found.first_onset > parts.end_day - 60 and exists (
            select 1 from parts as later
            where
                later.release_id = parts.release_id and later.first_day = parts.end_day + 1
                and later.checksums is not distinct from parts.checksums
        ) then [parts.end_day + 4, parts.end_day + 60]
        when least(parts.last_day, parts.end_day - 3) < parts.first_day + 3 then [parts.first_day, parts.first_day]
        else [parts.first_day + 3, least(parts.last_day, parts.end_day - 3)]
    end as onsets,
    case
        when parts.year_start is null then parts.last_day
        else coalesce(parts.last_entered - date '1970-01-01', least(found.last_entered, parts.drawn - 1), 0)
    end as last_entered
from parts
inner join store.releases as releases on parts.release_id = releases.release_id
left join found on parts.release_id = found.release_id and parts.part = found.part;

-- The shelf holds only what does not count on its own date.
delete from store.shelved_counts
where (release_id, part) in (
    select (max(parts.release_id), parts.part) from store.parts as parts
    group by parts.source, parts.as_of, parts.part
);

update store.counts set part = 'all'
where part in ('cases', 'deaths', 'recovered');

drop table held;
drop table store.parts;
drop table store.retracted_parts;

-- A cleaning has the one account of its series' recent weeks. `underlying` is the count that intensity goes by.
alter table store.results add column flag varchar;
alter table store.results add column reporting varchar;
alter table store.results add column underlying double;
alter table store.results add column has_trend boolean;
alter table store.results add column has_rt boolean;

-- Why a thin series gets few methods.
alter table store.summaries add column passed_over varchar;

-- The four weeks that end on the last report, of cases, and each epidemiological week that is estimated.
create table store.recent_weeks (
    result_id bigint not null, measure varchar not null, week_end date not null, is_epi_week boolean not null,
    reporting varchar, is_open boolean, reported double, expected double, lower double, upper double
);

-- The rest brings together what three tables had of those weeks. Only the summary knew of late towns.
create temp table shown as
select
    publications.result_id,
    publications.role,
    publications.method,
    publications.releases,
    publications.to_run = 2147483647 as is_latest,
    summaries.*  -- noqa: AM04
from store.publications as publications
inner join store.summaries as summaries
    on
        publications.series_id = summaries.series_id
        and publications.from_run < summaries.to_run and publications.to_run > summaries.from_run
where publications.role in ('estimate', 'forecast')
qualify row_number() over (
    partition by publications.result_id order by summaries.from_run desc, publications.from_run desc
) = 1;

update store.quantiles set flag = 'late_parts'
from shown
where quantiles.result_id = shown.result_id and shown.role = 'forecast' and shown.forecast_flag = 'late_parts';

update store.results set
    flag = shown.flag,
    reporting = shown.reporting,
    corrected_last_week = coalesce(shown.corrected_last_week, results.corrected_last_week),
    corrected_epi_week = shown.epi_week_corrected,
    underlying = if(shown.intensity is null, null, coalesce(shown.epi_week_corrected, shown.epi_week_cases)),
    has_trend = coalesce(shown.p_rising, shown.p_rose_6w) is not null or shown.flag is null,
    has_rt = shown.rt is not null or shown.flag is distinct from 'late_parts'
from shown
where results.result_id = shown.result_id and shown.method = 'clean';

update store.results set underlying = weeks.underlying
from store.latest_weeks as weeks
where
    results.result_id = weeks.result_id and weeks.is_epi_week and results.flag = 'incident' and results.underlying > 0;

insert into store.recent_weeks by name
select
    weeks.result_id,
    'cases' as measure,
    weeks.week_end,
    weeks.is_epi_week,
    coalesce(whole.reporting, weeks.reporting) as reporting,
    weeks.reported,
    coalesce(whole.corrected_last_week, weeks.expected) as expected,
    case when whole.result_id is null then weeks.lower end as lower,
    case when whole.result_id is null then weeks.upper end as upper
from store.latest_weeks as weeks
left join shown as whole
    on
        weeks.result_id = whole.result_id and weeks.week_end = whole.week_end and whole.flag = 'late_parts'
        and whole.corrected_last_week > weeks.expected + 1
where not weeks.is_epi_week;

insert into store.recent_weeks by name
with nowcasts as (
    select
        clean.result_id,
        weeks.* exclude (weeks.result_id)
    from shown as clean
    inner join shown as nowcast on clean.series_id = nowcast.series_id and clean.releases = nowcast.releases
    inner join store.results as results on nowcast.result_id = results.result_id
    inner join store.corrected_weeks as weeks on nowcast.result_id = weeks.result_id
    where
        clean.method = 'clean' and clean.is_latest and nowcast.is_latest
        and results.variant = 'default' and results.origin_date >= results.as_of
),

added_up as (
    select
        shown.result_id,
        'cases' as measure,
        shown.epi_week_end as week_end,
        round(shown.epi_week_corrected, 2) as median,
        true as is_open
    from shown
    left join nowcasts
        on
            shown.result_id = nowcasts.result_id and shown.epi_week_end = nowcasts.week_end
            and nowcasts.measure = 'cases'
    where
        shown.method = 'clean' and shown.level <> 'municipality'
        and (shown.flag = 'late_parts' or (shown.flag in ('late', 'few_reports') and nowcasts.median is not null))
        and shown.epi_week_corrected > greatest(shown.epi_week_cases, nowcasts.median + 1, 0)
)

select
    weeks.* exclude (weeks.median),  -- noqa: AM04
    weeks.median as expected,
    true as is_epi_week
from (
    select * from nowcasts
    union all by name
    select * from added_up
) as weeks
qualify row_number() over (partition by weeks.result_id, weeks.measure, weeks.week_end order by weeks.median desc) = 1;

drop table shown;
drop table store.latest_weeks;
drop table store.corrected_weeks;

-- A health region's day sums those of all its towns' rows.
alter table store.counts alter column present type integer;
alter table store.counts alter column reported type integer;
