"""Simulated seasons of SRAG, as a case list drawn in the middle of an autumn's rise."""

import numpy as np
import pandas as pd

from ...core.days import epi_year_start
from ...core.regions import STATES
from ..publishers.srag_viruses import AWAITED, VIRUSES

YEARS, RELEASE = (2024, 2025, 2026), pd.Timestamp("2026-03-16")
YEARLY_RATE = 3e-4
CAUSES = {
    "none found": (0.45, 150, 0.35, 0.4),
    "influenza": (0.2, 150, 2.0, 0.25),
    "rsv": (0.25, 115, 2.0, 0.9),
    "another virus": (0.1, 40, 1.0, 0.1),
}
"""Each one's share of the cases, its peak's day and sharpness, and its share of infants."""
_CLASSES = {"none found": 4, "influenza": 1}
_OTHER_VIRUS = 2


def files() -> dict[str, pd.DataFrame]:
    return {f"srag/INFLUD{year % 100}-{RELEASE:%d-%m-%Y}.parquet": _year(year) for year in YEARS}


def _year(year: int) -> pd.DataFrame:
    random, days, parts = np.random.default_rng(year), np.arange(epi_year_start(year), epi_year_start(year + 1)), []
    for letters, state in STATES.items():
        north = (35 - int(state.code)) * 2  # the season comes earlier there
        for cause, (share, peak, sharpness, infants) in CAUSES.items():
            curve = np.exp(sharpness * np.cos(2 * np.pi * (days - days[0] - peak + north - random.normal(0, 10)) / 365))
            size = YEARLY_RATE * (state.population + 3e6) * share * random.lognormal(0, 0.2)
            onset = days.repeat(random.poisson(size * curve / curve.sum()))
            age = np.where(
                random.random(len(onset)) < infants,
                random.exponential(2, len(onset)),
                97 * random.random(len(onset)) ** 0.7,
            )
            parts.append(pd.DataFrame({"onset": onset, "state": letters, "age": age, "cause": cause}))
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
        "SG_UF": rows.state,
        "CO_MUN_RES": np.nan,
        "NU_IDADE_N": rows.age.astype(int),
        "TP_IDADE": 3,
        "CLASSI_FIN": rows.cause.map(_CLASSES).fillna(_OTHER_VIRUS).where(is_closed),
        "EVOLUCAO": (1 + dies).where(is_closed),
        "UTI": 1 + (random.random(size) > 0.3),
        "DT_PCR": tested.where(is_tested),
        "PCR_RESUL": np.where(is_tested, 1 + (rows.cause == "none found"), AWAITED),
        **{
            virus.pcr: ((rows.cause == name) & is_tested).map({True: virus.positive}) for name, virus in VIRUSES.items()
        },
        "AN_VSR": 2,
        "TOSSE": np.nan,
    }
    return pd.DataFrame(columns)[entered < RELEASE]
