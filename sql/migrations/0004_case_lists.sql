-- For a case list's year: its only disease, where each has files of its own; its rows, the discarded cases included;
-- its first and last day of notification; and the only places that it speaks for, if not all. A state among those
-- stands for all that is in it.
alter table store.parts add column disease varchar;
alter table store.parts add column all_rows bigint;
alter table store.parts add column covers varchar[];
alter table store.parts add column first_notified date;
alter table store.parts add column last_notified date;

alter table store.retracted_parts add column disease varchar;
alter table store.retracted_parts add column all_rows bigint;
alter table store.retracted_parts add column covers varchar[];
alter table store.retracted_parts add column first_notified date;
alter table store.retracted_parts add column last_notified date;
