-- The observations, ready to be read. warehouse/releases fills these three tables from store.counts.
-- One row is a day with a count and, in a case list, the days without a case that follow it: `days` in all.
-- The releases from known_from on, and before known_until, give it so. It also stands for `weeks` epidemiological
-- weeks from its own on, of which the first has the total `weekly` and the others none.
-- It repeats its series' names, since a filter or a join on them is then twice as fast.
create table store.stretches (
    series_id integer not null,
    source varchar not null,
    disease varchar not null,
    region_id varchar not null,
    age_group varchar,
    measure varchar not null,
    date date not null,
    days smallint not null,
    daily bigint not null,
    cumulative bigint not null,
    is_partial boolean not null,
    is_reported boolean not null,
    weeks tinyint not null,
    weekly bigint not null,
    is_week_reported boolean not null,
    known_from date not null,
    known_until date
);

create table store.revisions (
    series_id integer not null,
    measure varchar not null,
    date date not null,
    as_of date not null,
    change bigint not null
);

-- Each release date that those two hold, with a digest of what it changed.
create table store.stretched (
    source varchar not null,
    is_summed boolean not null,
    as_of date not null,
    digest varchar not null
);

-- A nowcast's weekly totals. Only the last four have an interval. `is_open` while late reports are still due.
create table store.corrected_weeks (
    result_id bigint not null,
    measure varchar not null,
    week_end date not null,
    median double not null,
    lower double,
    upper double,
    is_open boolean not null
);

insert into store.corrected_weeks
select
    made.result_id,
    made.measure,
    made.target_date as week_end,
    made.quantiles[12] as median,
    made.quantiles[2] as lower,
    made.quantiles[22] as upper,
    made.is_nowcast as is_open
from store.quantiles as made
inner join store.results as results on made.result_id = results.result_id
where
    results.method = 'nowcast'
    and made.result_id in (
        select shown.result_id from store.publications as shown
        where shown.role = 'forecast'
    );

-- A week is whole if its Saturday lies from whole_from to whole_to.
-- `uneven_weeks` lack days, or hold an earlier week's.
create table store.reaches (
    series_id integer not null,
    measure varchar not null,
    whole_from date not null,
    whole_to date not null,
    uneven_weeks date[]
);

-- The two leaderboards, as each run shows them. warehouse/summaries/leaderboards.py fills them.
create table store.skill (
    source varchar,
    disease varchar,
    level varchar,
    measure varchar,
    target varchar,
    horizon integer,
    method varchar,
    n bigint,
    n_scored bigint,
    wis double,
    relative_wis double,
    relative_log_wis double,
    mean_absolute_error double,
    mean_percentage_error double,
    mean_absolute_percentage_error double,
    sd_percentage_error double,
    bias double,
    coverage_50 double,
    coverage_95 double,
    share_real_releases double,
    from_run integer not null,
    to_run integer not null default 2147483647
);

create table store.skill_by_size (
    source varchar,
    disease varchar,
    town_size varchar,
    measure varchar,
    horizon integer,
    method varchar,
    towns bigint,
    n bigint,
    relative_wis double,
    mean_absolute_error double,
    coverage_50 double,
    coverage_95 double,
    from_run integer not null,
    to_run integer not null default 2147483647
);

-- noqa: disable=AM04
-- A release holds every year of its files. Format 2 left out those that it had no need to read again.
-- Accepted releases that share a date are left alone, since the one that was replaced has those years on no shelf.
create temp table every_part as
select * from store.parts
union all
select * from store.retracted_parts;

create temp table repeated as
select
    every_part.*,
    later.release_id as later_id,
    later.as_of as later_as_of,
    later.status
from store.releases as later
inner join every_part
    on later.source = every_part.source and later.as_of >= every_part.as_of
where
    later.release_id >= every_part.release_id and later.status <> 'rejected' and every_part.year_start is not null
    and not exists (
        select 1 from store.releases as other
        where
            other.source = later.source and other.as_of = later.as_of and other.release_id <> later.release_id
            and other.status = 'accepted' and later.status = 'accepted'
    )
qualify
    row_number() over (
        partition by later.release_id, every_part.part order by every_part.as_of desc, every_part.release_id desc
    ) = 1
    and every_part.as_of < later.as_of
    and len(every_part.checksums) > 0 and list_has_all(later.checksums, every_part.checksums);

-- A retracted release's counts wait on the shelf, so the years that it repeated must be there too.
insert into store.shelved_counts
select shelved.* replace (repeated.later_id as release_id)
from repeated
inner join store.shelved_counts as shelved on repeated.release_id = shelved.release_id and repeated.part = shelved.part
where repeated.status = 'retracted'
union all
select
    repeated.later_id,
    counts.series_id,
    counts.measure,
    counts.part,
    counts.date,
    counts.entered,
    sum(counts.count) as count,
    sum(counts.present) as present,
    sum(counts.reported) as reported,
    sum(counts.partial) as partial
from repeated
anti join store.shelved_counts as shelved on repeated.release_id = shelved.release_id and repeated.part = shelved.part
inner join store.series as series on repeated.source = series.source and not series.is_summed
inner join store.counts as counts
    on series.series_id = counts.series_id and repeated.part = counts.part and repeated.as_of >= counts.as_of
where repeated.status = 'retracted'
group by all
having sum(counts.present) <> 0 or sum(counts.count) <> 0;

insert into store.parts
select * exclude (later_id, later_as_of, status) replace (later_id as release_id, later_as_of as as_of)
from repeated
where status = 'accepted';

insert into store.retracted_parts
select * exclude (later_id, later_as_of, status) replace (later_id as release_id, later_as_of as as_of)
from repeated
where status = 'retracted';

drop table repeated;
drop table every_part;

-- Format 1 had its trend in the summary alone. Summaries are now worked out from the results.
update store.results as results
set trend = summaries.trend
from store.publications as shown, store.summaries as summaries
where
    results.result_id = shown.result_id and shown.series_id = summaries.series_id
    and shown.role = 'estimate' and shown.method = 'cori' and shown.to_run = 2147483647
    and summaries.to_run = 2147483647 and summaries.p_rising is null and summaries.trend <> 'unclear';

-- The record of what held at each release, of which store.conditions shows the alerts.
create table store.findings as
select
    conditions.*,
    (
        select max(releases.release_id) from store.releases as releases
        where releases.source = series.source and releases.as_of = conditions.as_of and releases.status = 'accepted'
    ) as release_id
from store.conditions as conditions
inner join store.series as series on conditions.series_id = series.series_id
where conditions.to_run = 2147483647;

alter table store.findings alter column to_run set default 2147483647;
-- For a latest result, the date of the release that it was last found to hold for. For it and for a live forecast,
-- the releases that gave its series' counts then.
alter table store.publications add column as_of date;
alter table store.publications add column releases integer[];

-- A result counts as made from the releases that had been stored when it was, with their latest date its own.
create temp table stored_by as
with moments as (
    select distinct
        series.source,
        results.run_id,
        results.as_of
    from store.results as results
    inner join store.series as series on results.series_id = series.series_id
),

every_part as (
    select
        parts.source,
        parts.part,
        parts.as_of,
        parts.release_id,
        releases.run_id,
        releases.retracted_in
    from (
        select * from store.parts
        union all
        select * from store.retracted_parts
    ) as parts
    inner join store.releases as releases on parts.release_id = releases.release_id
),

holders as (
    select
        moments.source,
        moments.run_id,
        moments.as_of,
        every_part.source as holding,
        arg_max(every_part.release_id, (every_part.as_of, every_part.release_id)) as release_id
    from moments
    inner join every_part
        on
            (every_part.source = 'territory' and every_part.part = 'health regions')
            or (moments.source = every_part.source and moments.as_of >= every_part.as_of)
    where every_part.run_id <= moments.run_id and coalesce(every_part.retracted_in > moments.run_id, true)
    group by moments.source, moments.run_id, moments.as_of, every_part.source, every_part.part
)

select
    holders.source,
    holders.run_id,
    holders.as_of,
    list_sort(list(distinct holders.release_id) filter (where holders.holding <> 'territory')) as own,
    list_sort(list(distinct holders.release_id) filter (where holders.holding = 'territory')) as territory
from holders
group by holders.source, holders.run_id, holders.as_of;

update store.publications as shown
set
    as_of = case when shown.role <> 'record' then results.as_of end,
    releases = case when series.is_summed then list_concat(stored_by.own, stored_by.territory) else stored_by.own end
from store.results as results, store.series as series, stored_by
where
    shown.result_id = results.result_id and shown.series_id = series.series_id
    and series.source = stored_by.source and results.run_id = stored_by.run_id and results.as_of = stored_by.as_of
    and shown.role <> 'backtest' and (shown.role <> 'record' or results.is_live);

drop table stored_by;

-- A cache, of what each source's published rows were last worked out from.
create table store.digests (
    source varchar not null,
    inputs varchar not null,
    code varchar not null,
    is_whole boolean not null
);

delete from store.meta
where key like 'refreshed:%';

-- Each alert that is or was to be sent, once. `item` names it in the receipts, so one sent already needs none.
create table store.outbox (
    item varchar,
    series_id integer not null,
    as_of date not null,
    kind varchar not null,
    is_sent boolean not null
);

insert into store.outbox
select distinct
    null as item,
    series_id,
    as_of,
    kind,
    true as is_sent
from store.conditions
where rank is not null;

-- A cleaning's account of its last four weeks of cases. `underlying` is `expected` without its reporting incidents.
-- `doubted` is the least that a suspect zero would lack. Only the last week has those two, and a flag.
create table store.latest_weeks (
    result_id bigint not null,
    week_end date not null,
    reporting varchar not null,
    reported double not null,
    expected double,
    lower double,
    upper double,
    underlying double,
    doubted double,
    flag varchar
);

alter table store.series_states add column week_end date;
alter table store.summaries add column week_end date;
alter table store.summaries add column reporting varchar;
alter table store.summaries add column flag varchar;
