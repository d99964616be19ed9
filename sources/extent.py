"""What an export covers, and the one rule for which rows count: each comes from the latest export that covers it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from graphlib import CycleError, TopologicalSorter
from itertools import groupby

from ..core.days import to_day
from ..core.errors import FileError
from ..core.regions import is_covered

Days = tuple[int, int]
"""The first and the last."""
OPEN = 2**20
"""With its sign, the end of a range that has none."""
ALWAYS: Days = (-OPEN, OPEN)


@dataclass(frozen=True)
class Extent:
    """The facts about one case list's file, or one release's tables. They are found once, and stored."""

    name: str
    size: int
    last_day: int = 0
    """The last day that it speaks for."""
    files: tuple[str, ...] = ()
    checksums: tuple[str, ...] = ()
    is_slot: bool = False
    """It takes the place of the one of its name. So do reference data, and all that formats 1 to 6 stored."""

    disease: str | None = None
    """A list's only one, where each has files of its own."""
    onsets: Days = ALWAYS
    notified: Days = ALWAYS
    """It has everyone who fell ill and was notified on these days. The date that it was not cut by is left open."""
    span: Days | None = None
    """The days on which a list's silence is a zero, in the places of `covers`, but for what it `lacks`."""
    covers: tuple[str, ...] | None = None
    lacks: tuple[str, ...] = ()
    undated: tuple[str, ...] = ()
    """Each "disease measure" whose entry dates do not say when it became known."""
    places: tuple[str, ...] | None = None
    kinds: tuple[str, ...] | None = None
    """A table's regions, and each "disease measure" in it. It `covers` the towns of its whole states too."""
    weekly_from: tuple[int | None, ...] = ()
    """For each kind, its time step: see `time_step.weekly_from`."""

    last_entered: int = 0
    last_closed: int | None = None
    """The last days on which a row was typed, or else is dated, and on which one was closed."""
    drawn: int | None = None
    """The day on which a list with entry dates was drawn from its database. A quiet one may be drawn long after."""
    settled_to: int | None = None
    """If entries were still due when it was drawn, the last day of onset that they would not change."""
    stated: int | None = None
    """The date that the user, its name or its server gave it."""
    written: float = 0
    """When its file was saved, in days."""

    drops_discarded: bool = False
    is_closed_only: bool = False
    is_meant: bool = False
    """The user said that it counts, whatever it lacks."""
    release_id: int = 0
    as_of: int = 0

    def __hash__(self) -> int:
        return hash((self.release_id, self.name))

    @property
    def is_whole_year(self) -> bool:
        """A year of a list whose stored counts do not say when each was notified, so that it cannot be divided."""
        return self.is_slot and self.span is not None

    @property
    def last_change(self) -> int:
        return max(self.last_entered, self.last_closed or 0)

    @property
    def label(self) -> str:
        return ", ".join(self.files[:3])

    def allows(self, day: date) -> bool:
        """Whether it may have been exported on a day. A week's row stands on its last day, which may be yet to come."""
        return self.last_entered <= to_day(day) + (1 if self.span else 6)

    def has_place(self, key: str) -> bool:
        return self.places is None or key in self.places or is_covered(key, self.covers or ())


InForce = dict[Extent, frozenset[Extent]]
"""The exports that count, each with the newer ones that have taken a part of it."""


def common(*ranges: Days) -> Days | None:
    first, last = max(own[0] for own in ranges), min(own[1] for own in ranges)
    return (first, last) if first <= last else None


def are_same_files(one: Extent, other: Extent) -> bool:
    """Read twice, perhaps with other options."""
    is_same = bool(one.checksums) and (one.checksums, one.disease) == (other.checksums, other.disease)
    return is_same and one.release_id != other.release_id


def overlap(one: Extent, other: Extent) -> bool:
    if one.is_slot and other.is_slot:
        return one.name == other.name
    if one.disease != other.disease:
        return False
    if one.is_whole_year or other.is_whole_year:
        return bool(common(one.onsets, one.notified, other.onsets, other.notified))
    onsets, notified = common(one.onsets, other.onsets), common(one.notified, other.notified)
    shares_kind = one.kinds is None or other.kinds is None or not set(one.kinds).isdisjoint(other.kinds)
    return bool(onsets and notified and onsets[0] <= notified[1] and shares_kind)


def _leaves_nothing(newer: Extent, older: Extent) -> bool:
    if (newer.is_slot and older.is_slot) or newer.is_whole_year or older.is_whole_year:
        return True
    if newer.is_meant and not newer.span and newer.onsets[0] <= older.onsets[0]:
        return True
    return (
        (common(newer.onsets, older.onsets), common(newer.notified, older.notified)) == (older.onsets, older.notified)
        and set(older.kinds or ()) <= set(newer.kinds or ())
        and all(map(newer.has_place, set(older.places or ()) - set(newer.places or ())))
    )


def by_content(one: Extent, other: Extent) -> int:
    """Positive if the first was exported later, negative if sooner, and 0 if neither content nor stated date tells.

    Stated dates come first only where the one that ends sooner had no more entries due, and so may be of any age.
    Closing dates are typed by hand, so they come before the entries only where that one's days were over.
    """
    by_date = one.stated - other.stated if one.stated and other.stated else 0
    by_entry = one.last_entered - other.last_entered
    by_closing = one.last_change - other.last_change if one.last_closed and other.last_closed else 0
    sooner = one if (by_entry or by_closing) < 0 else other
    by_date_first = by_date if sooner.settled_to is None else 0
    by_closing_first = by_closing if sooner.last_day < sooner.last_entered or sooner.settled_to is None else 0
    return by_date_first or by_closing_first or by_entry or by_closing or by_date


def _is_newer(later: Extent, earlier: Extent) -> bool:
    """Of two that overlap, in the order of their releases."""
    is_apart = later.release_id != earlier.release_id
    if is_apart and (later.is_meant or (later.is_slot and earlier.is_slot)):
        return True
    if is_apart and not later.span and later.stated and later.stated == earlier.stated:
        return True
    if difference := by_content(later, earlier):
        return difference > 0
    saved, before = (own.stated + (not own.is_slot) if own.stated else own.written for own in (later, earlier))
    if saved == before and is_apart and not later.stated and _leaves_nothing(later, earlier):
        raise FileError(
            f"{later.label} and {earlier.label} end on the same day and were saved at the same time, so neither is "
            "known to be the newer. Put the newer one's date in its name, or pass it as --as-of."
        )
    return saved >= before


def _with(standing: InForce, new: Extent) -> InForce:
    standing = {own: above for own, above in standing.items() if not are_same_files(new, own)}
    met = {own: _is_newer(new, own) for own in standing if overlap(new, own)}
    newer = frozenset(own for own, is_older in met.items() if not is_older)
    if not any(_leaves_nothing(own, new) for own in newer):
        gone = {own for own in met.keys() - newer if _leaves_nothing(new, own)}
        standing = {own: above | {new} if met.get(own) else above for own, above in standing.items() if own not in gone}
        standing[new] = newer
    standing = {own: frozenset(filter(standing.__contains__, above)) for own, above in standing.items()}
    try:
        TopologicalSorter(standing).prepare()
    except CycleError as error:
        names = " and ".join(own.label for own in error.args[1][1:])
        raise FileError(f"The dates of {names} contradict their contents. Retract the one that is misdated.") from None
    return standing


def timeline(exports: Iterable[Extent], dates: Iterable[int] = ()) -> Iterator[tuple[int, InForce]]:
    """What is in force on each release date, and on some other dates, in order."""
    ordered = sorted(exports, key=lambda own: (own.as_of, own.release_id, own.name))
    by_date = {as_of: list(own) for as_of, own in groupby(ordered, lambda own: own.as_of)}
    standing: InForce = {}
    for as_of in sorted({*by_date, *dates}):
        for export in by_date.get(as_of, ()):
            standing = _with(standing, export)
        yield as_of, standing


def in_force(exports: Iterable[Extent], day: int = OPEN) -> InForce:
    return dict(timeline((own for own in exports if own.as_of <= day), [day]))[day]
