"""Which counts by age to leave out of the report, so that none under five can be read or worked out from it.

A table has a row for each state and a column for each age group. Every row's total is public, and Brazil's row gives
the columns' totals. A count is safe if it is a corner of a rectangle of hidden ones round which a case could be moved,
out of two opposite corners and into the other two. That changes nothing that is shown, so nothing shown can tell.
"""

import numpy as np

from ..core.series import Bools, Floats

SMALLEST_SHOWN = 5
"""A count by age under this could point to a person."""


def hidden(counts: Floats, whole: int | None = None, also: Bools | None = None) -> Bools:
    """By place and age. `whole` is the row that sums the others, and `also` has counts to hide whatever their size.

    A count that is NaN is unknown. Where a place has no case at all, its zeros follow from that, and tell of nobody.
    """
    is_known = np.isfinite(counts)
    found = is_known & ((counts < SMALLEST_SHOWN) | (False if also is None else also))
    gives, takes = is_known & (counts >= 1), is_known.copy()
    if whole is None:  # with no totals by age, a case can always be balanced in some place that is not shown
        spare = np.ones((1, counts.shape[1]), bool)
        counts = np.vstack([counts, spare * 1.0])
        found, gives, takes = (np.vstack([own, spare]) for own in (found, gives, takes))
    else:  # the whole moves with its part, and not against it
        gives[whole], takes[whole] = takes[whole].copy(), gives[whole].copy()
    cost = np.where(np.isfinite(counts), np.maximum(counts, 1), np.inf)
    is_exposed = found & ~_is_on_rectangle(found & gives, found & takes)
    for place, age in np.argwhere(is_exposed[: len(is_known)]).tolist():
        _complete_rectangle(found, place, age, np.where(found, 0, cost), gives, takes)
    return np.asarray(found[: len(is_known)])


def _is_on_rectangle(gives: Bools, takes: Bools) -> Bools:
    """For all the hidden counts at once, which spares most of them the search."""

    def with_others(first: Bools, second: Bools) -> Bools:
        own, other = first.astype(float), second.astype(float)
        links = other @ own.T  # by two places, the ages at which a case can go between them
        np.fill_diagonal(links, 0)
        same_age = other * (np.sum(own * other, axis=0) - own * other)
        return np.asarray(first & (links @ other > same_age))

    return with_others(gives, takes) | with_others(takes, gives)


def _complete_rectangle(found: Bools, place: int, age: int, cost: Floats, gives: Bools, takes: Bools) -> None:
    """Hide the three other corners that cost fewest cases. Where there are none, hide the place's every count."""
    is_possible = np.zeros(found.shape, bool)
    for own, other in ((gives, takes), (takes, gives)):
        is_possible |= own[place, age] & own & other[place] & other[:, [age]]
    is_possible[place] = is_possible[:, age] = False
    total = np.where(is_possible, cost + cost[place] + cost[:, [age]], np.inf)
    if np.isfinite(total.min()):
        far_place, far_age = divmod(int(total.argmin()), total.shape[1])
        found[np.ix_([place, far_place], [age, far_age])] = True
    else:
        found[place] |= np.isfinite(cost[place])


def hidden_shares(counts: Floats, whole: int | None) -> Bools:
    """By virus, place and age, all known. The viruses' shares at one age come to about 100%, so none is hidden alone.

    A virus of which a place has no case is no cover there, since its total is shown.
    """
    found, is_present = np.zeros(counts.shape, bool), counts.sum(axis=2, keepdims=True) > 0
    while True:
        found = np.array([hidden(own, whole, also) for own, also in zip(counts, found, strict=True)])
        covers = (found & is_present).sum(axis=0)
        is_given_away = (covers == 1) | ((covers > 0) & ((counts * found).sum(axis=0) == 0))
        shown = np.where(found, np.inf, counts)
        places, ages = np.nonzero(is_given_away & np.isfinite(shown.min(axis=0)))
        if not len(places):
            return found
        found[shown.argmin(axis=0)[places, ages], places, ages] = True
