-- For a case list's year: the last day on which its files took in a row, stray dates aside. It is null where the
-- files have no entry dates, and in years stored before this column until they are read again.
alter table store.parts add column last_entered date;
alter table store.retracted_parts add column last_entered date;
