"""Which places a list of cases, or a table grouped from one, covers whole.

A town with no case is in neither, and a department's list also has visitors from places that it does not cover.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from ...core.regions import BRAZIL, STATES, is_covered, is_town
from .towns import every_town

NATIONAL_STATES, NATIONAL_TOP_SHARE = 24, 0.97
"""A list is national if it has this many states, and no more than this share in the largest three. Dengue has put 80%
of Brazil's cases in three states, and visitors are 1% or 2% of a state's list."""
SPARSE_STATES, FEW_CASES = 12, 2
"""A rare disease misses places by chance, and then others have this few cases. So many states are then enough."""
MIN_TOWN_SHARE = 0.5
"""Where nothing says whose list it is, it is a state's only if it has cases in this share of the state's towns."""
MAIN_SHARE, MINOR_SHARE, VISITOR_SHARE = 0.8, 0.05, 0.01
"""Beside a state with the first share of a list, one under the second and its towns under the third are visitors."""
VISITOR_RATE = 0.1
"""So is a town with under this share of the cases per head of the one that has most of the list."""
CITY_SHARE, CITY_EXCESS, MIN_VISITORS = 0.5, 1.5, 0.005
"""One town often has half of its state's dengue. The list is taken for that town's if this is also so many times its
share of the people, and the list has this share of residents of other states, as a city's hospitals do."""
MIN_AT_HOME = 0.1
"""A town's own notifications are in the list if this share of its residents' were made there. So is a list's notifier
known: in a city's list it is about half."""
SPREAD_REGIONS, SPREAD_PEOPLE, SPREAD_TOWNS, SPARSE_SHARE = 0.5, 0.6, 0.1, 0.2
"""Notifying towns stand for a state if they lie in over half of its health regions, with this share of its people, and
either are a tenth of its towns or often have only a few cases. That holds for 24 states' Zika in 2021."""
FULL_SHARE, MIN_UNREACHED = 0.6, 0.15
"""Most towns in some health regions, and none in others with this share of the people, is no chance."""
REGION_SHARE = 1 / 3
"""A health region is covered if this share of its towns notify. The others may have no hospital, or no case."""
NARROW_ROWS, NARROW_SHARE = 200, 0.95
"""A year with this many rows, nearly all notified in one place, is that place's whatever the other years are."""


class Spread(NamedTuple):
    """A list's rows by the finest place of residence, and by town those that were notified where they live."""

    residents: Counter[str]
    at_home: Counter[str]

    @classmethod
    def joined(cls, spreads: Iterable["Spread"]) -> "Spread":
        whole = cls(Counter(), Counter())
        for spread in spreads:
            whole.residents.update(spread.residents)
            whole.at_home.update(spread.at_home)
        return whole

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
        whole = set(covers)
        return cls({key for key in _with_parents(places) if not is_covered(key, whole)}, tuple(sorted(whole)))


def of_list(year: Spread, every_year: Spread, share: float = MIN_TOWN_SHARE) -> Coverage:
    """A year's first weeks say little, so it is judged with the others unless it is plainly narrower."""
    notifiers, own = every_year.notifiers, year.notifiers
    if not notifiers:
        return Coverage(partial_places(every_year.residents, share))
    if own.total() >= NARROW_ROWS:
        for places in (own, by_state(own)):
            ((largest, rows),) = places.most_common(1)
            if rows >= NARROW_SHARE * own.total() and _rows_in(notifiers, largest) < NARROW_SHARE * notifiers.total():
                notifiers = own + Counter({key: n for key, n in notifiers.items() if key.startswith(largest)})
                break
    if _is_national(by_state(notifiers), may_be_sparse=True):
        return Coverage()
    whole = {state for state in by_state(notifiers) if _spans_state(state, notifiers)}
    towns = _with_neighbours({key for key in notifiers if key[:5] not in whole} - {f"BR-DF-{STATES['DF'].capital}"})
    return Coverage.of_only(whole | towns, every_year.residents)


def partial_places(cases: Mapping[str, int], share: float = MIN_TOWN_SHARE) -> set[str]:
    """From residence alone. In a cut, Brazil is partial, and so is a state with under this share of its towns."""
    states, towns = by_state(cases), Counter({key: n for key, n in cases.items() if n > 0 and is_town(key)})
    if _is_national(states):
        return set()
    partial, total = {BRAZIL}, states.total()
    has_main = max(states.values(), default=0) >= MAIN_SHARE * total
    for state, seen in Counter(key[:5] for key in towns).items():
        size, own = STATES[state[3:]].municipalities, {key: n for key, n in towns.items() if key[:5] == state}
        if has_main and states[state] < MINOR_SHARE * total and seen < max(MIN_TOWN_SHARE * size, 2):
            partial |= {state, *(key for key, n in own.items() if size == 1 or n < VISITOR_SHARE * total)}
        elif size > 1 and seen < max(share * size, 2):
            partial |= {state, *_visitors_of_one(own, total)}
        elif has_main and total - states[state] >= MIN_VISITORS * total and (city := _city_of(own)):
            partial |= {state, *own} - {city}
    return partial


def by_state(cases: Mapping[str, int]) -> Counter[str]:
    """From rows by their finest place."""
    states: Counter[str] = Counter()
    for key, rows in cases.items():
        if key.startswith(f"{BRAZIL}-") and rows > 0:
            states[key[:5]] += rows
    return states


def _with_parents(places: Iterable[str]) -> set[str]:
    return {BRAZIL, *(own for key in places for own in (key, key[:5]))}


def _rows_in(cases: Mapping[str, int], place: str) -> int:
    return sum(rows for key, rows in cases.items() if key.startswith(place))


def _is_national(states: Counter[str], may_be_sparse: bool = False) -> bool:
    rows = sorted(states.values())
    is_sparse = may_be_sparse and len(rows) >= SPARSE_STATES and rows[0] <= FEW_CASES
    return (len(rows) >= NATIONAL_STATES or is_sparse) and sum(rows[-3:]) <= NATIONAL_TOP_SHARE * sum(rows)


def _city_of(towns: Mapping[str, int]) -> str | None:
    """The one town of a state that has far more than its part of the cases."""
    city = max(towns, key=towns.__getitem__)
    people = every_town()[city].population / STATES[city[3:5]].population if city in every_town() else 1
    return city if towns[city] >= max(CITY_SHARE, CITY_EXCESS * people) * sum(towns.values()) else None


def _visitors_of_one(towns: Mapping[str, int], total: int) -> list[str]:
    """Where one town has most of a list, the others whose cases are far too few for their people."""
    city, known = max(towns, key=towns.__getitem__), every_town()
    if towns[city] < MAIN_SHARE * total or city not in known:
        return []
    least = VISITOR_RATE * towns[city] / known[city].population
    return [key for key, cases in towns.items() if key in known and cases < least * known[key].population]


def _spans_state(state: str, notifiers: Counter[str]) -> bool:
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


def _with_neighbours(notifiers: set[str]) -> set[str]:
    """With the other towns of each health region in which enough of them lie."""
    towns = every_town()
    sizes = Counter(town.health_region for town in towns.values())
    seen = Counter(towns[key].health_region for key in notifiers if key in towns)
    regions = {region for region, count in seen.items() if count >= max(REGION_SHARE * sizes[region], 2)}
    return notifiers | {key for key, town in towns.items() if town.health_region in regions}
