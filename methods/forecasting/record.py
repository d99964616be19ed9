"""The ensemble's weights, from how its members would have done on this source's last year.

Each member forecasts week 2 again from each past week of the pool, knowing only the weeks before. The weights are those
whose mean of the members would have erred least, drawn towards a prior while there is little to go on.
"""

import numpy as np

from ...core.series import Floats
from . import growth, mechanistic, momentum, seasonal
from .base import Known

PRIOR = {"growth": 0.15, "seasonal": 1.0, "momentum": 0.001, "sir_tv": 0.016, "baseline": 0.002}
"""Relative weights before any record, among the members that can forecast."""
AT_FIRST = {"momentum": (1.2, 22.0), "sir_tv": (0.3, 220.0), "baseline": (0.015, 120.0)}
"""What the members that need no examples have on top of that, and the region-weeks of examples that halve it."""
FOLDS = [range(2, 10), range(10, 26), range(26, 52)]
"""Ages in weeks. The learning members are fitted once for each fold, on what was known when it began."""
HALF_LIFE_WEEKS = 26.0
FIRMNESS = 0.25
"""What it costs, as a share of the error, to move the weights by one nat from the prior."""
PRIOR_WEEKS = 300.0
"""With only this many region-weeks of record, it costs twice that."""
STEPS, STEP_SIZE = 60, 1.0


def weights(known: Known, measure: str) -> dict[str, float]:
    def make() -> dict[str, float]:
        medians, outcomes = _record(known, measure)
        examples = growth.examples_seen(known, measure)
        extra = {name: weight / (1 + (examples / enough) ** 2) for name, (weight, enough) in AT_FIRST.items()}
        return best_weights(medians, outcomes, [PRIOR[name] + extra.get(name, 0) for name in medians])

    return known.view.pool.memo.get(("weights", measure), make)


def _record(known: Known, measure: str) -> tuple[dict[str, Floats], Floats]:
    """The members' past medians and the outcomes, by region and age of the forecast in weeks."""
    ages = FOLDS[-1].stop
    weeks = np.maximum(known.pool.weeks(measure, known.last_day, ages), 0)
    medians = {
        "growth": growth.replays(known, measure, FOLDS),
        "seasonal": seasonal.replays(known, measure, FOLDS),
        "momentum": momentum.replays(known, measure, ages),
        "sir_tv": mechanistic.replays_of_sir_tv(known, ages) if measure == "cases" else None,
        "baseline": weeks,
    }
    outcomes = np.pad(weeks[:, :-2], ((0, 0), (2, 0)), constant_values=np.nan)
    return {name: made for name, made in medians.items() if made is not None and np.isfinite(made).any()}, outcomes


def best_weights(medians: dict[str, Floats], outcomes: Floats, prior: list[float]) -> dict[str, float]:
    """By exponentiated gradient descent on the absolute error, with large regions counting by their square root."""
    made = np.stack(list(medians.values()), axis=2)
    seen = np.isfinite(outcomes + made.sum(axis=2))
    age = np.broadcast_to(np.arange(seen.shape[1]), seen.shape)[seen]
    made, outcomes, logs = made[seen], outcomes[seen], np.log(prior)
    importance = 0.5 ** (age / HALF_LIFE_WEEKS) / np.sqrt(np.median(made, axis=1) + 10)
    firmness, shift = FIRMNESS * (1 + PRIOR_WEEKS / (len(outcomes) + 1)), np.zeros(len(prior))
    for _ in range(STEPS + 1):
        found = np.exp(logs + shift) / np.exp(logs + shift).sum()
        error = made @ found - outcomes
        slope = (importance * np.sign(error)) @ (made - (made @ found)[:, None]) / (importance @ np.abs(error) + 1e-9)
        shift = (shift - STEP_SIZE * np.clip(slope, -1, 1)) / (1 + STEP_SIZE * firmness)
    return dict(zip(medians, found.tolist(), strict=True))
