"""A case list's stored years, as they bear on the files that are offered."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from ...core.days import to_date, to_day
from ...core.series import NO_DAY
from ...sources.counting.copies import COPY_SHARE
from ...sources.counting.years import EDGE_DAYS
from ...sources.release import Part, Release
from ..published import records, scalar
from .offers import Offer

ALWAYS_READ = 2
"""Of a list whose years are not judged apart, the last so many say whether it is national, and where it ends."""


class _Stored(NamedTuple):
    part: Part
    checksums: list[str]
    is_read: bool
    """Whether today's readers read it, with the offer's options."""


def _in_force(db: DuckDBPyConnection, offer: Offer) -> list[_Stored]:
    """On the offer's date, oldest first."""
    query = """select parts.*, reader_digest is not distinct from $reader as is_read
        from store.parts as parts inner join store.releases using (release_id)
        where parts.source = $source and parts.as_of <= $as_of and year_start is not null
        qualify row_number() over (partition by part order by parts.as_of desc, release_id desc) = 1 order by part"""
    keys, found = {"source": offer.source, "as_of": offer.as_of, "reader": offer.reading}, []
    for row in records(db, query, keys):
        part = Part(
            row["part"],
            row["size"],
            to_day(row["last_date"]),
            (to_day(row["year_start"]), to_day(row["year_end"])),
            drawn=row["drawn_on"] and to_day(row["drawn_on"]),
            undated=tuple(row["undated"] or ()),
            lacks=tuple(row["lacks"] or ()),
            disease=row["disease"],
            rows=row["all_rows"],
            covers=None if row["covers"] is None else tuple(row["covers"]),
            notified=row["first_notified"] and (to_day(row["first_notified"]), to_day(row["last_notified"])),
            last_entered=row["last_entered"] and to_day(row["last_entered"]),
        )
        found.append(_Stored(part, row["checksums"] or [], row["is_read"]))
    return found


def settled_files(db: DuckDBPyConnection, offer: Offer) -> dict[Path, list[Part]]:
    """The offer's files that only repeat years as they are in force, each with those years."""
    years, paths = _in_force(db, offer), dict(zip(offer.checksums, offer.paths, strict=True))
    same = {
        part.name: replace(part, files=tuple(paths[own].name for own in sums))
        for age, (part, sums, is_read) in enumerate(reversed(years))
        if is_read and set(sums) <= set(paths) and (part.disease or age >= ALWAYS_READ)
    }
    held = {path: [year.part.name for year in years if own in year.checksums] for own, path in paths.items()}
    settled = {path: [same[name] for name in own] for path, own in held.items() if own and set(own) <= set(same)}
    return settled if len(settled) < len(held) else {}


def absorbed(db: DuckDBPyConnection, offer: Offer, release: Release) -> list[Part]:
    """Stored years whose few cases the release holds under another year, each emptied so that none counts twice.

    A list that began in the last days of December is such a year, until it has grown.
    """
    names, found = {part.name for part in (*release.parts, *release.repeated)}, []
    day, count = release.counts.day.to_numpy(), release.counts["count"].to_numpy()
    for part in (year.part for year in _in_force(db, offer) if year.part.name not in names and year.part.size):
        assert part.year
        if count.sum(where=(day >= part.year[0]) & (day <= part.year[1])) >= COPY_SHARE * part.size:
            stored = _cases(db, offer, part)
            own = release.counts[(release.counts.measure == "cases") & (day <= stored.day.max())]
            cells = ["disease", "region_id", "day", "entered"]
            offered = own.astype(dict.fromkeys(cells[:2], object)).groupby(cells)["count"].sum()
            shared = np.minimum(*stored.set_index(cells)["count"].align(offered, join="left", fill_value=0))
            if shared.sum() >= COPY_SHARE * stored["count"].sum():
                found.append(replace(part, size=0, rows=None))
    return found


def _cases(db: DuckDBPyConnection, offer: Offer, part: Part) -> pd.DataFrame:
    query = f"""select disease, region_id, date - date '1970-01-01' as day,
            coalesce(entered - date '1970-01-01', {NO_DAY}) as entered, sum(count)::bigint as count
        from store.counts inner join store.series using (series_id)
        where source = ? and part = ? and as_of <= ? and measure = 'cases' and age_group is null and not is_summed
        group by all having sum(count) > 0"""
    return db.execute(query, [offer.source, part.name, offer.as_of]).df()


def misfits(db: DuckDBPyConnection, offer: Offer, release: Release) -> Iterator[str]:
    """Where a year that is about to be stored overlaps its neighbour, or starts later than it did."""
    before = {year.part.name: year.part for year in _in_force(db, offer)}
    after = before | {part.name: part for part in release.parts}
    for part in after.values():
        if not (part.notified and part.year and part.size):
            continue
        old, following = before.get(part.name), after.get(f"{int(part.name[:4]) + 1} {part.disease}")
        start = max(part.year[0], part.notified[0])
        if old and old.year and old.notified and start > max(old.year[0], old.notified[0]) + EDGE_DAYS:
            yield f"{part.name} now starts on {to_date(start)}, so its earlier cases are gone"
        if following and following.notified and following.notified[0] <= part.notified[1]:
            yield (
                f"{part.name} runs to {to_date(part.notified[1])} and {following.name} starts on "
                f"{to_date(following.notified[0])}, so those notified between may count twice. Export the first again, "
                "up to the day before the second"
            )


def set_back(db: DuckDBPyConnection, offer: Offer, release: Release) -> dict[str, str]:
    """The years about to give way to an older export, one with fewer rows whose entries end sooner, each in words.

    The entries of a file's other years count too, since they show how late it was exported.
    """
    before, found = {year.part.name: year.part for year in _in_force(db, offer)}, {}
    for part in release.parts:
        if not ((old := before.get(part.name)) and old.last_entered and part.files_entered):
            continue
        if part.files_entered < old.last_entered and (part.rows or part.size) < (old.rows or old.size):
            found[part.name] = (
                f"{part.name} was replaced by what looks like an older export: its entries end on "
                f"{to_date(part.files_entered)}, and those before it on {to_date(old.last_entered)}"
            )
    return found


def missing(db: DuckDBPyConnection, source: str) -> list[str]:
    """The years between a list's first and last that no release holds, and the days between two that it does."""
    query = """select disease, left(part, 4)::integer, size, year_end + 1,
            lead(left(part, 4)::integer) over own as following, lead(year_start) over own - 1
        from (from store.parts where source = ? and year_start is not null
            qualify row_number() over (partition by part order by as_of desc, release_id desc) = 1)
        window own as (partition by disease order by part) qualify following is not null order by all"""
    found = []
    for disease, year, size, first, following, last in db.execute(query, [source]).fetchall():
        gaps = [*map(str, range(year + 1, following))] or ([f"{first} to {last}"] if size and first <= last else [])
        found += [f"{gap} {disease}" if disease else gap for gap in gaps]
    return found


def outdated_by(db: DuckDBPyConnection, offer: Offer, release: Release) -> date | None:
    """The date of a later release that holds one of the same years."""
    query = "select max(as_of) from store.parts where source = ? and as_of > ? and list_contains(?, part)"
    later: date | None = scalar(db, query, [offer.source, offer.as_of, [part.name for part in release.parts]])
    return later
