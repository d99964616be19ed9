-- The readers' code that read a release, so that a mended reader reads it again.
alter table store.releases add column reader_digest varchar;

-- For a line list's year: the day on which it was drawn from its database, each "disease measure" whose entry dates
-- do not say when it became known, and the checksums of the files that it came from.
alter table store.parts add column drawn_on date;
alter table store.parts add column undated varchar[];
alter table store.parts add column checksums varchar[];

create temp table last_entries as
select
    series.source,
    counts.as_of,
    max(counts.entered) + 1 as drawn_on
from store.counts as counts
inner join store.series as series on counts.series_id = series.series_id
where counts.measure = 'cases' and counts.count > 0
group by series.source, counts.as_of;

update store.parts set drawn_on = (
    select least(max(last_entries.drawn_on), parts.as_of + 1)
    from last_entries
    where last_entries.source = parts.source and last_entries.as_of <= parts.as_of
    having max(last_entries.drawn_on) is not null
);

drop table last_entries;

-- Format 1 dated a virus by its case's entry, which is weeks before it is known.
update store.parts
set undated = ['covid19 cases', 'covid19 deaths', 'influenza cases', 'influenza deaths', 'rsv cases', 'rsv deaths']
where source = 'srag';

-- A result's daily rows are kept in blocks of days, and a block that a new release leaves as it was is kept once.
-- `digest` covers the block's series, table and values. Each result of format 1 is one block.
create table store.blocks (
    result_id bigint not null,
    block_id bigint not null,
    digest ubigint
);

insert into store.blocks (result_id, block_id)
select
    result_id,
    result_id as block_id
from store.results
where origin_date is null and status = 'ok';

alter table store.cori_days rename to rt_days;
alter table store.rt_days rename column result_id to block_id;
alter table store.cleaned_days rename column result_id to block_id;
alter table store.sir_tv_days rename column result_id to block_id;
alter table store.sird_days rename column result_id to block_id;
alter table store.asir_days rename column result_id to block_id;
alter table store.sir_wave_days rename column result_id to block_id;

alter table store.results add column p_rising double;
alter table store.results add column trend varchar;

alter table store.summaries add column rt_method varchar;
alter table store.summaries add column p_rising double;
alter table store.summaries add column trend varchar;

-- Format 1 worked its trend out when it was read. Its runs go on showing what they showed.
update store.summaries set
    rt_method = case when rt is not null then 'cori' end,
    trend = case
        when is_frozen or not coalesce(is_reliable, false) or rt_date < last_date - 21 then 'unclear'
        when rt_lower > 1 and rt >= 1.05 then 'rising'
        when rt_upper < 1 and rt <= 0.95 then 'falling'
        when corrected_last_week is not null and rt >= 1.05 and rt * pow(rt_lower / rt, 0.43) > 1 then 'rising'
        when corrected_last_week is not null and rt <= 0.95 and rt * pow(rt_upper / rt, 0.43) < 1 then 'falling'
        when rt_lower >= 0.8 and rt_upper <= 1.25 then 'stable'
        else 'unclear'
    end;

create table store.incidents (
    result_id bigint not null,
    measure varchar not null,
    start_date date not null,
    end_date date not null,
    kind varchar not null,
    size bigint not null,
    action varchar not null
);

create table store.weights (
    result_id bigint not null,
    measure varchar not null,
    member varchar not null,
    weight double not null
);

-- The outcome of a trend call, again whenever it is revised.
create table store.trend_scores (
    result_id bigint not null,
    cases_before bigint not null,
    cases_after bigint not null,
    is_provisional boolean not null,
    from_run integer not null,
    to_run integer not null default 2147483647
);
