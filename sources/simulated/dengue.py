"""Simulated seasons of dengue, as SINAN's list drawn near the end of a summer's rise."""

import numpy as np
import pandas as pd

from ...core.days import to_day
from .country import MAPPED_STATE
from .seasons import RELEASE, YEARS

YEARLY_RATE, FEWEST_PEOPLE = 1.5e-4, 3e6
"""Far under a real season's, to keep the demo quick. A small state counts for so many more people, to show a curve."""
MAPPED_FACTOR, MAPPED_PEAK_DAY = 6, 115
"""The state that is shown by health region has a late epidemic, so that its regions have a rise to show."""
PEAK_DAY, PEAK_SD, SHARPNESS = 85, 25, 2.0
"""Late in March, give or take, so that some states have turned by the release and others have not."""
DISCARDED_SHARE, FATALITY = 0.15, 0.002
_CONFIRMED, _DISCARDED = 10, 5


def files(towns: pd.DataFrame) -> dict[str, pd.DataFrame]:
    rows = pd.concat([_season(year, towns) for year in YEARS], ignore_index=True)
    by_year = rows[rows.DT_DIGITA < RELEASE].groupby(rows.DT_NOTIFIC.dt.year)
    return {f"sinan/DENGBR{year % 100}-{RELEASE:%d-%m-%Y}.parquet": own for year, own in by_year}


def _season(year: int, towns: pd.DataFrame) -> pd.DataFrame:
    random, parts = np.random.default_rng([year, 1]), []
    days = np.arange(*(to_day(pd.Timestamp(own, 1, 1).date()) for own in (year, year + 1)))
    for letters, own in towns.groupby("state"):
        peak = random.normal(PEAK_DAY, PEAK_SD)
        size = YEARLY_RATE * (own.population.sum() + FEWEST_PEOPLE) * random.lognormal(0, 0.4)
        if letters == MAPPED_STATE:
            peak, size = MAPPED_PEAK_DAY, size * MAPPED_FACTOR
        curve = np.exp(SHARPNESS * np.cos(2 * np.pi * (days - days[0] - peak) / 365))
        onset = days.repeat(random.poisson(size * curve / curve.sum()))
        town = random.choice(own.code, len(onset), p=own.population / own.population.sum())
        parts.append(pd.DataFrame({"onset": onset, "town": town}))
    rows = pd.concat(parts, ignore_index=True)
    onset, size = pd.to_datetime(rows.onset, unit="D"), len(rows)
    to_notify, to_enter, to_close = (
        pd.to_timedelta(random.gamma(2, mean / 2, size).round(), "D") for mean in (3, 5, 20)
    )
    notified = onset + to_notify
    closed = notified + to_enter + to_close
    is_closed, is_discarded = closed < RELEASE, random.random(size) < DISCARDED_SHARE
    has_died = is_closed & ~is_discarded & (random.random(size) < FATALITY)
    columns = {
        "ID_AGRAVO": "A90",
        "DT_SIN_PRI": onset,
        "DT_NOTIFIC": notified,
        "DT_DIGITA": notified + to_enter,
        "DT_ENCERRA": closed.where(is_closed),
        "DT_OBITO": notified.where(has_died),
        "ID_MUNICIP": np.nan,
        "ID_MN_RESI": rows.town,
        "NU_IDADE_N": np.nan,  # each age group takes as long as all the states
        "CLASSI_FIN": pd.Series(np.where(is_discarded, _DISCARDED, _CONFIRMED)).where(is_closed),
        "EVOLUCAO": (1 + has_died).where(is_closed),
    }
    return pd.DataFrame(columns)
