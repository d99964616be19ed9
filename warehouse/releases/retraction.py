"""Taking a release back, and putting it back. Its content waits on a shelf, so no file is needed for either."""

from datetime import date

from duckdb import DuckDBPyConnection

from ...core.errors import UsageError, unknown
from ...core.regions import Region
from . import contents, coverage, exports
from .contents import ACCEPTED, REGION_COLUMNS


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
    before = exports.stored(db, source)
    contents.shelve_regions(db, source, as_of)
    db.execute(
        "update store.releases set status = ?, reason = ?, retracted_in = ? where release_id = ?",
        ["retracted", reason, run_id, release_id] if is_retracted else ["accepted", None, None, release_id],
    )
    after = exports.stored(db, source)
    if len({(own.disease is None, own.span is None) for own in after}) > 1:
        raise UsageError(f"{source} would hold two kinds of data, which are never blended. Retract the other.")
    if before != after:
        contents.change(db, source, before, after, {})
    coverage.update(db, source)
    _restore_regions(db, source, as_of)
    return source, as_of


def _restore_regions(db: DuckDBPyConnection, source: str, as_of: date) -> None:
    """As the releases of that date that are left have them."""
    query = f"""select {REGION_COLUMNS} from (select release_id {ACCEPTED} and as_of = $as_of)
        left join store.shelved_regions using (release_id)
        qualify row_number() over (partition by region_id order by release_id desc) = 1"""
    rows = db.execute(query, {"source": source, "as_of": as_of}).fetchall()
    if all(row[0] for row in rows):
        contents.put_regions(db, source, as_of, [Region(*row) for row in rows], anew=True)
