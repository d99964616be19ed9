"""Files or a data frame through the same readers, checks and SQL as in a warehouse, without touching one."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd
from duckdb import DuckDBPyConnection

from ..core.errors import FileError
from ..core.settings import Settings
from ..sources import quality, registry
from ..sources.reading.table import Context, Options
from ..sources.release import Release
from . import schema
from .releases import admission, offers
from .releases.offers import Offer

MAX_LINES_SHOWN = 20


def read(
    source: str,
    given: Sequence[Path] | pd.DataFrame,
    options: Options,
    as_of: date | None,
    settings: Settings,
    warn: Callable[[str], None],
    towns: Collection[str] = (),
) -> list[tuple[Offer, Release]]:
    """The releases up to a date. Raises `FileError` for what `ingest` would refuse."""
    is_frame = isinstance(given, pd.DataFrame)
    offer = offers.make_offer(
        Offer(source, source, as_of or date.today(), () if is_frame else given, bool(as_of)), options
    )
    releases = registry.read_files(source, [given] if is_frame else offer.paths, options, Context(as_of, towns))
    if as_of and not (releases := [release for release in releases if (release.as_of or as_of) <= as_of]):
        raise FileError(f"These rows date their own releases, and have none as early as {as_of}.")
    for release in releases:
        outcomes = quality.judge(release, settings.validation, as_of)
        if blocking := [outcome for outcome in outcomes if outcome.blocks]:
            raise FileError(f"{blocking[0].example}.")
    rejected = [row for file in release.files for row in file.rejected]
    for row in rejected[:MAX_LINES_SHOWN]:
        warn(f"{row}. The row is left out.")
    if (more := len(rejected) - MAX_LINES_SHOWN) > 0:
        warn(f"{more:,} more rows are left out. After `ingest`, rejected_rows lists them all.")
    for outcome in (own for own in outcomes if not own.passed and own.check != "rejected_rows"):
        warn(f"{outcome.example}{f' ({outcome.check}: {outcome.count:,} in all)' if outcome.count > 1 else ''}.")
    if caveat := quality.partial_places(release):
        warn(caveat)
    if options.states and not len(release.counts):
        raise FileError(f"These files have nothing for {', '.join(options.states)}, which the setting `states` names.")
    offer = replace(offer, as_of=as_of or registry.release_date(offer.paths, source, release) or offer.as_of)
    return [(offers.own_offer(offer, release), release) for release in releases]


def stored(releases: Sequence[tuple[Offer, Release]], settings: Settings) -> DuckDBPyConnection:
    """A database in memory that holds them. Of the published tables, it has only `regions`."""
    db = duckdb.connect(config={**schema.OFFLINE, "temp_directory": ""})
    db.execute("set enable_progress_bar = false")
    schema.migrate(db, 0)
    db.execute(f"create view regions as {schema.current_query('regions')}")
    for offer, release in releases:
        outcomes = admission.store(db, offers.record(db, 1, offer, release, None), offer, release, settings)
        if blocking := [outcome for outcome in outcomes if outcome.blocks]:
            raise FileError(f"{blocking[0].example}.")
    return db
