"""Simulated waves of 2021 with known transmission rates, in the layouts of the sources that have ended."""

from datetime import date

import numpy as np
import pandas as pd

from ...core.regions import STATES
from ...core.series import Floats, Ints
from ...methods import sir_tv
from .country import nearest_in_size

DAYS = pd.date_range("2021-01-03", "2021-08-01")
RELEASE = date(2021, 8, 2)
COUNTRIES = {
    "Brazil": 212_000_000,
    "Germany": 83_000_000,
}
BULLETIN_STATES = ("AM", "RS", "SP")
TOWN_SIZES = [160_000, 40_000]
_WEEKDAY = np.array([0.9, 1.1, 1.15, 1.1, 1.05, 0.95, 0.75])


class _Simulator:
    def __init__(self) -> None:
        self.random = np.random.default_rng(2021)
        self.truth: list[pd.DataFrame] = []

    def cases(self, source: str, region: str, population: int, share: float = 1.0, by_report: bool = True) -> Ints:
        """Poisson counts around an SIR whose β changes each week, so that waves come and go."""
        weeks = np.arange(len(DAYS)) // 7
        length, phase = self.random.uniform(17, 27), self.random.uniform(-0.8, 0.8)
        beta = 0.103 * np.exp(0.42 * np.cos(2 * np.pi * weeks / length + phase))
        model = sir_tv.simulate(beta, population, 3e-4 * population)
        self.truth.append(
            pd.DataFrame({"source": source, "region": region, "date": DAYS, "beta": beta, "rt": model.rt})
        )
        expected = np.diff(model.cumulative_cases, prepend=0)
        expected[0] = expected[0 if by_report else 1]  # a bulletin opens with the total so far, and a list does not
        return self.random.poisson(share * expected * (_WEEKDAY[DAYS.day_of_week] if by_report else 1))

    def later(self, cases: Ints, share: float, mean_days: float) -> Ints:
        """Outcomes that follow a share of the cases after an exponential delay."""
        delay: Floats = np.exp(-np.arange(len(DAYS)) / mean_days) * (1 - np.exp(-1 / mean_days))
        return self.random.poisson(share * np.convolve(cases, np.append(0, delay))[: len(DAYS)])

    def people(self, cases: Ints, mean_delay: float, fatality: float) -> pd.DataFrame:
        """One row per case that is on record by the release, with its days of onset, entry and outcome."""
        day = DAYS.repeat(cases)
        entered, ended = (
            day + pd.to_timedelta(self.random.gamma(2, mean / 2, len(day)).round(), "D") for mean in (mean_delay, 12)
        )
        dies = self.random.random(len(day)) < fatality
        rows = pd.DataFrame({"day": day, "entered": entered, "ended": ended.where(ended <= DAYS[-1]), "dies": dies})
        return rows[rows.entered <= DAYS[-1]]


def files() -> dict[str, pd.DataFrame]:
    simulator = _Simulator()
    return {
        "population/countries.csv": pd.DataFrame({"Country_Region": list(COUNTRIES), "Population": COUNTRIES.values()}),
        f"ses_rs/{RELEASE:%Y%m%d}_Ano2021.csv": _ses_rs(simulator),
        f"brasilio/caso_full_{RELEASE}.csv": _brasilio(simulator),
        **{f"hdx/time_series_covid19_{word}_global_{RELEASE}.csv": rows for word, rows in _hdx(simulator).items()},
        "true_rates.csv": pd.concat(simulator.truth),
    }


def _ses_rs(simulator: _Simulator) -> pd.DataFrame:
    parts = []
    for code, (name, people) in nearest_in_size("RS", TOWN_SIZES).items():
        rows = simulator.people(simulator.cases("ses_rs", name, people, by_report=False), mean_delay=5, fatality=0.02)
        columns = {
            "COD_IBGE": code,
            "MUNICIPIO": name.upper(),
            "DATA_CONFIRMACAO": rows.day,
            "DATA_SINTOMAS": rows.day - pd.Timedelta(days=2),
            "DATA_INCLUSAO": rows.entered,
            "DATA_EVOLUCAO": rows.ended,
            "EVOLUCAO": np.select([rows.ended.isna(), rows.dies], ["EM ACOMPANHAMENTO", "OBITO"], "RECUPERADO"),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def _brasilio(simulator: _Simulator) -> pd.DataFrame:
    parts = []
    for letters, state in ((letters, STATES[letters]) for letters in BULLETIN_STATES):
        cases = simulator.cases("brasilio", f"BR-{letters}", state.population)
        if letters == "AM":  # a backlog, for the checks and the cleaning to find
            held_back = cases[60:110] // 2
            cases[60:110] -= held_back
            cases[110] += held_back.sum()
        columns = {
            "date": DAYS,
            "state": letters,
            "city": "",
            "city_ibge_code": state.code,
            "place_type": "state",
            "last_available_confirmed": cases.cumsum(),
            "last_available_deaths": simulator.later(cases, 0.02, 14).cumsum(),
            "estimated_population": state.population,
            "is_repeated": False,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def _hdx(simulator: _Simulator) -> dict[str, pd.DataFrame]:
    cases = {name: simulator.cases("hdx", name, people) for name, people in COUNTRIES.items()}
    header = [f"{day.month}/{day.day}/{day:%y}" for day in DAYS]
    tables = {}
    for word, share in (("confirmed", None), ("deaths", 0.02), ("recovered", 0.98)):
        totals = [(daily if share is None else simulator.later(daily, share, 10)).cumsum() for daily in cases.values()]
        places = pd.DataFrame({"Province/State": "", "Country/Region": list(cases), "Lat": 0, "Long": 0})
        tables[word] = pd.concat([places, pd.DataFrame(totals, columns=header)], axis=1)
    return tables
