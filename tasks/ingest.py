"""Tasks that bring a release in."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from prefect import task

from ..core import progress
from ..core.checks import Outcome
from ..core.days import to_date
from ..core.errors import DownloadError, FileError
from ..sources import quality, registry
from ..sources.download.client import Downloader, Remote, any_reachable
from ..sources.reading.table import Options, WrongLayout
from ..sources.release import Release
from ..warehouse.releases import admission, coverage, offers
from ..warehouse.releases.catalog import Catalog, stored_sources
from ..warehouse.releases.offers import Offer
from ..warehouse.storage.runs import Run
from . import own_suites, suites
from .base import PLAIN

log = logging.getLogger("epiduck")
_SPOKEN = (
    "rejected_rows",
    "missing_years",
    "week_dates",
    "assumed_disease",
    "age_groups",
    "stray_codes",
    "absent_rows",
    "damaged_file",
    "discarded_counted",
    "known_export",
    "later_notifications",
    "stray_disease",
    "town_names",
    "where_unmatched",
    "year_mistyped",
)
"""The warnings that are said aloud as well as recorded."""


def _can_do_without(source: str) -> bool:
    known = registry.SOURCES.get(source, registry.SOURCES["csv"])
    return known.is_optional or known.has_ended


@task(task_run_name="check the network", **PLAIN)
def is_online(run: Run, sources: Sequence[str]) -> bool:
    """Sources that a refresh can do without are left to say so themselves."""
    needed = [source for source in sources if not _can_do_without(source)]
    if not needed or any_reachable(a for name, a in run.settings.addresses if name.startswith(tuple(sources))):
        return True
    run.fail(
        "No publisher can be reached: there seems to be no network. Check the connection or HTTPS_PROXY. Offline, use "
        "`epiduck refresh --from DIR` on files you have, or `epiduck demo`."
    )
    return False


@task(task_run_name="download {source}", **PLAIN)
def download(run: Run, source: str, address: str | None = None) -> list[Path]:
    """The source's current files, or the one at a dataset's address. None if any of them could not be had."""
    if not address and registry.SOURCES[source].has_ended and source in stored_sources(run.db):
        return sorted(path.with_suffix("") for path in (run.home.raw / source).glob("*.json"))  # for a mended reader
    try:
        with Downloader(run.home.raw / source, run.settings.download) as downloader:
            if address:
                downloader.fetch(Remote(address, "dataset"))
            elif fetch := registry.SOURCES[source].download:
                fetch(downloader, run.settings)
    except DownloadError as error:
        is_mild, why = _can_do_without(source), _without_tokens(str(error), address)
        run.record_quality(source, "download", [Outcome("download", "warning" if is_mild else "error", False, 1, why)])
        stays = " Its last release stays in place." if source in stored_sources(run.db) else ""
        (log.warning if is_mild else run.fail)(f"{source}: {why}{stays}")
        return []
    missed = [_without_tokens(str(error), None) for error in downloader.missed]
    for why in missed:
        log.warning(f"{source}: {why} What that file gives stays as it was.")
    outcome = Outcome("download", "warning", False, len(missed), missed[0]) if missed else None
    run.record_quality(source, "download", [outcome or Outcome("download", "error", True)])
    return sorted(downloader.fetched.values())


def _without_tokens(message: str, own_address: str | None) -> str:
    """An address loses its password and its query. A dataset's, which may be a secret link, keeps only its host."""
    if own_address:
        message = message.replace(own_address, re.sub(r"(://[^/?#]*).*", r"\1/...", own_address))
    return re.sub(r"(://[^\s?]*)\?\S*", r"\1?...", re.sub(r"://[^\s/]*@", "://", message))


@task(task_run_name="ingest {source}", **PLAIN)
def ingest(
    run: Run,
    source: str,
    reader: str,
    paths: Sequence[Path],
    as_of: date | None = None,
    options: Options | None = None,
    allow_smaller: bool = False,
) -> None:
    """Read, validate and store the release or releases in some files."""
    run.take_data(simulated=any(registry.is_simulated(path) for path in paths))
    batches = [list(paths)] if as_of else registry.batches(reader, paths)
    if reader in registry.REFERENCES and len(paths) > 1:
        batches = _sound_files_together(run, Offer(source, reader, as_of or date.today(), paths), options or Options())
    for batch in batches:
        offer = Offer(source, reader, as_of or date.today(), batch, bool(as_of), allow_smaller)
        _ingest(run, offer, options or Options())


def _sound_files_together(run: Run, offer: Offer, options: Options) -> list[list[Path]]:
    """Each file of reference data stands without the others, so one that would be refused is offered by itself."""

    def is_sound(path: Path) -> bool:
        try:
            (release,) = registry.read_files(offer.reader, [path], options)
        except FileError:
            return False
        return not any(outcome.blocks for outcome in quality.judge(release, run.settings.validation))

    with suppress(FileError):  # a file that cannot be opened is named when it is read
        if offers.stored_as(run.db, offers.make_offer(offer, options)):
            return [list(offer.paths)]
    sound = list(filter(is_sound, offer.paths))
    return [batch for batch in (sound, *([path] for path in offer.paths if path not in sound)) if batch]


def _ingest(run: Run, offer: Offer, options: Options) -> None:
    source, as_of = offer.source, offer.as_of if offer.is_dated else None
    progress.report(f"{source}: read", 0, None)
    stated = as_of or registry.release_date(offer.paths, offer.reader)
    options = registry.with_states(offer.reader, options, run.settings)
    offer = replace(offer, as_of=stated or offer.as_of)
    try:
        offer = offers.make_offer(offer, options)
        if _is_retracted(run, offer, bool(stated)):
            return
        # The same bytes under a later date are a release of their own: one that came between may yet be stored.
        if (stored_as := offers.stored_as(run.db, offer)) and stated in (None, stored_as[0].as_of):
            if stored_as[1]:
                run.lines.append(f"{source}: these files are already stored")
                return
            offer, found = stored_as[0], _read(run, stored_as[0], options)  # the readers have changed
        else:
            offer, found = _dated(run, offer, options)
            if stated not in (None, offer.as_of):  # its name's date was not the export's
                offer = (offers.stored_as(run.db, offer) or [offer])[0]
        if as_of and found[-1].as_of not in (None, as_of):
            raise FileError(
                f"{offer.paths[0].name} dates its own releases, the last on {found[-1].as_of}. Leave out --as-of."
            )
    except FileError as error:
        check = "required_columns" if isinstance(error, WrongLayout) else "readable_file"
        _reject(run, offer, None, [Outcome(check, "error", False, 1, str(error))])
        return
    finally:
        progress.report(f"{source}: read", 1, 1)
    if options.states and found[-1].parts and not len(found[-1].counts):
        log.warning(f"{source}: these files have nothing for {', '.join(options.states)}, so they are not stored.")
        return
    due = [(own, release) for release in found if _is_due(run, own := offers.own_offer(offer, release))]
    if found[-1].layout:
        log.info(f"Read as the layout of {found[-1].layout}.")
    stored = []
    for number, (own, release) in enumerate(due, 1):
        stored += [own.as_of] if _admit(run, own, release) else []
        progress.report(f"{source}: validate and store", number, len(due))
    if not due:
        run.lines.append(f"{source}: these files are already stored")
    if stored:
        rows, left_out = (sum(getattr(file, n) for file in found[-1].files) for n in ("rows_read", "rows_rejected"))
        which = f"the release of {stored[0]}" if len(stored) == 1 else f"{len(stored)} releases to {stored[-1]}"
        run.lines.append(
            f"{source}: stored {which}, from {rows:,} rows" + (f" ({left_out:,} left out)" if left_out else "")
        )


def _read(run: Run, offer: Offer, options: Options) -> list[Release]:
    """Without the files that are in force as they are, unless they have a say in which places the others cover."""
    context = offers.context(run.db, offer.source, offer.as_of if offer.is_dated else None)
    same = offers.unchanged_files(run.db, offer)
    found = registry.read_files(offer.reader, [path for path in offer.paths if path not in same], options, context)
    if not (repeated := list(dict.fromkeys(own for held in same.values() for own in held))):
        return found
    for part in found[-1].parts:
        others = [own for own in repeated if own.disease == part.disease]
        if others and min(others, key=lambda own: abs(own.last_day - part.last_day)).covers != part.covers:
            return registry.read_files(offer.reader, offer.paths, options, context)
    return [replace(found[-1], repeated=repeated)]


def _dated(run: Run, offer: Offer, options: Options) -> tuple[Offer, list[Release]]:
    """The files that were passed over are those in force today, which may not be so on the date that they show."""
    found = _read(run, offer, options)
    if offer.is_dated:
        return offer, found
    dated = replace(offer, as_of=registry.release_date(offer.paths, offer.reader, found[-1]) or offer.as_of)
    if offer.is_meant and not registry.release_date(offer.paths, offer.reader):  # it is to count from now on
        dated = replace(dated, as_of=max([dated.as_of, *map(to_date, Catalog(run.db, offer.source).releases)]))
    if found[-1].repeated and offers.unchanged_files(run.db, dated) != offers.unchanged_files(run.db, offer):
        found = _read(run, dated, options)
    return dated, found


def _is_due(run: Run, offer: Offer) -> bool:
    stored_as = offers.stored_as(run.db, offer)
    is_stored = stored_as and stored_as[1] and stored_as[0].as_of == offer.as_of
    return not is_stored and not _is_retracted(run, offer, True)


def _is_retracted(run: Run, offer: Offer, is_dated: bool) -> bool:
    if number := offers.retracted_as(run.db, offer, is_dated):
        run.notices.append(f"{offer.source}: left out, as retracted. `epiduck retract {number} --undo` brings it back")
    return bool(number)


def _admit(run: Run, offer: Offer, release: Release) -> bool:
    """What a release would take from the others shows only once it is stored, so that may be taken back."""
    facts = quality.facts(release, run.settings.validation)
    outcomes = [Outcome("readable_file", "error", True), Outcome("required_columns", "error", True)]
    outcomes += [outcome for outcome, _ in suites.validate(offer.source, quality.checks(release), facts)]
    outcomes += quality.notes(release, offer.as_of) + own_suites.on_release(run.home, offer.source, release)
    if not any(outcome.blocks for outcome in outcomes):
        run.db.begin()
        release_id = offers.record(run.db, run.id, offer, release, None)
        try:
            outcomes += admission.store(run.db, release_id, offer, release, run.settings)
        except FileError as error:
            outcomes.append(Outcome("release_order", "error", False, 1, str(error)))
        is_blocked = any(outcome.blocks for outcome in outcomes)
        said = [own.example for own in outcomes if own.check in ("superseded", "left_out") and not own.passed]
        run.notices += [f"{offer.source}: {text}" for text in said if not is_blocked]
        if is_blocked or (said and offers.was_stored(run.db, offer, release_id)):
            run.db.rollback()
            if not is_blocked:
                return False
        else:
            run.db.commit()
    if any(outcome.blocks for outcome in outcomes):
        _reject(run, offer, release, outcomes)
        return False
    if missing := coverage.missing(run.db, offer.source):
        example = f"No release holds {', '.join(missing)}, so running totals leave that time out"
        outcomes.append(Outcome("missing_years", "warning", False, len(missing), example))
    run.record_quality(offer.source, "release", outcomes, release_id)
    for outcome in outcomes:
        if outcome.check in _SPOKEN and not outcome.passed and not release.as_of:
            log.warning(f"{outcome.example} ({outcome.count:,} in all; see data_quality).")
    if release.is_line_list and (caveat := quality.partial_places(release)):
        log.warning(caveat)
    return True


def _reject(run: Run, offer: Offer, release: Release | None, outcomes: list[Outcome]) -> None:
    reason = next(str(outcome.example) for outcome in outcomes if outcome.blocks).rstrip(".")
    # A warning names a region, which in a file that was misread may be a person.
    outcomes = [own if own.blocks or own.check == "rejected_rows" else replace(own, example=None) for own in outcomes]
    run.record_quality(offer.source, "release", outcomes, offers.record(run.db, run.id, offer, release, reason))
    which = f" on {offer.as_of}" if release and release.as_of else ""
    if offer.reader in registry.REFERENCES:
        which = f" from {', '.join(path.name for path in offer.paths)}"
    run.fail(f"{reason}{'' if reason.endswith('?') else '.'} Nothing was stored for {offer.source}{which}.")
