"""Storing a release, and seeing what it takes from the exports that it overlaps, or they from it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ...core.checks import Outcome
from ...core.days import to_date, to_day
from ...core.errors import FileError
from ...core.settings import Settings
from ...sources.extent import OPEN, Extent, InForce, are_same_files, in_force, overlap
from ...sources.release import Release
from ..published import registered
from . import contents, coverage, exports, incoming, losses, offers
from .exports import any_of, counting, covered
from .offers import Offer

_Taken = tuple[int, Extent, list[Extent], str, pd.DataFrame]
"""A day, an export, the newer ones that take from it, a condition on their counts, and the weeks that it had."""


def store(db: DuckDBPyConnection, release_id: int, offer: Offer, release: Release, settings: Settings) -> list[Outcome]:
    """Add a release's exports. If an outcome blocks, the caller rolls its transaction back."""
    source, day, before = offer.source, to_day(offer.as_of), exports.stored(db, offer.source)
    new = offers.extents(offer, release, release_id)
    again = {
        replace(own, name=f"{k} again", release_id=release_id, as_of=day): own for k, own in enumerate(release.repeated)
    }
    if len({own.span is None for own in (*before, *new)}) > 1:
        raise FileError(f"{source} cannot hold both a list of cases and a table of counts. Use another --name.")
    # The same bytes on the same date are only read again, and take the place of their earlier reading.
    reread = exports.stored(db, source, f"status = 'accepted' and as_of = '{offer.as_of}' and {offer.is_same}")
    exports.add(db, source, [*again, *new])
    contents.shelve_regions(db, source, offer.as_of, release_id)
    contents.put_regions(db, source, offer.as_of, release.regions.values())
    if again and any(own.as_of >= day for own in before):  # or else every count stays where it is
        rows = {copy: contents.counts_on(source, day, covered(own)) for copy, own in again.items()}
        contents.change(db, source, before, [*before, *again], rows)
    before += again
    review = _Review(db, source, day, before, [*(own for own in before if own not in reread), *new], new, settings)
    if len(release.counts):
        with incoming.offered(db, source, release) as table:
            taken = review.about_to_be_taken()
            if before or any(review.now.get(own, True) for own in new):
                rows = {own: incoming.rows_of(own) for own in new}
                changed = contents.change(db, source, before, review.after, rows, reread)
            else:
                changed = incoming.store_first(db, new[0], table)
            outcomes = [*islice(review.losses(taken), 1), *review.notices()]
        db.execute("update store.releases set rows_changed = ? where release_id = ?", [changed, release_id])
    else:
        outcomes = list(review.smaller_references())
    db.execute(f"delete from store.exports where {any_of(map(exports.is_row_of, reread))}")
    for name in (name for name, facts in release.facts.items() if facts):
        with registered(db, facts=pa.Table.from_pylist(release.facts[name])):
            db.execute(f"insert into store.{name} by name select *, ? as release_id from facts", [release_id])
    coverage.update(db, source)
    has_passed = not any(outcome.blocks for outcome in outcomes)
    return outcomes + [Outcome("release_size", "error", True)] * has_passed


@dataclass
class _Review:
    """What is in force on a release's date without it and with it, and then today."""

    db: DuckDBPyConnection
    source: str
    day: int
    before: Sequence[Extent]
    after: Sequence[Extent]
    new: Sequence[Extent]
    settings: Settings

    def __post_init__(self) -> None:
        before, after, day = self.before, self.after, self.day
        self.was, self.now, self.latest = in_force(before, day), in_force(after, day), in_force(after)
        self.moments = [(day, self.was, self.now)]
        if any(own.as_of > day for own in before):  # a release of a later date may be the older export
            self.moments.append((OPEN, in_force(before), self.latest))

    def about_to_be_taken(self) -> list[_Taken]:
        return [
            (day, own, newer, theirs, self._weeks(day, f"{counting(own, was)} and {taken}"))
            for day, was, now in self.moments
            for own in was
            for newer, taken, theirs in _takers(own, now)
            if any(e in self.new and not e.is_meant for e in newer)
            and not any(are_same_files(own, e) for e in self.new)
        ]

    def _weeks(self, day: int, where: str) -> pd.DataFrame:
        return losses.by_week(self.db, contents.counts_on(self.source, day, where))

    def losses(self, taken: Sequence[_Taken]) -> Iterator[Outcome]:
        """The same test whichever came first, so that of two exports that disagree it is the second that stays out."""
        yield from self._divided_years()
        for each in taken:
            yield from self._lost(*each)
        for own, (day, _, now) in product(self.new, self.moments):
            for newer, hidden, theirs in _takers(own, now):
                if not any(e.is_meant for e in (own, *newer)):
                    old = losses.by_week(self.db, f"from ({incoming.rows_of(own)}) where {hidden}")
                    yield from self._lost(day, own, newer, theirs, old)

    def _divided_years(self) -> Iterator[Outcome]:
        """Formats 1 to 6 filed a row under its year of onset, so a file may lie in two years. Those go together."""
        years = [own for own in self.was if own.is_whole_year and not own.disease]
        gone = {key for own in years if own not in self.now for key in own.checksums}
        left = sorted(own.name for own in years if own in self.now and gone.intersection(own.checksums))
        if left and not self.new[0].is_meant:
            said = f"{self.new[0].label} replaces a year that an earlier epiduck stored together with {', '.join(left)}"
            said += ", so the days around New Year would be wrong. This once, give every year's files together"
            yield Outcome("release_order", "error", False, len(left), said)

    def _lost(self, day: int, older: Extent, newer: list[Extent], theirs: str, old: pd.DataFrame) -> Iterator[Outcome]:
        new = self._weeks(day, theirs)
        last = max(newer, key=lambda own: (own in self.new, own.size))
        remedy = "Replace it with a whole export, or give the rest with it. If the loss is meant, pass --allow-smaller"
        if last not in self.new:
            remedy = f"If it is the newer that is wrong, `epiduck retract {last.release_id}` and load this one again"
        for count, what in losses.described(old, new, older, newer, self.settings):
            said = f"{self._name(last)} lacks {what}, which the older {self._name(older)} has. {remedy}"
            yield Outcome("release_size", "error", False, count, said)

    def _name(self, export: Extent) -> str:
        return export.label + ("" if export in self.new else f" of release {export.release_id}")

    def notices(self) -> Iterator[Outcome]:
        for own in self.new:
            for newer in (e for e in _newer(own, self.latest) if own not in self.latest or _spans(e, own)):
                said = (
                    f"{own.label} ends on {to_date(own.last_entered)} and is taken as older than {self._name(newer)}, "
                    "whose counts stand"
                )
                is_expected = newer in self.new or (bool(own.stated) and own in self.now) or are_same_files(own, newer)
                remedy = "" if is_expected else ". If it is the one that should count, ingest it with --allow-smaller"
                yield Outcome("superseded", "warning", is_expected, 1, said + remedy)
                break
            if kept := [what for older in self.now if own in self.now[older] for what in losses.left_out(older, own)]:
                said = f"{own.label} lacks {'; '.join(dict.fromkeys(kept))}, whose counts stay as they were"
                yield Outcome("left_out", "warning", False, len(kept), f"{said}. --allow-smaller would drop them")

    def smaller_references(self) -> Iterator[Outcome]:
        sizes = {own.name: own.size for own in self.was}
        for own in self.new:
            if own.size < self.settings.validation.min_size_ratio * sizes.get(own.name, 0) and not own.is_meant:
                said = f"{own.label} gives {own.size:,} {own.name}, and the release before it {sizes[own.name]:,}"
                said += ". It may be truncated. If it is right, pass --allow-smaller"
                yield Outcome("release_size", "error", False, sizes[own.name] - own.size, said)


def _newer(export: Extent, standing: InForce) -> Collection[Extent]:
    return standing[export] if export in standing else [own for own in standing if overlap(own, export)]


def _takers(export: Extent, standing: InForce) -> Iterator[tuple[list[Extent], str, str]]:
    """The newer exports, with conditions on what they take of it and on what they have in its place."""
    newer = sorted(_newer(export, standing), key=lambda own: (own.release_id, own.name))
    if not any(own.is_whole_year for own in (export, *newer)):
        yield from (
            ([own], counting(own, standing), f"{counting(own, standing)} and {covered(export)}") for own in newer
        )
    elif newer:
        yield newer, "true", any_of(map(covered, newer))


def _spans(one: Extent, other: Extent) -> bool:
    return bool(one.span and other.span and one.span[0] <= other.span[0] and one.last_day >= other.last_day)
