-- For a case list's year: the last day on which one of its rows was entered, stray dates aside. It is null without
-- entry dates. A year that is already stored has none until it is read again: its `drawn_on` may be far later.
alter table store.parts add column last_entered date;
alter table store.retracted_parts add column last_entered date;
