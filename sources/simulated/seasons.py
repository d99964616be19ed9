"""Simulated seasons of SRAG, as a case list drawn in the middle of an autumn's rise."""

import numpy as np
import pandas as pd

from ...core.days import epi_year_start
from ...core.regions import STATES

YEARS, RELEASE = (2024, 2025, 2026), pd.Timestamp("2026-03-16")
YEARLY_RATE = 3e-4
CAUSES = {4: (0.5, 150, 0.35, 0.4), 1: (0.2, 150, 2.0, 0.25), 2: (0.22, 115, 2.0, 0.9), 5: (0.08, 40, 1.0, 0.1)}
"""By final classification, 2 standing for RSV: its share, its peak's day and sharpness, and its share of infants."""


def files(towns: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {f"srag/INFLUD{year % 100}-{RELEASE:%d-%m-%Y}.parquet": _year(year, towns) for year in YEARS}


def _year(year: int, towns: pd.DataFrame) -> pd.DataFrame:
    random, days, parts = np.random.default_rng(year), np.arange(epi_year_start(year), epi_year_start(year + 1)), []
    for letters, own in towns.groupby("state"):
        north = (35 - own.state_code.iloc[0]) * 2  # the season comes earlier there
        for cause, (share, peak, sharpness, infants) in CAUSES.items():
            curve = np.exp(sharpness * np.cos(2 * np.pi * (days - days[0] - peak + north - random.normal(0, 10)) / 365))
            size = YEARLY_RATE * (STATES[letters].population + 3e6) * share * random.lognormal(0, 0.2)
            onset = days.repeat(random.poisson(size * curve / curve.sum()))
            age = np.where(
                random.random(len(onset)) < infants,
                random.exponential(2, len(onset)),
                97 * random.random(len(onset)) ** 0.7,
            )
            town = random.choice(own.code, len(onset), p=own.population / own.population.sum())
            parts.append(pd.DataFrame({"onset": onset, "town": town, "age": age, "cause": cause}))
    rows = pd.concat(parts, ignore_index=True)
    onset, size = pd.to_datetime(rows.onset, unit="D"), len(rows)
    entered, ended = (onset + pd.to_timedelta(random.gamma(2, mean / 2, size).round(), "D") for mean in (7, 10))
    closed = np.maximum(entered, ended)
    is_closed, dies = closed < RELEASE, random.random(size) < 0.02 + 0.25 * (rows.age / 97) ** 2
    columns = {
        "DT_SIN_PRI": onset,
        "DT_NOTIFIC": entered,
        "DT_DIGITA": entered,
        "DT_EVOLUCA": ended.where(is_closed),
        "DT_ENCERRA": closed.where(is_closed),
        "CO_MUN_RES": rows.town,
        "NU_IDADE_N": rows.age.astype(int),
        "TP_IDADE": 3,
        "CLASSI_FIN": rows.cause.where(is_closed),
        "EVOLUCAO": (1 + dies).where(is_closed),
        "PCR_VSR": (2 - (rows.cause == 2)).where(is_closed),
        "AN_VSR": 2,
        **{name: 1 + (random.random(size) > 0.6) for name in ("TOSSE", "GARGANTA", "DISPNEIA", "SATURACAO")},
        "DESC_RESP": 2,
        "HOSPITAL": 1,
    }
    return pd.DataFrame(columns)[entered < RELEASE]
