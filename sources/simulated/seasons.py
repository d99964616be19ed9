"""Simulated seasons of SRAG, as a case list drawn in the middle of an autumn's rise."""

import numpy as np
import pandas as pd

from ...core.days import epi_year_start
from ...core.regions import STATES
from ..publishers.srag_viruses import AWAITED, VIRUSES

YEARS, RELEASE = (2024, 2025, 2026), pd.Timestamp("2026-03-16")
YEARLY_RATE = 3e-4
CAUSES = {
    "none found": (0.34, 150, 0.35, 0.4),
    "influenza_a": (0.15, 150, 2.0, 0.25),
    "influenza_b": (0.03, 230, 1.5, 0.25),
    "rsv": (0.2, 115, 2.0, 0.9),
    "covid19": (0.08, 40, 1.0, 0.1),
    "rhinovirus": (0.15, 100, 0.4, 0.6),
    "metapneumovirus": (0.025, 200, 1.0, 0.7),
    "adenovirus": (0.025, 180, 0.3, 0.8),
}
"""Each one's share of the cases, its peak's day and sharpness, and its share of infants."""
_CLASSES = {"none found": 4, "influenza_a": 1, "influenza_b": 1, "covid19": 5}
_OTHER_VIRUS = 2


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
    tested = onset + pd.to_timedelta(random.gamma(3, 3, size).round(), "D")
    closed, is_tested = np.maximum(np.maximum(entered, tested), ended), tested < RELEASE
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
        "CLASSI_FIN": rows.cause.map(_CLASSES).fillna(_OTHER_VIRUS).where(is_closed),
        "EVOLUCAO": (1 + dies).where(is_closed),
        "UTI": 1 + (random.random(size) > 0.3),
        "DT_PCR": tested.where(is_tested),
        "PCR_RESUL": np.where(is_tested, 1 + (rows.cause == "none found"), AWAITED),
        **_ticks(rows.cause.where(is_tested)),
        "AN_VSR": 2,
        **{name: 1 + (random.random(size) > 0.6) for name in ("TOSSE", "GARGANTA", "DISPNEIA", "SATURACAO")},
        "DESC_RESP": 2,
        "HOSPITAL": 1,
    }
    return pd.DataFrame(columns)[entered < RELEASE]


def _ticks(found: pd.Series) -> dict[str, pd.Series]:
    """The PCR's columns, from what it found in each row."""
    ticks = {VIRUSES["influenza"].pcr: found.map({"influenza_a": 1, "influenza_b": 1})}
    for column in dict.fromkeys(virus.pcr for name, virus in VIRUSES.items() if name in CAUSES):
        ticks[column] = found.map({name: own.positive for name, own in VIRUSES.items() if own.pcr == column})
    return ticks
