"""Offering files as a release: whether they are new, and the record of each offer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import cast

import pandas as pd
from duckdb import DuckDBPyConnection

from ...core.days import to_date, to_day
from ...core.errors import FileError
from ...core.files import checksum, digest
from ...sources.counting.edges import year_end
from ...sources.extent import Extent, in_force
from ...sources.own.diseases import named_in
from ...sources.reading.table import Context, Options
from ...sources.registry import code_digest, date_of, whole_tables
from ...sources.release import CUT, Release, stamp
from ..published import registered, scalar
from ..schema import literal
from . import exports

MAX_LISTED_ROWS = 1000
ALWAYS_READ = 2
"""Of a list whose years are not judged apart, the last so many say whether it is national."""


@dataclass(frozen=True)
class Offer:
    """Some files offered as a release. `digest` covers their bytes and the options, and `reading` the options and
    the readers' code. `is_dated` if the user gave `as_of`, and `is_meant` with --allow-smaller."""

    source: str
    reader: str
    as_of: date
    paths: Sequence[Path]
    is_dated: bool = False
    is_meant: bool = False
    checksums: Sequence[str] = ()
    digest: str = ""
    reading: str = ""

    @property
    def is_same(self) -> str:
        """The condition for the stored releases of these bytes and options."""
        files = f"list_sort(checksums) = [{', '.join(map(literal, sorted(self.checksums)))}]"
        return f"source = {literal(self.source)} and if(has_options, digest = '{self.digest}', {files})"


def make_offer(offer: Offer, options: Options) -> Offer:
    """The offer with its checksums. A file given twice counts once. HDX's file names are part of their meaning."""
    if offer.as_of > date.today() + timedelta(days=1):
        name = offer.paths[0].name if offer.paths else "It"
        raise FileError(f"{name} would be a release of {offer.as_of}, in the future. Pass --as-of.")
    try:
        paths = whole_tables(offer.paths)
        files = {(checksum(path), stamp(path.name)[1] if offer.reader == "hdx" else ""): path for path in paths}
    except OSError as error:
        raise FileError(f"{error.filename} cannot be read: {error.strerror}.") from None
    used = {name: value for name, value in vars(options).items() if value}  # so that a new option changes no digest
    digests = {"digest": digest(sorted(files), used), "reading": digest(code_digest(), used)}
    return replace(offer, paths=list(files.values()), checksums=[key[0] for key in files], **digests)  # type: ignore[arg-type]


def own_offer(offer: Offer, release: Release) -> Offer:
    """A file that dates its own releases offers each by its content, so that adding one stores only that one."""
    if not release.as_of:
        return offer
    content = int(pd.util.hash_pandas_object(release.counts.drop(columns=CUT), index=False).to_numpy().sum())
    return replace(offer, as_of=release.as_of, digest=digest(release.as_of, content, sorted(release.regions.items())))


def extents(offer: Offer, release: Release, release_id: int) -> list[Extent]:
    """Those that the reader found, with what is known of their files."""
    found = []
    for part in release.parts:
        files = {
            own: path
            for path, own in zip(offer.paths, offer.checksums, strict=True)
            # A table in an archive or a workbook is named `file [member]`.
            if not part.span or any(name == path.name or name.startswith(f"{path.name} [") for name in part.files)
        }
        dates = [day for path in files.values() if (day := date_of(path, offer.reader)) and part.allows(day)]
        stated = offer.as_of if offer.is_dated or release.as_of else max(dates, default=None)
        if offer.is_meant and part.span and part.last_day >= part.last_entered:  # so no later case is to count
            end = year_end(part.last_entered)
            part = replace(part, onsets=(part.onsets[0], end), notified=(part.notified[0], max(part.notified[1], end)))
        found.append(
            replace(
                part,
                files=part.files or tuple(path.name for path in offer.paths),
                checksums=() if release.as_of or part.is_slot else tuple(sorted(files)),
                stated=to_day(stated) if stated else None,
                written=max(path.stat().st_mtime for path in files.values()) / 86400 if files else 0,
                is_meant=offer.is_meant,
                release_id=release_id,
                as_of=to_day(offer.as_of),
            )
        )
    return found


def _in_force(db: DuckDBPyConnection, offer: Offer) -> dict[Extent, tuple[bool, ...]]:
    """On the offer's date. For each: if all of it counts, if it is of these bytes, and if today's code read it."""
    query = f"select release_id, {offer.is_same}, reader_digest is not distinct from ? from store.releases"
    releases = {row[0]: row[1:] for row in db.execute(query, [offer.reading]).fetchall()}
    standing = in_force(exports.stored(db, offer.source), to_day(offer.as_of))
    return {own: (not newer, *releases[own.release_id]) for own, newer in standing.items()}


def stored_as(db: DuckDBPyConnection, offer: Offer) -> tuple[Offer, bool] | None:
    """If the same bytes are in force on the offer's date: the offer as it was made, and if nothing is to do."""
    for own, (_, is_same, is_read) in reversed(_in_force(db, offer).items()):
        if is_same:
            then = replace(offer, as_of=to_date(own.as_of), is_meant=offer.is_meant or own.is_meant)
            return then, is_read and then.is_meant == own.is_meant
    return None


def was_stored(db: DuckDBPyConnection, offer: Offer, release_id: int) -> bool:
    """Whether a release that gives no count only repeats the bytes of another."""
    query = f"""select count(*) > 1 and not exists (from store.exports where release_id = ? and is_live)
        from store.releases where status = 'accepted' and {offer.is_same}"""
    return bool(scalar(db, query, [release_id]))


def unchanged_files(db: DuckDBPyConnection, offer: Offer) -> dict[Path, list[Extent]]:
    """The offer's files of a list that are in force whole, each with its exports. They need no reading."""
    standing, paths = _in_force(db, offer), dict(zip(offer.checksums, offer.paths, strict=True))
    lists = sorted((own for own in standing if own.span), key=lambda own: -own.last_day)
    same = [
        own
        for age, own in enumerate(lists)
        if all(standing[own][::2]) and set(own.checksums) <= set(paths) and (own.disease or age >= ALWAYS_READ)
    ]
    held = {path: [own for own in lists if key in own.checksums] for key, path in paths.items()}
    unchanged = {path: own for path, own in held.items() if own and set(own) <= set(same)}
    return unchanged if len(unchanged) < len(held) else {}


def retracted_as(db: DuckDBPyConnection, offer: Offer, is_dated: bool) -> int | None:
    """The number of a retracted release of the same files, which a refresh must not bring back."""
    query = f"""select max(release_id) from store.releases
        where status = 'retracted' and {offer.is_same} and (as_of = ? or not ?)"""
    return cast(int | None, scalar(db, query, [offer.as_of, is_dated]))


def towns(db: DuckDBPyConnection) -> set[str]:
    query = "select distinct region_id from store.regions "
    query += " where source in ('population', 'territory') and level = 'municipality'"
    return {key for (key,) in db.execute(query).fetchall()}


def context(db: DuckDBPyConnection, source: str, released: date | None) -> Context:
    """What the warehouse knows that a file may not say. A stored dataset keeps its disease, whatever its name."""
    query = "select distinct disease from store.series semi join store.stretches using (series_id) where source = ?"
    held = [name for (name,) in db.execute(query, [source]).fetchall()]
    return Context(released, towns(db), held or named_in(source))


def record(db: DuckDBPyConnection, run_id: int, offer: Offer, release: Release | None, reason: str | None) -> int:
    """Add the row in `releases`, rejected if there is a reason, with the lines left out. Returns its id."""
    release_id = int(scalar(db, "select coalesce(max(release_id), 0) + 1 from store.releases"))
    files = release.files if release else []
    db.execute(
        "insert into store.releases values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0, ?, null, true)",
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
