-- A cleaning, and the ensemble, say what has happened up to the last whole epidemiological week.
alter table store.results add column epi_week_end date;
alter table store.results add column p_rose_6w double;
alter table store.results add column p_rose_3w double;
alter table store.results add column recent_trend varchar;
alter table store.results add column corrected_epi_week double;

-- One more row accounts for that week, beside the four that end on the last report.
alter table store.latest_weeks add column is_epi_week boolean default false;

-- The settled outcome of a recent trend: the factor by which the line through six weeks, and three, changed.
create table store.recent_scores (
    result_id bigint not null,
    change_6w double not null,
    change_3w double not null,
    from_run integer not null,
    to_run integer not null default 2147483647
);

alter table store.summaries add column p_rose_6w double;
alter table store.summaries add column p_rose_3w double;
alter table store.summaries add column recent_trend varchar;
alter table store.summaries add column epi_week_end date;
alter table store.summaries add column epi_week_cases bigint;
alter table store.summaries add column epi_week_corrected double;
alter table store.summaries add column cases_year bigint;
alter table store.summaries add column deaths_year bigint;
alter table store.summaries add column deaths_8w bigint;
alter table store.summaries add column icu_8w bigint;
alter table store.summaries add column cases_4w bigint;
alter table store.summaries add column positives_4w bigint;
alter table store.summaries add column awaited_4w bigint;
alter table store.summaries add column share_of_positives double;

-- Earlier runs knew a whole week's cases only where their last seven days were one.
update store.summaries set
    epi_week_end = coalesce(week_end, last_date) - cast((dayofweek(coalesce(week_end, last_date)) + 1) % 7 as integer),
    epi_week_cases = case when dayofweek(coalesce(week_end, last_date)) = 6 then cases_last_week end,
    epi_week_corrected = case when dayofweek(coalesce(week_end, last_date)) = 6 then corrected_last_week end;

-- SRAG's years were read without these, so no row of them is not to be taken for none.
update store.parts set
    lacks = list_concat(lacks, [
        'adenovirus', 'awaited', 'icu', 'influenza_a', 'influenza_b', 'metapneumovirus', 'positives', 'rhinovirus'
    ])
where source = 'srag';

update store.retracted_parts set
    lacks = list_concat(lacks, [
        'adenovirus', 'awaited', 'icu', 'influenza_a', 'influenza_b', 'metapneumovirus', 'positives', 'rhinovirus'
    ])
where source = 'srag';
