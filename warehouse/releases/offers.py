"""Offering files as a release: whether they are new, and the record of each offer."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import cast

import duckdb
import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ... import sql
from ...core.days import to_date, to_day
from ...core.errors import FileError
from ...core.files import checksum, digest
from ...core.regions import Gazetteer
from ...core.series import NO_DAY
from ...sources.quality import Size
from ...sources.reading.table import Options
from ...sources.registry import SOURCES, code_digest, whole_tables
from ...sources.release import AGE, Release, stamp
from .. import schema
from ..published import registered, scalar
from . import contents
from .observations import Observations

MAX_LISTED_ROWS = 1000


@dataclass(frozen=True)
class Offer:
    """Some files offered as a release. `digest` covers their bytes and the options, and `reading` the options and
    the readers' code."""

    source: str
    reader: str
    as_of: date
    paths: Sequence[Path]
    checksums: Sequence[str] = ()
    digest: str = ""
    reading: str = ""


def make_offer(offer: Offer, options: Options) -> Offer:
    """The offer with its checksums. A file given twice counts once. HDX's file names are part of their meaning."""
    if offer.as_of > date.today() + timedelta(days=1):
        raise FileError(f"{offer.paths[0].name} would be a release of {offer.as_of}, in the future. Pass --as-of.")
    try:
        paths = whole_tables(offer.paths)
        files = {(checksum(path), stamp(path.name)[1] if offer.reader == "hdx" else ""): path for path in paths}
    except OSError as error:
        raise FileError(f"{error.filename} cannot be read: {error.strerror}.") from None
    sums = [key[0] for key in files]
    digests = digest(sorted(files), options), digest(code_digest(), options)
    return Offer(offer.source, offer.reader, offer.as_of, list(files.values()), sums, *digests)


def own_offer(offer: Offer, release: Release) -> Offer:
    """A file that dates its own releases offers each by its content, so that adding one stores only that one."""
    if not release.as_of:
        return offer
    content = int(pd.util.hash_pandas_object(release.counts, index=False).to_numpy().sum())
    return replace(offer, as_of=release.as_of, digest=digest(release.as_of, content, sorted(release.regions.items())))


def stored_as(db: DuckDBPyConnection, offer: Offer) -> tuple[date, bool] | None:
    """If the same bytes are in force on the offer's date: their own date, and whether today's readers read them."""
    query = """
        with parts as (
            select parts.*, releases.digest, releases.reader_digest,
                row_number() over (partition by parts.part order by parts.as_of desc, parts.release_id desc) as age
            from store.parts as parts inner join store.releases as releases using (release_id)
            where parts.source = $source and parts.as_of <= $as_of
        )
        select as_of, reader_digest is not distinct from $reader from parts where digest = $digest
        group by release_id, as_of, reader_digest having max(age) = 1"""
    keys = {"source": offer.source, "as_of": offer.as_of, "digest": offer.digest, "reader": offer.reading}
    return next(iter(db.execute(query, keys).fetchall()), None)


def retracted_as(db: DuckDBPyConnection, offer: Offer, is_dated: bool) -> int | None:
    """The number of a retracted release of the same files, which a refresh must not bring back."""
    query = """select max(release_id) from store.releases
        where status = 'retracted' and source = ? and digest = ? and (as_of = ? or not ?)"""
    return cast(int | None, scalar(db, query, [offer.source, offer.digest, offer.as_of, is_dated]))


def is_dataset(db: DuckDBPyConnection, source: str) -> bool:
    """Whether a stored source is a user's own. One named sinan is told by its parts, which name no disease."""
    if source != "sinan":
        return source not in SOURCES or source == "csv"
    return bool(scalar(db, "select exists (from store.parts where source = ? and disease is null)", [source]))


def gazetteer(db: DuckDBPyConnection) -> Gazetteer:
    query = "select distinct region_id from store.regions "
    query += " where source in ('population', 'territory') and level = 'municipality'"
    return Gazetteer(key for (key,) in db.execute(query).fetchall())


def sizes_before(db: DuckDBPyConnection, offer: Offer) -> dict[str, Size]:
    query = """select part, size, all_rows, first_notified, last_notified from store.parts
        where source = ? and as_of <= ?
        qualify row_number() over (partition by part order by as_of desc, release_id desc) = 1"""
    return {
        name: Size(size, rows, first and (to_day(first), to_day(last)))
        for name, size, rows, first, last in db.execute(query, [offer.source, offer.as_of]).fetchall()
    }


def record(db: DuckDBPyConnection, run_id: int, offer: Offer, release: Release | None, reason: str | None) -> int:
    """Add the row in `releases`, rejected if there is a reason, with the lines left out. Returns its id."""
    release_id = int(scalar(db, "select coalesce(max(release_id), 0) + 1 from store.releases"))
    files = release.files if release else []
    db.execute(
        "insert into store.releases values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0, ?, null)",
        [
            *(release_id, run_id, offer.source, offer.as_of, "rejected" if reason else "accepted", reason),
            *([path.name for path in offer.paths], list(offer.checksums), offer.digest),
            *(sum(file.rows_read for file in files), sum(file.rows_rejected for file in files)),
            offer.reading,
        ],
    )
    if lines := [row for file in files for row in file.rejected][: MAX_LISTED_ROWS if reason else None]:
        with registered(db, lines=pd.DataFrame(lines)):
            db.execute("insert into store.rejected_rows select ?, file, line, reason from lines", [release_id])
    return release_id


def store(db: DuckDBPyConnection, release_id: int, offer: Offer, release: Release) -> int:
    """Make an accepted release the one in force from its date. Returns how many stored counts it changed."""
    parts = [*release.repeated, *release.parts]
    contents.shelve_replaced(db, offer.source, offer.as_of, [part.name for part in parts], offer.digest)
    contents.put_regions(db, offer.source, offer.as_of, release.regions.values())
    changed = _store_counts(db, offer, release) if len(release.counts) else 0
    for part in parts:
        year = [to_date(day) for day in part.year] if part.year else [None, None]
        row = [release_id, offer.source, offer.as_of, part.name, part.size, to_date(part.last_day), *year]
        sums = [own for path, own in zip(offer.paths, offer.checksums, strict=False) if _is_among(path, part.files)]
        row += [part.drawn and to_date(part.drawn), list(part.undated), sums, list(part.lacks)]
        row += [part.disease, part.rows, None if part.covers is None else list(part.covers)]
        row += [to_date(day) for day in part.notified] if part.notified else [None, None]
        row += [part.last_entered and to_date(part.last_entered)]
        db.execute(f"insert into store.parts values ({', '.join('?' * len(row))})", row)
    for table in (table for table, facts in release.facts.items() if facts):
        with registered(db, facts=pa.Table.from_pylist(release.facts[table])):
            db.execute(f"insert into store.{table} by name select *, ? as release_id from facts", [release_id])
    db.execute("update store.releases set rows_changed = ? where release_id = ?", [changed, release_id])
    return changed


def _is_among(path: Path, tables: Sequence[str]) -> bool:
    """A table in an archive or a workbook is named `file [member]`."""
    return any(name == path.name or name.startswith(f"{path.name} [") for name in tables)


def _store_counts(db: DuckDBPyConnection, offer: Offer, release: Release) -> int:
    counts = release.counts
    entered = counts.entered.to_numpy("int32")
    incoming = pa.table(
        {
            name: pa.array(counts[name])
            for name in ("disease", "region_id", "measure", "part", "count", "reported", "partial")
        }
        | {
            "date": pa.array(counts.day.to_numpy("int32")).view(pa.date32()),
            "entered": pa.array(entered, mask=entered == NO_DAY).view(pa.date32()),
        }
    )
    with registered(db, incoming=incoming):
        db.execute(
            """insert into store.series (series_id, source, disease, region_id, age_group)
            select (select coalesce(max(series_id), 0) from store.series)
                + row_number() over (order by age_group nulls first, disease, len(region_id) > 5, region_id), $source, *
            from (select split_part(name, $age, 1) as disease, region_id,
                    nullif(split_part(name, $age, 2), '') as age_group
                from (select distinct disease::varchar as name, region_id::varchar as region_id from incoming)
                except select disease, region_id, age_group from store.series where source = $source)""",
            {"source": offer.source, "age": AGE},
        )
        if contents.has_counts(db, offer.source):
            parts = [part.name for part in release.parts]
            return contents.put_counts(db, offer.source, offer.as_of, parts, sql.staging("incoming_counts"))
    return _store_first_counts(db, offer, incoming, counts.disease.array)


def _store_first_counts(db: DuckDBPyConnection, offer: Offer, incoming: pa.Table, disease: pd.Categorical) -> int:
    """With nothing to compare them to, they go in a disease at a time. Sorting all of SRAG would spill to disk."""
    names, changed = [name.partition(AGE) for name in disease.categories], 0
    for code in sorted(range(len(names)), key=lambda k: names[k][::-1]):  # as the series are numbered
        with registered(db, incoming=(rows := incoming.filter(disease.codes == code))):
            contents.add_counts(db, offer.as_of, f"({sql.staging('incoming_counts')})", source=offer.source)
        changed += 0 if names[code][1] else len(rows)
    return changed


@contextmanager
def preview(offer: Offer, releases: Sequence[Release]) -> Iterator[DuckDBPyConnection]:
    """The last release's observations, through the same SQL as in a warehouse, without touching one."""
    with closing(duckdb.connect(config={**schema.OFFLINE, "temp_directory": ""})) as db:
        db.execute("set enable_progress_bar = false")
        schema.migrate(db, 0)
        store(db, 1, offer, releases[-1])
        Observations(db, offer.source, is_summed=False).update()
        db.execute(f"create view observations as {schema.current_query('observations')}")
        yield db
