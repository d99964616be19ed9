"""How a week compares with a region's earlier seasons: InfoGripe's Fisher-Jenks levels, and each week's usual range."""

from dataclasses import dataclass

import numpy as np

from ...core.compiled import kernel
from ...core.days import epi_year, epi_year_start
from ...core.series import Bools, Floats, Ints
from ..seasons import PANDEMIC, is_ordinary, is_respiratory

LEVELS = ("very_low", "low", "moderate", "high", "very_high")
MIN_WEEKS, MAX_WEEKS = 78, 260
"""A season and a half, so that one peak does not set the scale, and five years, since surveillance itself changes."""
UNSETTLED_WEEKS = 8
MIN_WEEKLY_CASES = 2.0
"""Below this mean, one case more or less would move a week by whole levels."""
YEAR_WEEKS = 52
RUNNERS_UP, MAX_OVER_PEAKS = 3, 2.0
"""No week counts for more than twice the geometric mean of the three highest seasons' peaks after the record."""
DUMP_RATIO, DUMP_CASES = 3.0, 20.0
"""A week is a dump if it has this many times the higher of its two neighbours, plus these cases."""
COUNTING_SD = 0.5
"""Of the square root of a Poisson count, whatever its size. Noise is measured on that scale."""
STEP_PER_SD = 0.954
"""The median absolute difference between two draws of a standard normal."""
LEVELS_APART, HIGH_ABOVE = 2.0, 3.5
"""In sds of noise: the least width of a level, and how far above the median `high` starts, which chance reaches in one
week of 4,000."""
USUAL_RANGE, NEAR_WEEKS = (0.1, 0.5, 0.9), 2
"""The quantiles of the usual range, among the weeks this near to the same time of year."""


@dataclass(frozen=True)
class Scale:
    """From the weeks that end on `saturdays`: the four limits between levels, and by epidemiological week its range."""

    saturdays: Ints
    limits: Floats
    usual: Floats


def earlier_seasons(saturdays: Ints, last_day: int, disease: str) -> Bools:
    """The settled, ordinary weeks before this epidemiological year. They stay the same for most of it."""
    return is_ordinary(saturdays, disease) & (
        saturdays < min(epi_year_start(epi_year(last_day)), last_day - 7 * UNSETTLED_WEEKS)
    )


def weeks_of_year(saturdays: Ints) -> Ints:
    return np.array([(day - epi_year_start(epi_year(day))) // 7 + 1 for day in saturdays.tolist()], int)


def scale(saturdays: Ints, week_numbers: Ints, counts: Floats, disease: str) -> Scale | None:
    """From one region's earlier seasons, NaN where unreported. None if they are too short or too thin."""
    kept = np.flatnonzero(counts >= 0)
    since_pandemic = kept[saturdays[kept] > PANDEMIC[1]]  # surveillance was much widened in it
    kept = (since_pandemic if len(since_pandemic) >= MIN_WEEKS and is_respiratory(disease) else kept)[-MAX_WEEKS:]
    weeks = _without_dumps(counts[kept])
    if len(kept) < MIN_WEEKS or weeks.mean() < MIN_WEEKLY_CASES or len(np.unique(weeks)) < len(LEVELS):
        return None
    ordered = np.sort(np.minimum(weeks, _ceiling(weeks)))
    starts = natural_breaks(ordered, len(LEVELS))
    limits = _beyond_noise((ordered[starts - 1] + ordered[starts]) / 2, weeks)
    apart = np.abs((week_numbers[kept] - np.arange(1, 54)[:, None] + 26) % 52 - 26)  # weeks of the year by weeks seen
    near = np.sort(np.where(apart <= NEAR_WEEKS, weeks, np.nan), axis=1)
    position = (np.isfinite(near).sum(axis=1, keepdims=True) - 1).clip(0) * np.array(USUAL_RANGE)
    below, above = (np.take_along_axis(near, at.astype(int), axis=1) for at in (np.floor(position), np.ceil(position)))
    return Scale(saturdays[kept], limits, below + (above - below) * (position % 1))


def _without_dumps(weeks: Floats) -> Floats:
    if len(weeks) < 2:
        return weeks
    padded = np.pad(weeks, 1, mode="reflect")
    neighbour = np.maximum(padded[:-2], padded[2:])
    return np.where(weeks > DUMP_RATIO * neighbour + DUMP_CASES, neighbour, weeks)


def _ceiling(weeks: Floats) -> float:
    """Natural breaks would spend most levels on one record season.

    The Ministry's control diagram leaves epidemic years out, and the moving epidemic method takes the geometric mean of
    the seasons' peaks (Vega et al., 2015). This does some of both, and never cuts the second highest season.
    """
    years = max(round(len(weeks) / YEAR_WEEKS), 2)
    peaks = np.sort([season.max() for season in np.array_split(weeks, years)])
    return float(max(MAX_OVER_PEAKS * np.exp(np.log1p(peaks[-1 - RUNNERS_UP : -1]).mean()), peaks[-2]))


def _beyond_noise(limits: Floats, weeks: Floats) -> Floats:
    """The same limits, moved outwards until chance alone cannot carry a week across a level, or to `high`."""
    low, moderate, high, very_high = np.sqrt(limits)
    noise = max(np.median(np.abs(np.diff(np.sqrt(weeks)))) / STEP_PER_SD, COUNTING_SD)
    low = max(min(low, moderate - LEVELS_APART * noise), min(low, COUNTING_SD))
    moderate = max(moderate, low + LEVELS_APART * noise)
    high = max(high, moderate + LEVELS_APART * noise, np.sqrt(np.median(weeks)) + HIGH_ABOVE * noise)
    return np.square([low, moderate, high, max(very_high, high + LEVELS_APART * noise)])


@kernel
def natural_breaks(ordered: Floats, classes: int) -> Ints:
    """Where each class but the first starts, for the least sum of squares within classes (Fisher, 1958)."""
    size = len(ordered)
    sums, squares = np.zeros(size + 1), np.zeros(size + 1)
    for k in range(size):
        sums[k + 1], squares[k + 1] = sums[k] + ordered[k], squares[k] + ordered[k] ** 2
    cost, start = np.full((classes + 1, size + 1), np.inf), np.zeros((classes + 1, size + 1), np.int64)
    cost[0, 0] = 0.0
    for used in range(1, classes + 1):
        for end in range(used, size + 1):
            for first in range(used - 1, end):
                spread = squares[end] - squares[first] - (sums[end] - sums[first]) ** 2 / (end - first)
                if cost[used - 1, first] + spread < cost[used, end]:
                    cost[used, end], start[used, end] = cost[used - 1, first] + spread, first
    starts, end = np.zeros(classes - 1, np.int64), size
    for used in range(classes, 1, -1):
        end = starts[used - 2] = start[used, end]
    return starts
