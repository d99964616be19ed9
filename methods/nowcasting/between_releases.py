"""What a source would have shown between two of its releases, for releases that do not come every seventh day.

Reports come in fastest just after the day that they are about, so a straight line between two releases would be far
off. One curve of completeness by days of delay is fitted to the releases as they came, and shares each change out.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.series import Floats, Ints

KNOT_DAYS = np.array([1, 2, 4, 7, 11, 16, 23, 35, 56, 98, 182])
"""Log completeness is linear in log delay between these, and 0 at the last."""
STIFFNESS = 0.05
"""How many days' evidence a bend in that curve costs. Regular releases leave its shape within a week open."""
FULL_WEIGHT_CASES = 50.0
HALF_LIFE_DAYS = 120.0
MAX_OVERSHOOT = 3.0
"""No early count is taken to have been over this many times its later one."""


class Arrivals(NamedTuple):
    """One row per change to a count: the region's row, the count's day, the day from which it was known, its size."""

    row: Ints
    day: Ints
    appeared: Ints
    size: Floats


def delay_curve(found: Arrivals, looks: Ints) -> Floats:
    """Completeness at 0, 1, 2, ... days after a count's own day, from all regions' counts on the days `looks`."""
    if not len(found.day):
        return np.minimum(np.arange(KNOT_DAYS[-1] + 1.0), 1)
    days = np.arange(found.day.min(), found.day.max() + 1)
    cell = (found.day - days[0]).astype(np.int64) * len(looks) + np.searchsorted(looks, found.appeared)
    known = np.bincount(cell, found.size, len(days) * len(looks)).reshape(len(days), -1).cumsum(axis=1)
    delay = looks - days[:, None]  # both are days by looks
    day, look = np.nonzero(
        (known[:, :-1] > 0) & (known[:, 1:] > 0) & (delay[:, :-1] >= 1) & (delay[:, :-1] < KNOT_DAYS[-1])
    )
    was, became = known[day, look], known[day, look + 1]
    weight = was / (was + FULL_WEIGHT_CASES) * 0.5 ** ((looks[-1] - looks[look + 1]) / HALF_LIFE_DAYS)
    design = _basis(delay[day, look + 1]) - _basis(delay[day, look])
    bends = np.diff(np.eye(len(KNOT_DAYS))[:, :-1], 2, axis=0)
    normal = (design.T * weight) @ design + STIFFNESS * bends.T @ bends + 1e-6 * np.eye(design.shape[1])
    at_knots = np.linalg.solve(normal, design.T @ (weight * np.log(became / was)))
    return np.append(0, np.exp(_basis(np.arange(1, KNOT_DAYS[-1] + 1)) @ at_knots))


def _basis(delay: Ints) -> Floats:
    """Delays by knots, without the last: the weights that interpolate between knots."""
    return np.stack([np.interp(np.log(delay), np.log(KNOT_DAYS), own) for own in np.eye(len(KNOT_DAYS))[:-1]], axis=1)


def shared_out(found: Arrivals, looks: Ints, moments: Ints, curve: Floats) -> Arrivals:
    """The same changes, with the part of each that was in by a moment between two looks moved to that moment."""
    parts = [found]
    for before, after in pairwise(looks):
        between = moments[(moments > before) & (moments < after)]
        if not len(between) or not len(rows := np.flatnonzero(found.appeared == after)):
            continue
        rows = rows[np.lexsort((found.size[rows], found.day[rows]))]  # sums of fractions depend on their order
        day = found.day[rows]
        low, high, now = (curve.take(when - day, mode="clip") for when in (before, after, between[:, None]))
        is_flat = np.abs(high - low) < 1e-3  # so the change is a revision of an old day, as likely at any time
        along = np.where(is_flat, (between[:, None] - before) / (after - before), (now - low) / (high - low + is_flat))
        along = np.clip(along, 0, np.where(low == 0, MAX_OVERSHOOT, 1)) * (day < between[:, None])
        steps = np.diff(along, axis=0, prepend=0, append=0) * found.size[rows]  # the last takes it all back
        when = np.append(between, after)
        parts.append(
            Arrivals(np.tile(found.row[rows], len(when)), np.tile(day, len(when)), when.repeat(len(day)), steps.ravel())
        )
    return Arrivals(*(np.concatenate(column) for column in zip(*parts, strict=True)))
