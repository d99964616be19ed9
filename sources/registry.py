"""The sources by name. A new one costs its module and a line here."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from pathlib import Path

import pandas as pd

from ..core.days import to_date
from ..core.errors import UsageError, unknown
from ..core.files import digest, is_parquet_folder, pieces_of
from ..core.settings import Settings
from . import built_in, own, states
from .download.client import Downloader, served_on
from .own.advice import suggestion
from .publishers import brasilio, hdx, population, ses_rs, sinan, srag, srag_discovery, territory, who
from .reading.opening import read_tables
from .reading.table import Context, Layout, Options, Table, WrongLayout
from .release import Release, stamp

SIMULATED_MARK = "README-simulated.txt"
"""The demo leaves this beside its files, so that they cannot be taken for real ones."""


@dataclass(frozen=True)
class Source:
    """`stale_after_days` is how old a live source's last count may be. A source that has ended has none.

    If an optional source cannot be downloaded, that is only a warning. Where the files of one `has_own_dates`, each is
    written at its own time, and is dated by its server or its entries if its name has no date. `is_export` tells a
    header that is plainly this source's, where two share their essential columns.
    """

    layout: Layout
    read: Callable[[Iterable[Table]], list[Release]]
    download: Callable[[Downloader, Settings], None] | None = None
    stale_after_days: int | None = None
    has_ended: bool = False
    is_optional: bool = False
    has_own_dates: bool = False
    is_export: Callable[[Sequence[str]], bool] | None = None


SOURCES = {
    "population": Source(population.LAYOUT, population.read, population.download),
    "territory": Source(territory.LAYOUT, territory.read, territory.download, is_optional=True),
    "ses_rs": Source(ses_rs.LAYOUT, ses_rs.read, ses_rs.download, has_ended=True),
    "brasilio": Source(brasilio.LAYOUT, brasilio.read, brasilio.download, has_ended=True),
    "hdx": Source(hdx.LAYOUT, hdx.read, hdx.download, has_ended=True),
    "srag": Source(srag.LAYOUT, srag.read, srag_discovery.download, stale_after_days=21, is_export=srag.is_export),
    "sinan": Source(
        sinan.LAYOUT, sinan.read, sinan.download, stale_after_days=49, has_own_dates=True, is_export=sinan.is_export
    ),
    "who": Source(who.LAYOUT, who.read, who.download, stale_after_days=60),
    "csv": Source(own.LAYOUT, own.read),
}


REFERENCES = ("population", "territory")
"""The sources that hold no counts."""
_OF_CSV = ("columns", "weeks_dated", "line_list", "absent", "where", "age_unit", "sum_over")


def source_named(name: str) -> Source:
    if name not in SOURCES:
        raise unknown("source", name, SOURCES)
    return SOURCES[name]


def check_dataset_name(name: str) -> None:
    if name != "csv" and (name in (*SOURCES, "built_in") or not re.fullmatch(r"\w[\w .-]{0,63}", name)):
        raise UsageError(
            f"A dataset's name, or --name, takes letters, digits, spaces and .-_, and no source's: not {name!r}."
        )


def with_states(source: str, options: Options, settings: Settings) -> Options:
    """With the states that the home is kept to. Reference data is kept for all of Brazil."""
    return replace(options, states=() if source in REFERENCES else settings.states)


def read_files(
    source: str, paths: Sequence[Path | pd.DataFrame], options: Options | None = None, context: Context | None = None
) -> list[Release]:
    """The releases in some files: one, unless they have an `as_of` column. Raises `FileError`."""
    reader, context = source_named(source), context or Context()
    options = options or Options()
    _check_options(source, options)
    layout, name = reader.layout.given(options), "FILE"

    def tables() -> Iterator[Table]:
        nonlocal name
        for path in paths:
            name, stated = (str(path), date_of(path, source)) if isinstance(path, Path) else (name, None)
            known = replace(context, released=context.released or stated, path=path, is_from_name=not context.released)
            yield from (replace(table, context=known) for table in read_tables(path, layout, options))

    try:
        releases = reader.read(tables())
    except WrongLayout as error:
        raise WrongLayout(f"{error} {_hint(source, name, error, options)}") from None
    return [states.kept_to(release, options.states) for release in releases]


def _check_options(source: str, options: Options) -> None:
    names = {"csv": (), "sinan": _OF_CSV, "srag": (*_OF_CSV, "disease")}.get(source, (*_OF_CSV, "region", "disease"))
    if used := next((name for name in names if getattr(options, name)), None):
        raise UsageError(f"--{used.removesuffix('s').replace('_', '-')} is for the source csv, and not for {source}.")


def _hint(source: str, file: str, error: WrongLayout, options: Options) -> str:
    """Whose file it is, or else how to read it."""
    for name, other in SOURCES.items():
        if name != source and any(
            other.is_export(row) if other.is_export else not other.layout.lacks(row) for row in error.rows
        ):
            command = shlex.join(["epiduck", "check", name, file])
            return f"It looks like a file of the source {name}, not {source}. Try: {command}"
    return suggestion(file, error, options) if source == "csv" and error.header else f"Is it a {source} file?"


@cache
def code_digest() -> str:
    """A digest of the readers' source, so that a mended reader gets to read files that are already stored."""
    return digest(*(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))), built_in.facts_digest())


def date_of(path: Path, source: str) -> date | None:
    """The stamp in a file's name or, where each of a source's is written at its own time, the server's date."""
    return stamp(path.name)[0] or (served_on(path) if source_named(source).has_own_dates else None)


def release_date(paths: Sequence[Path], source: str, release: Release | None = None) -> date | None:
    """The latest of the files' dates, unless their content is later. Then, or if none has one, it is today or, for a
    source that `has_own_dates`, the last day that they speak for. Unread, they have one only if each file has."""
    dates = [date_of(path, source) for path in paths]
    stated = max(filter(None, dates), default=None)
    if release is None:
        return stated if all(dates) else None
    parts = (*release.parts, *release.repeated)
    if source_named(source).has_own_dates and parts:
        ends = [to_date(max(own.last_entered, own.last_day + (own.last_day > own.last_entered))) for own in parts]
        return stated if stated and all(dates) else min(max([*ends, stated or date.min]), date.today())
    return stated if stated and all(own.allows(stated) for own in parts) else date.today()


def batches(source: str, paths: Sequence[Path]) -> list[list[Path]]:
    """The files as releases by their own dates: one for each disease, unless their names or server give one date.

    Under another disease's later date, a list would seem to have stopped being typed.
    """
    by_disease: dict[tuple[str, ...], list[Path]] = {}
    for path in whole_tables(paths):
        by_disease.setdefault(tuple(sinan.diseases_named(path.name)), []).append(path)
    if not source_named(source).has_own_dates or any(len(named) != 1 for named in by_disease):
        return [list(paths)]
    by_date: dict[object, list[Path]] = {}
    for named, files in sorted(by_disease.items()):
        by_date.setdefault(release_date(files, source) or named, []).extend(files)
    return list(by_date.values())


def is_simulated(path: Path) -> bool:
    return (path.parent / SIMULATED_MARK).exists()


def whole_tables(paths: Iterable[Path]) -> list[Path]:
    """With a Parquet folder in place of its pieces, where all of those are given."""
    given = list(paths)
    folders = {path.parent for path in given if is_parquet_folder(path.parent)}
    whole = {folder for folder in folders if set(pieces_of(folder)) <= set(given)}
    return list(dict.fromkeys(path.parent if path.parent in whole else path for path in given))


def files_by_release(candidates: Iterable[Path]) -> list[list[Path]]:
    """Some files as releases, oldest first. A name that comes again with a later stamp starts a new one."""
    found = (path for path in whole_tables(candidates) if path.is_file() or is_parquet_folder(path))
    paths = [path for path in found if not path.name.startswith((".", "~$")) and not _is_companion(path)]
    releases: list[dict[str, Path]] = []
    by_stamp: dict[date, dict[str, Path]] = {}
    for path in sorted(paths):
        day, rest = stamp(path.name)
        by_stamp.setdefault(day or date.max, {})[rest] = path
    for _, files in sorted(by_stamp.items()):
        stems = [{name.split(".")[0].strip(" -_()") for name in own} for own in (files, *releases[-1:])]
        if not releases or stems[0] & stems[1]:
            releases.append({})
        releases[-1] |= files
    return [sorted(files.values()) for files in releases]


def _is_companion(path: Path) -> bool:
    name = path.name.lower()
    if name.endswith(".json"):  # boundaries and populations come as JSON, and so does a download's record
        return path.parent.name not in REFERENCES or path.with_suffix("").exists()
    return name.endswith((".md", ".pdf", "sums", "thumbs.db", "desktop.ini")) or name.startswith(("readme", "licen"))
