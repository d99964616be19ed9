"""The one rule that turns a view of the coming fortnight into a word."""

from dataclasses import dataclass

import numpy as np

from ...core.series import Floats

LIKELY = 0.75
"""Three chances in four. Calls at this bar or above come out right more than four times in five."""
SMALLEST_CHANGE = np.log(1.1)
CHANCE_SDS = 2.0
"""A change is not called if it is under a tenth, or within this many sds of the last fortnight's counting noise."""
SLIGHT_CHANGE, SLIGHT_LEAN = np.log(1.17), 1.2
"""Rt must be on the call's side of 1, so that the two tell one story: for a change this slight, by so many sds."""
LARGE_CHANGE = np.log(1.3)
"""`stable` rules out a change of this size. Across a reporting incident, only such a change is called."""


@dataclass(frozen=True)
class Outlook:
    """`p_rising` is the chance that the next two weeks will total more cases than the last two."""

    p_rising: float | None
    trend: str


UNKNOWN = Outlook(None, "unclear")


def outlook(before: float, after: Floats, levels: Floats, lean: float, smallest: float = SMALLEST_CHANGE) -> Outlook:
    """From the last fortnight's total, and the quantiles at `levels` of the next one's.

    `lean` is how many sds the latest Rt lies above 1. A call that it does not support is not made.
    """

    def chance_above(total: float) -> float:
        return 1 - float(np.interp(total, after + 1e-9 * levels, levels))

    p_rising, p_falling = chance_above(before + 0.5), 1 - chance_above(before - 0.5)
    p_large = chance_above(before * np.exp(LARGE_CHANGE)) + 1 - chance_above(before / np.exp(LARGE_CHANGE))
    change = np.log((np.interp(0.5, levels, after) + 1) / (before + 1))
    is_worth_calling = abs(change) >= max(smallest, CHANCE_SDS / np.sqrt(before + 1))
    is_supported = lean * np.sign(change) >= (SLIGHT_LEAN if abs(change) < SLIGHT_CHANGE else 0)
    if is_worth_calling and is_supported and max(p_rising, p_falling) >= LIKELY:
        return Outlook(round(p_rising, 3), "rising" if p_rising > p_falling else "falling")
    return Outlook(round(p_rising, 3), "stable" if p_large <= 1 - LIKELY else "unclear")


def both(first: Outlook, second: Outlook) -> Outlook:
    """Of two readings of the same counts, no more than they agree on."""
    assert first.p_rising is not None and second.p_rising is not None
    leanings = first.p_rising - 0.5, second.p_rising - 0.5
    leaning = min(leanings, key=abs) if leanings[0] * leanings[1] > 0 else sum(leanings) / 2
    return Outlook(round(0.5 + leaning, 3), first.trend if first.trend == second.trend else "unclear")
