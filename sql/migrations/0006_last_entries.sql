-- For a case list's year: the last day on which one of its rows was entered, stray dates aside. It is null where the
-- files have no entry dates. A year that is already stored gets the latest day that this can have been.
alter table store.parts add column last_entered date;
alter table store.retracted_parts add column last_entered date;

update store.parts set last_entered = drawn_on - 1;
update store.retracted_parts set last_entered = drawn_on - 1;
