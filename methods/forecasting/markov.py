"""The SIRD paper's forecast: κ and λ each walk on as a two-state Markov chain of rises and falls."""

import numpy as np

from ...core.compiled import inlined, kernel
from ...core.errors import Unsupported
from ...core.series import Floats, Ints
from .. import sird
from ..probability.quantiles import LEVELS, MEDIAN, widen
from .base import Forecast, Known
from .mechanistic import live_series, weekday_factors

HISTORY_DAYS = 21
MAX_KAPPA = 3.0


def sample_paths(
    fit: sird.Fit,
    marks: Ints,
    random: np.random.Generator,
    paths: int = 1000,
    look_ahead: int = 0,
    weights: Floats | None = None,
) -> Floats:
    """New cases and deaths from the fit's last day up to each mark (days ahead, rising): 2 by marks by paths.

    The chains learn from the last three weeks of rates. `look_ahead` is how many days of data past its own date a
    rate needs: the chain then ends that many days earlier, on the last rate that has all its data. `weights` scales
    each day's cases and deaths.
    """
    end = len(fit.kappa) - max(look_ahead, 1)
    kappa, lethality = (rate[max(end - HISTORY_DAYS, 0) : end] for rate in (fit.kappa, fit.lethality_rate))
    if len(kappa) < 4:
        raise Unsupported("too few daily rates for a Markov chain")
    model = fit.model
    state = (fit.susceptible[-1], fit.infectious[-1], fit.recovered[-1])
    return model.population * _run(
        _chain(np.diff(kappa), kappa[-1]),
        _chain(np.diff(lethality), lethality[-1]),
        np.array(state) / model.population,
        model.constants,
        np.ones((2, marks[-1])) if weights is None else weights,
        marks,
        random.integers(1, 2**63, paths, dtype=np.uint64),
    )


def forecast(known: Known, settings: sird.Settings) -> Forecast:
    """True quantiles of the paths. Outside `paper` mode they follow the weekdays and carry counting noise too."""
    result, regions, (first, last) = Forecast(known.targets), len(known.panel.regions), known.open_days
    is_paper, days = settings.mode == "paper", int(last.max())
    ahead = np.full((2, regions, len(known.targets), len(LEVELS)), np.nan)
    factors = np.stack([weekday_factors(known, measure, days) for measure in ("cases", "deaths")], axis=1)
    marks, index = np.unique(np.concatenate([first - 1, last]), return_inverse=True)
    ranks = np.rint(LEVELS * (settings.paths - 1)).astype(int)
    for row in range(regions):
        try:
            series, lag = live_series(known, row)
            weights = np.ones((2, days)) if is_paper and not known.is_weekly else factors[row]
            totals = sample_paths(
                sird.fit_series(series, settings)[1],
                marks + lag,
                known.random(series.region),
                settings.paths,
                look_ahead=6 if is_paper else 0,
                weights=np.concatenate([np.zeros((2, lag)), weights], axis=1),
            )
        except Unsupported as reason:
            result.skipped[row] = str(reason)
            continue
        ahead[:, row] = np.sort(totals[:, index[len(first) :]] - totals[:, index[: len(first)]])[..., ranks]
    for values, measure in zip(np.maximum(ahead, 0), ("cases", "deaths"), strict=True):
        spread = values if is_paper else widen(values, 1 / np.sqrt(values[..., MEDIAN] + 2))
        result.quantiles[measure] = known.counted(measure)[..., None] + spread
        result.quantiles[measure][~known.panel.has(measure)] = np.nan
    return result


@kernel
def _chain(changes: Floats, last: float) -> Floats:
    """Rows for falling and rising: the chance to stay (equation 24), the number of steps, then the steps.

    The third row holds the last rate and the last direction.
    """
    table, runs = np.zeros((3, 2 + len(changes))), np.zeros(2)
    for t in range(len(changes)):
        side = int(changes[t] >= 0)
        table[side, 2 + int(table[side, 1])] = changes[t]
        table[side, 1] += 1
        runs[side] += t == 0 or (changes[t - 1] >= 0) != (changes[t] >= 0)
    for side in range(2):
        mean_run = table[side, 1] / max(runs[side], 1.0)
        table[side, 0] = mean_run / (1 + mean_run)
    table[2, 0], table[2, 1] = last, changes[len(changes) - 1] >= 0
    return table


@inlined
def _walk(table: Floats, side: int, bits: np.int64) -> tuple[int, float]:
    side ^= int((bits & 0xFFFF) >= table[side, 0] * 65536)
    return side, table[side, 2 + int((bits >> 16) * table[side, 1]) // 65536]


@kernel
def _run(
    contagion: Floats, lethal: Floats, state: Floats, k: sird.Constants, weights: Floats, marks: Ints, seeds: Ints
) -> Floats:
    births, deaths, exits = k
    paths = len(seeds)
    out = np.zeros((2, len(marks), paths))
    s, i, r = np.full(paths, state[0]), np.full(paths, state[1]), np.full(paths, state[2])
    kappa, lethality = np.full(paths, contagion[2, 0]), np.full(paths, lethal[2, 0])
    kappa_side, lethality_side = np.full(paths, int(contagion[2, 1])), np.full(paths, int(lethal[2, 1]))
    cases, dead = np.zeros(paths), np.zeros(paths)
    mark = int(marks[0] == 0)
    for t in range(marks[len(marks) - 1]):
        for p in range(paths):
            x = seeds[p]  # xorshift64
            x ^= x << np.uint64(13)
            x ^= x >> np.uint64(7)
            x ^= x << np.uint64(17)
            seeds[p] = x
            kappa_side[p], step = _walk(contagion, kappa_side[p], np.int64(x & np.uint64(0xFFFFFFFF)))
            kappa[p] = min(max(kappa[p] + step, 0.0), MAX_KAPPA)
            lethality_side[p], step = _walk(lethal, lethality_side[p], np.int64(x >> np.uint64(32)))
            lethality[p] = min(max(lethality[p] + step, 0.0), exits)
        for p in range(paths):  # one day: I grows exponentially at the rate set by S at midday
            midday = s[p] / (1 + kappa[p] * i[p] / 2)
            g = kappa[p] * midday - deaths - exits
            exposure = i[p] * (1 + g * (0.5 + g * (1 / 6 + g / 24)))
            new = min(kappa[p] * midday * exposure, s[p])
            s[p] += births * (s[p] + i[p] + r[p]) - deaths * s[p] - new
            i[p] = max(i[p] + new - (deaths + exits) * exposure, 0.0)
            r[p] += (exits - lethality[p]) * exposure - deaths * r[p]
            cases[p] += weights[0, t] * new
            dead[p] += weights[1, t] * lethality[p] * exposure
        if t + 1 == marks[mark]:
            for p in range(paths):
                out[0, mark, p], out[1, mark, p] = cases[p], dead[p]
            mark += 1
    return out
