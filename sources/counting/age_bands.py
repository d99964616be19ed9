"""The age bands that a file counts by, and which of them add up to each of our groups."""

import re
from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import NamedTuple

from ...core import ages
from ..reading.table import fold
from .case_ages import YEARS_IN, unit_named

_ALL_AGES = re.compile(r"(all|tota[il]|tod[ao]s|overall|geral|grandtotal|soma)([a-z]*)")
_SOME_AGES = re.compile(
    r"adult|child|crianc|nin[oa]s|infant|bebe|jove|young|adolesc|idos|elder|older|menor|maior|other|outr|otr[oa]s|demais"
)
"""After a word for a total, these narrow it, as in "All adults"."""
_ASIDE = re.compile(r"incl|exc|com(?=ignorad)|with(?=unknown)")
"""What follows these does not narrow a total, as in "Total (inclui ignorados)"."""
_NOT_KNOWN = ("unknown", "ignorad", "ign", "embranco", "seminforma", "naoinforma", "missing")
OLDEST = 99
"""A band that goes up to this age, such as 65-130, has no upper end."""
SLACK = 0.01
"""In years. Bands in days, months and years meet only this nearly."""


class Band(NamedTuple):
    """In years: from `start`, and under `end`."""

    start: float
    end: float

    def holds(self, other: "Band") -> bool:
        return self.start <= other.start + SLACK and other.end <= self.end + SLACK

    def meets(self, other: "Band") -> bool:
        return min(self.end, other.end) - max(self.start, other.start) > SLACK


EVERY_AGE = Band(0, ages.MAX_AGE)
OURS = {
    name: Band(*ends) for name, ends in zip(ages.AGE_GROUPS, pairwise((*ages.FIRST_YEARS, ages.MAX_AGE)), strict=False)
}


def is_unknown(label: str) -> bool:
    return fold(label) in ("", "na") or fold(label).startswith(_NOT_KNOWN)


def _is_all_ages(label: str) -> bool:
    match = _ALL_AGES.fullmatch(fold(label))
    if not match:
        return False
    qualifier = _ASIDE.split(match[2])[0]
    return not (_SOME_AGES.search(qualifier) or any(word in qualifier for word in _NOT_KNOWN))


def bands(labels: Iterable[str]) -> dict[str, Band]:
    """For those labels that are ages. Where one band ends on the next one's start, as 0-5 and 5-10, it ends before."""
    read = {label: found for label in labels if (found := _read(label))}
    starts = {band.start for band, _ in read.values()}
    ranges = {band: last for band, last in read.values() if last is not None and last > band.start}
    ends = {band: last for band, last in ranges.items() if last in starts and band.end not in starts}
    ends = ranges if 2 * len(ends) > len(ranges) else ends
    return {label: Band(band.start, ends.get(band, band.end)) for label, (band, _) in read.items()}


def _read(label: str) -> tuple[Band, float | None] | None:
    """Of "5-9", "20 a 39 anos", "6 meses a 4 anos", "0-0.49", "<1" or "80+": its band, and the last age it names."""
    if _is_all_ages(label):
        return EVERY_AGE, None
    text = label.lower()
    if not (found := re.findall(r"([0-9]+(?:\.[0-9]+)?) *(?!a +[0-9])([^\W\d]*)", text)):
        return None
    usual = next(filter(None, (unit_named(word) for word in reversed(re.findall(r"[^\W\d]{2,}", text)))), "years")
    (first, first_unit), (last, last_unit) = ((n, YEARS_IN[unit_named(w) or usual]) for n, w in (found[0], found[-1]))
    step = 10.0 ** -len(last.partition(".")[2]) * last_unit
    start, oldest = float(first) * first_unit, float(last) * last_unit
    if len(found) == 1 and re.search(r"<|≤|menor|menos|under|\bat[eé]\b|less", text):
        return (Band(0, oldest + step), oldest) if re.search(r"=|≤|\bat[eé]\b", text) else (Band(0, oldest), None)
    if len(found) == 1 and re.search(r"[+>≥]|mais|maior|acima|over|plus|older|above", text):
        return Band(start + step * bool(re.search(r">(?!=)", text)), ages.MAX_AGE), None
    if start > oldest or start >= ages.MAX_AGE:
        return None
    if len(found) > 1 and oldest >= OLDEST:
        return Band(start, ages.MAX_AGE), None
    return Band(start, oldest if "<" in text else oldest + step), None if "<" in text else oldest


def widest(own: Collection[Band]) -> list[Band]:
    """Those that no other holds, in order."""
    return sorted(band for band in set(own) if not any(other != band and other.holds(band) for other in own))


def crossing(own: Collection[Band]) -> tuple[Band, Band] | None:
    """Two of the widest that overlap, so that their sum would count some people twice."""
    return next(((a, b) for a, b in pairwise(widest(own)) if a.meets(b)), None)


def summands(group: Band, own: Collection[Band]) -> list[Band] | None:
    """The bands whose sum is a group. None where some of it is only in a band that reaches beyond it."""
    inside = widest([band for band in own if group.holds(band)])
    if crossing(inside):
        return None
    edges = [group.start, *(edge for band in inside for edge in band), group.end]
    gaps = [Band(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]
    return None if any(band.meets(gap) for band in own if band != EVERY_AGE for gap in gaps) else inside
