"""Taking a release back, and putting it back. Its content waits on a shelf, so no file is needed for either."""

from datetime import date

from duckdb import DuckDBPyConnection

from ...core.errors import UsageError, unknown
from ...core.regions import Region
from ..published import scalar
from . import contents
from .contents import COUNT_COLUMNS, REGION_COLUMNS


def chosen(db: DuckDBPyConnection, target: str, as_of: date | None, undo: bool) -> list[int]:
    """From a release's number, or a source's name: its last release of a date, or without one all its releases."""
    rows = db.execute(
        "select release_id, source, as_of, status from store.releases order by release_id desc"
    ).fetchall()
    is_number = target.isdigit() and target not in {row[1] for row in rows}
    if not is_number and target not in {row[1] for row in rows}:
        raise unknown("source", target, {row[1] for row in rows})
    status = "retracted" if undo else "accepted"
    ids = [
        n
        for n, source, day, now in rows
        if target == (str(n) if is_number else source) and as_of in (None, day) and now == status
    ]
    if not ids:
        raise UsageError(f'No {status} release matches. List them with: epiduck sql "from releases"')
    return ids[:1] if as_of else ids


def set_retracted(
    db: DuckDBPyConnection, run_id: int, release_id: int, is_retracted: bool, reason: str | None
) -> tuple[str, date]:
    """Leave the counts as if only the other releases had been stored, or this one too. Returns its source and date."""
    source, as_of = db.execute(
        "select source, as_of from store.releases where release_id = ?", [release_id]
    ).fetchall()[0]
    tables = ("parts", "retracted_parts") if is_retracted else ("retracted_parts", "parts")
    parts = [
        name
        for (name,) in db.execute(f"select part from store.{tables[0]} where release_id = ?", [release_id]).fetchall()
    ]
    contents.shelve_replaced(db, source, as_of, parts)
    db.execute(f"insert into store.{tables[1]} from store.{tables[0]} where release_id = ?", [release_id])
    db.execute(f"delete from store.{tables[0]} where release_id = ?", [release_id])
    if scalar(db, "select count(distinct disease is null) from store.parts where source = ?", [source]) > 1:
        raise UsageError(f"{source} is both a source and a dataset, which are never blended. Retract the other.")
    holders = contents.in_force(db, source, as_of, parts)
    shelved = " or ".join(f"(release_id = {n} and list_contains({own!r}, part))" for n, own in holders.items())
    held = [part for own in holders.values() for part in own]
    wanted = f"""select {COUNT_COLUMNS} from store.shelved_counts where {shelved or "false"}
        union all from ({contents.counts_on("$as_of - 1")}) where not list_contains({held!r}::varchar[], part)"""
    contents.put_counts(db, source, as_of, parts, wanted)
    _restore_regions(db, source, as_of, max(holders, default=None))
    db.execute(
        "update store.releases set status = ?, reason = ?, retracted_in = ? where release_id = ?",
        ["retracted", reason, run_id, release_id] if is_retracted else ["accepted", None, None, release_id],
    )
    return source, as_of


def _restore_regions(db: DuckDBPyConnection, source: str, as_of: date, holder: int | None) -> None:
    """Unless a release with other parts shares the date, and has its own say."""
    others = "select count(*) from store.parts where source = ? and as_of = ?"
    if holder or not db.execute(others, [source, as_of]).fetchall()[0][0]:
        rows = db.execute(
            f"select {REGION_COLUMNS} from store.shelved_regions where release_id = ?", [holder]
        ).fetchall()
        contents.put_regions(db, source, as_of, [Region(*row) for row in rows], anew=True)
