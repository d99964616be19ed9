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

alter table store.reaches add column unsettled_weeks date[];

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
