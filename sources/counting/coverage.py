"""Which places a list of cases, or a table grouped from one, covers whole.

A town with no case is in neither, and a department's list also has visitors from places that it does not cover.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from ...core.errors import FileError
from ...core.regions import BRAZIL, STATES, is_covered, is_town
from ..built_in import every_town

NATIONAL_STATES, NATIONAL_TOP_SHARE = 24, 0.97
"""A list is national if it has this many states, and no more than this share in the largest three. Dengue has put 80%
of Brazil's cases in three states, and visitors are 1% or 2% of a state's list."""
SPARSE_STATES, FEW_CASES = 12, 2
"""A rare disease misses places by chance, and then others have this few cases. So many states are then enough."""
MIN_TOWN_SHARE = 0.5
"""Where nothing says whose list it is, it is a state's only if it has cases in this share of the state's towns."""
MAIN_SHARE, MINOR_SHARE = 0.8, 0.05
"""Beside a town with the first share of a list, the others have only visitors. So has a state under the second."""
CITY_SHARE, CITY_EXCESS = 0.5, 1.5
"""A city's list has cases from all over its state, and a state's epidemic may be mostly one city's. Residence cannot
tell the two apart where a town has this share of the cases, and so many times its share of the people."""
MIN_AT_HOME = 0.1
"""A town's own notifications are in the list if this share of its residents' were made there. So is a list's notifier
known: in a city's list it is about half."""
SPREAD_REGIONS, SPREAD_PEOPLE, SPREAD_TOWNS, SPARSE_SHARE = 0.5, 0.6, 0.1, 0.2
"""Notifying towns stand for a state if they lie in over half of its health regions, with this share of its people, and
either are a tenth of its towns or often have only a few cases. That holds for 24 states' Zika in 2021."""
FULL_SHARE, MIN_UNREACHED = 0.6, 0.15
"""Most towns in some health regions, and none in others with this share of the people, is no chance."""
NARROW_ROWS, NARROW_SHARE = 200, 0.95
"""A year with this many rows, nearly all notified in one place, is that place's whatever the other years are."""


class Spread(NamedTuple):
    """A list's rows by the finest place of residence, and by town those that were notified where they live.

    `stated` are the places whose list the user says that it is.
    """

    residents: Counter[str]
    at_home: Counter[str]
    stated: tuple[str, ...] = ()

    @classmethod
    def joined(cls, spreads: Iterable["Spread"]) -> "Spread":
        residents, at_home, stated = zip(*spreads, strict=True)
        return cls(sum(residents, Counter()), sum(at_home, Counter()), stated[0])

    @property
    def notifiers(self) -> Counter[str]:
        """The towns whose own notifications the list has. None where it does not say who notified."""
        if self.at_home.total() < MIN_AT_HOME * self.residents.total():
            return Counter()
        return Counter({key: n for key, n in self.at_home.items() if n >= MIN_AT_HOME * self.residents[key]})


class Coverage(NamedTuple):
    """`partial` are the places whose rows are only some of their cases. `covers` are the only ones where no row means
    no case: Brazil itself, states with all that is in them, and towns. None is everywhere."""

    partial: Collection[str] = ()
    covers: tuple[str, ...] | None = None

    @classmethod
    def of_only(cls, covers: Iterable[str], places: Iterable[str]) -> "Coverage":
        whole, every = set(covers), {BRAZIL, *(own for key in places for own in (key, key[:5]))}
        return cls({key for key in every if not is_covered(key, whole)}, tuple(sorted(whole)))


def as_stated(every_year: Spread) -> Coverage | None:
    if every_year.stated == (BRAZIL,):
        return Coverage()
    return Coverage.of_only(every_year.stated, every_year.residents) if every_year.stated else None


def of_list(year: Spread, every_year: Spread, share: float = MIN_TOWN_SHARE) -> Coverage:
    """A year's first weeks say little, so it is judged with the others unless it is plainly narrower."""
    notifiers, own = every_year.notifiers, year.notifiers
    if not notifiers:
        return _by_residence(every_year, share)
    if own.total() >= NARROW_ROWS:
        for places in (own, by_state(own)):
            ((largest, rows),) = places.most_common(1)
            there = Counter({key: n for key, n in notifiers.items() if key.startswith(largest)})
            if rows >= NARROW_SHARE * own.total() and there.total() < NARROW_SHARE * notifiers.total():
                notifiers = own + there
                break
    if is_national(by_state(notifiers), may_be_sparse=True):
        return Coverage()
    whole = {state for state in by_state(notifiers) if spans_state(state, notifiers)}
    towns = {key for key in notifiers if key[:5] not in whole} - {f"BR-DF-{STATES['DF'].capital}"}
    return Coverage.of_only(whole | towns, every_year.residents)


def _by_residence(spread: Spread, share: float) -> Coverage:
    cases, partial = spread.residents, partial_places(spread.residents, share)
    city = max(cases.keys() & every_town().keys(), key=cases.__getitem__, default=None)
    if not (city and partial) or STATES[city[3:5]].municipalities == 1:
        return Coverage(partial)
    if city[:5] in partial:
        return Coverage(partial | (cases.keys() - {city} if cases[city] >= MAIN_SHARE * cases.total() else set()))
    due = max(CITY_SHARE, CITY_EXCESS * every_town()[city].population / STATES[city[3:5]].population)
    has_visitors = len(by_state(cases)) > 1  # or else it was cut by state of residence
    if cases[city] >= due * cases.total() and has_visitors and not spread.stated:
        raise FileError(
            f"Most of this list lives in {every_town()[city].names[0]}, so it may be the town's or the state's. Export "
            f"the notifying town too, or pass --region {city} or --region {city[:5]}."
        )
    return Coverage(partial)


def partial_places(cases: Mapping[str, int], share: float = MIN_TOWN_SHARE) -> set[str]:
    """From residence alone. In a cut, Brazil is partial, and so is a state with under this share of its towns."""
    states, towns = by_state(cases), [key for key, n in cases.items() if n > 0 and is_town(key)]
    if is_national(states):
        return set()
    partial, has_main = {BRAZIL}, max(states.values(), default=0) >= MAIN_SHARE * states.total()
    for state, seen in Counter(key[:5] for key in towns).items():
        size = STATES[state[3:]].municipalities
        if has_main and states[state] < MINOR_SHARE * states.total() and seen < max(MIN_TOWN_SHARE * size, 2):
            partial |= {state, *(key for key in towns if key[:5] == state)}
        elif size > 1 and seen < max(share * size, 2):
            partial.add(state)
    return partial


def by_state(cases: Mapping[str, int]) -> Counter[str]:
    """From rows by their finest place."""
    states: Counter[str] = Counter()
    for key, rows in cases.items():
        if key.startswith(f"{BRAZIL}-") and rows > 0:
            states[key[:5]] += rows
    return states


def is_national(states: Counter[str], may_be_sparse: bool = False) -> bool:
    rows = sorted(states.values())
    is_sparse = may_be_sparse and len(rows) >= SPARSE_STATES and rows[0] <= FEW_CASES
    return (len(rows) >= NATIONAL_STATES or is_sparse) and sum(rows[-3:]) <= NATIONAL_TOP_SHARE * sum(rows)


def spans_state(state: str, notifiers: Counter[str]) -> bool:
    own = {key: rows for key, rows in notifiers.items() if key[:5] == state}
    towns = {key: town for key, town in every_town().items() if key[:5] == state}
    if len(towns) == 1:  # a neighbour's list may have a stray row from Brasília
        return sum(own.values()) > min(FEW_CASES, MINOR_SHARE * notifiers.total())
    regions = {towns[key].health_region for key in own if key in towns}
    reached = [town for town in towns.values() if town.health_region in regions]
    people = sum(town.population for town in reached) / sum(town.population for town in towns.values())
    if reached and len(towns.keys() & own) >= FULL_SHARE * len(reached) and 1 - people >= MIN_UNREACHED:
        return False
    is_spread = len(regions) > SPREAD_REGIONS * len({town.health_region for town in towns.values()})
    is_sparse = sum(rows <= FEW_CASES for rows in own.values()) >= SPARSE_SHARE * len(own)
    return is_spread and people >= SPREAD_PEOPLE and (is_sparse or len(own) >= SPREAD_TOWNS * len(towns))
