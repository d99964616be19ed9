-- The readers' code that read a release, so that a mended reader reads it again.
alter table store.releases add column reader_digest varchar;
alter table store.releases add column retracted_in integer;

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

-- A series of one age group, which only the tables by age show, and one that is summed from municipalities.
alter table store.series add column age_group varchar;
alter table store.series add column is_summed boolean default false;

-- A summed series adds up its members' flags too.
alter table store.counts alter column present type smallint;
alter table store.counts alter column reported type smallint;
alter table store.counts alter column partial type smallint;

-- The diseases and measures that a line list's year cannot give, so that no row is not taken for no case.
alter table store.parts add column lacks varchar[];

-- Reference data, by the release that brought them.
create table store.populations (
    release_id integer not null,
    region_id varchar not null,
    year integer not null,
    population bigint not null
);

create table store.members (
    release_id integer not null,
    region_id varchar not null,
    health_region_id varchar not null,
    health_macroregion_id varchar not null
);

create table store.boundaries (
    release_id integer not null,
    region_id varchar not null,
    geojson varchar not null
);

insert into store.populations
select
    max(parts.release_id) as release_id,
    regions.region_id,
    2020 as year,
    regions.population
from store.regions as regions
inner join store.parts as parts on regions.source = parts.source and regions.as_of = parts.as_of
where regions.source = 'population' and regions.population is not null
group by regions.as_of, regions.region_id, regions.population;

-- The populations and the health regions' members that are in force.
create table store.people (
    region_id varchar not null,
    year integer not null,
    population bigint not null
);

insert into store.people
select
    region_id,
    2020 as year,
    arg_max(population, (source = 'population', as_of)) as population
from store.regions
where source in ('population', 'built_in') and population is not null
group by region_id;

create table store.territory (
    region_id varchar not null,
    health_region_id varchar not null,
    health_macroregion_id varchar not null
);

alter table store.summaries add column intensity varchar;

-- The lower limits of the four upper levels of intensity, as weekly cases at the latest population.
create table store.thresholds (
    series_id integer not null,
    first_date date not null,
    last_date date not null,
    weeks integer not null,
    low double not null,
    moderate double not null,
    high double not null,
    very_high double not null,
    population bigint,
    from_run integer not null,
    to_run integer not null default 2147483647
);

create table store.usual_weeks (
    series_id integer not null,
    epi_week integer not null,
    lower double not null,
    median double not null,
    upper double not null,
    from_run integer not null,
    to_run integer not null default 2147483647
);

-- What held for a series at each release. `rank` is set where it is new, and worth an alert.
create table store.conditions (
    series_id integer not null,
    as_of date not null,
    kind varchar not null,
    rank integer,
    cases_last_week double,
    p_rising double,
    intensity varchar,
    from_run integer not null,
    to_run integer not null default 2147483647
);

-- A digest of the releases and the code behind a forecast, by which a rebuilt one is known to be out of date.
alter table store.results add column inputs varchar;

-- The role `record` holds the forecasts made live, and those rebuilt with the configured settings. No experiment
-- displaces them there.
insert into store.publications
select
    results.result_id,
    'record' as role,
    results.series_id,
    results.method,
    results.origin_date,
    results.run_id as from_run,
    2147483647 as to_run
from store.results as results
where
    results.is_live and results.status <> 'failed'
    and results.result_id in (
        select shown.result_id from store.publications as shown
        where shown.role = 'backtest'
    );

-- The whole content of a release that is not in force, because it was retracted or replaced on its own date.
create table store.shelved_counts (
    release_id integer not null,
    series_id integer not null,
    measure varchar not null,
    part varchar not null,
    date date not null,
    entered date,
    count bigint not null,
    present smallint not null,
    reported smallint not null,
    partial smallint not null
);

create table store.shelved_regions (
    release_id integer not null,
    region_id varchar not null,
    name varchar not null,
    level varchar not null,
    parent_id varchar,
    population bigint
);

create table store.retracted_parts as
select
    release_id,
    source,
    as_of,
    part,
    size,
    last_date,
    year_start,
    year_end,
    drawn_on,
    undated,
    checksums,
    lacks
from store.parts
where false;

-- Every method's Rt and fitted curves share two tables, so that a new method needs none of its own.
insert into store.rt_days by name
select
    block_id,
    date,
    rt,
    is_reliable,
    is_nowcast
from store.sir_tv_days
union all
select
    block_id,
    date,
    rt,
    is_reliable,
    is_nowcast
from store.sird_days
union all
select
    block_id,
    date,
    rt,
    is_reliable,
    is_nowcast
from store.asir_days;

create table store.fitted_days (
    block_id bigint not null,
    date date not null,
    measure varchar not null,
    observed double,
    fitted double
);

insert into store.fitted_days
select
    block_id,
    date,
    'cases' as measure,
    observed_cases as observed,
    fitted_cases as fitted
from store.sir_tv_days
union all
select
    block_id,
    date,
    'cases' as measure,
    observed_cases as observed,
    fitted_cases as fitted
from store.sird_days
union all
select
    block_id,
    date,
    'deaths' as measure,
    observed_deaths as observed,
    fitted_deaths as fitted
from store.sird_days
where fitted_deaths is not null
union all
select
    block_id,
    date,
    'active' as measure,
    infectious as observed,
    fitted_active as fitted
from store.asir_days
union all
select
    block_id,
    date,
    'cases' as measure,
    observed_cases as observed,
    fitted_cases as fitted
from store.sir_wave_days;

drop table store.sir_wave_days;
alter table store.sir_tv_days drop column observed_cases;
alter table store.sir_tv_days drop column fitted_cases;
alter table store.sird_days drop column observed_cases;
alter table store.sird_days drop column fitted_cases;
alter table store.sird_days drop column observed_deaths;
