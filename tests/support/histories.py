"""Simulated sources, and seeded histories of commands on them that run below the command line and Prefect."""

import random
import re
from contextlib import suppress
from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd
from harness import Warehouse, save

from epiduck.core.selection import Selection
from epiduck.flows import steps
from epiduck.flows.policy import PartlyFailed
from epiduck.flows.reconcile import Wish, reconcile
from epiduck.flows.refresh import refresh
from epiduck.sources.reading.table import Options
from epiduck.tasks.ingest import ingest
from epiduck.warehouse.releases.catalog import stored_sources
from epiduck.warehouse.storage.runs import running

TOWNS = ("1400027", "1400050", "1400100", "1400159")
DAYS = [date(2023, 3, 6) + timedelta(days=k) for k in (0, 7, 8, 14, 21)]
YEARS = {20: "2019-12-29", 21: "2021-01-03", 22: "2022-01-02", 23: "2023-01-01", 24: "2023-12-31"}
SETTINGS = {
    "thin": ["weekly_cases = 1000", 'weekly_cases = 1000\nages = "main"', 'weekly_cases = 25\nages = "main"'],
    "alerts": ["post = true", "post = true\nmin_cases = 60", "post = true\nstates = 1\nbelow_state = 1\nmin_cases = 0"],
    "backtest": ["days = 8\ntowns_per_size = 0", "days = 30\ntowns_per_size = 1\nlevels = []", "days = 0"],
    "methods.sir_tv": ["", "period = 21"],
    "stale_after_days": ["", "own = 30"],
}


def territory(split=2):
    """Two health regions in Roraima, of which the first has `split` of the four towns."""
    regions = ["14001" if k < split else "14002" for k in range(len(TOWNS))]
    return pd.DataFrame({"cod_municipio": TOWNS, "cod_regiao_de_saude": regions, "cod_macrorregiao_de_saude": "1401"})


def population(factor=1):
    people = [factor * 20_000 * (1 + k) for k in range(len(TOWNS))]
    return pd.DataFrame({"city_ibge_code": TOWNS, "city": list("ABCD"), "estimated_population": people})


@cache
def _people():
    """A case list's every row: a few a week for three years, and a rise at the end."""
    chance, days = np.random.default_rng(0), pd.date_range("2020-10-01", DAYS[-1])
    rate = 0.4 + 25 * np.exp((np.arange(len(days)) - len(days)) / 12)
    onset = days.repeat(chance.poisson(len(TOWNS) * rate))
    columns = {
        "DT_SIN_PRI": onset,
        "DT_DIGITA": onset + pd.to_timedelta(chance.gamma(2, 2, len(onset)).round(), "D"),
        "CO_MUN_RES": chance.choice([town[:6] for town in TOWNS], len(onset), p=[0.5, 0.3, 0.15, 0.05]),
        "CLASSI_FIN": chance.choice(["1", "4"], len(onset)),
        "NU_IDADE_N": chance.choice([3, 70], len(onset)),
        "TP_IDADE": 3,
    }
    return pd.DataFrame(columns)


def case_list(chance, folder, day):
    """One file a year. Old years mostly come again as they were, but may be corrected or left out."""
    rows, paths = _people()[pd.Timestamp(day) > _people().DT_DIGITA], []
    for year in [20, 21, 22, 23][chance.choice([0, 0, 0, 2, 3]) :]:
        own = rows[rows.DT_SIN_PRI.between(YEARS[year], YEARS[year + 1], inclusive="left")]
        own = own.drop(own.index[chance.randrange(len(own))]) if chance.random() < 0.2 else own
        paths.append(save(own, folder / f"INFLUD{year}.csv"))
    return paths


@cache
def _weeks():
    """Weekly dengue in every town, rising at the end in two and stopped in one, and influenza in one town."""
    chance, weeks = np.random.default_rng(1), pd.date_range("2019-01-05", DAYS[-1], freq="7D")
    season, rise = 1.5 + np.sin(np.arange(len(weeks)) / 8.3), np.exp((np.arange(len(weeks)) - len(weeks)) / 3)
    means = [20 * season + 900 * rise, 2 * season + 90 * rise, 30 * season, 40 * season * (weeks < "2022-11-01")]
    series = [*(("dengue", *own) for own in zip(TOWNS, means, strict=True)), ("influenza", TOWNS[0], 15 * season)]
    return pd.concat(
        pd.DataFrame({"date": weeks, "region": town, "disease": disease, "cases": chance.poisson(mean)})
        for disease, town, mean in series
    ).reset_index(drop=True)


def counts(chance, folder, day):
    """A release mostly repeats the one before, so that results are reused. It may correct a count or lose a town."""
    rows = _weeks()[_weeks().date < pd.Timestamp(chance.choice([day, day, DAYS[0]]))].copy()
    if chance.random() < 0.6:
        rows.loc[chance.choice(rows.index), "cases"] += chance.randint(1, 5)
    return [save(rows[rows.region != chance.choice([None, None, None, *TOWNS[1:3]])], folder / "covid.csv")]


def _reader_of(source):
    return "csv" if source in ("own", "more") else source


class History(Warehouse):
    """`offered` has each release's arguments by its number, and `log` the steps so far, to read when a test fails."""

    def __init__(self, root, seed):
        super().__init__(root)
        self.chance, self.offered, self.log = random.Random(seed), {}, []
        self.sources = [["srag"], ["own"], ["own"], ["own", "more"]][seed % 4]
        self.settings = {name: self.chance.choice(values[:2]) for name, values in SETTINGS.items()}
        self.write_settings()

    def write_settings(self):
        fixed = 'sources = []\n[report]\nenabled = false\n[run]\nwebhook_url = "http://127.0.0.1:9/"\n'
        self.configure(fixed + "".join(f"[{name}]\n{text}\n" for name, text in self.settings.items()))

    def command(self, flow, *arguments):
        self.log.append(re.sub(r"Options\(.*?\)|PosixPath\S*/|datetime.date", "", f"{flow.name} {arguments}"))
        with suppress(PartlyFailed):  # a message could not be sent. The test sees any other failure in `runs`
            flow.fn(str(self.root), *arguments)

    def store(self, source, paths, day):
        self.command(steps.ingest, source, _reader_of(source), paths, day, Options(), True)
        self.offered.setdefault(self.value("select max(release_id) from releases"), (source, paths, day))

    def build_from(self, lived):
        """Store another's releases in force and work everything out, all in one run."""
        self.settings = lived.settings
        self.write_settings()
        with running(self.home, "refresh") as run:
            for source, paths, day in (lived.offered[number] for number in lived.releases("accepted")):
                ingest(run, source, _reader_of(source), paths, day, Options(), True)
            reconcile(run, Wish(whole=stored_sources(run.db)))

    def numbers(self, query):
        return [number for (number,) in self.rows(f"{query} order by 1")]

    def releases(self, status):
        return self.numbers(f"select release_id from releases where status = '{status}'")

    def folder(self):
        return self.root.parent / f"files-{len(self.log)}"

    # The steps that a history is drawn from.

    def ingest(self):
        source, late = self.chance.choice(self.sources), min(len(self.offered) // 2, len(DAYS) - 1)
        day = self.chance.choice([DAYS[late], self.chance.choice(DAYS)])
        self.store(source, (case_list if source == "srag" else counts)(self.chance, self.folder(), day), day)

    def divide(self):
        self.store("territory", [save(territory(self.chance.choice([1, 2, 2])), self.folder() / "covid.csv")], DAYS[0])

    def count_people(self):
        self.store("population", [save(population(self.chance.choice([1, 2])), self.folder() / "covid.csv")], DAYS[0])

    def retract(self):
        if numbers := self.releases("accepted"):
            self.command(steps.retract, str(self.chance.choice(numbers)), None, False, None)

    def undo(self):
        if numbers := self.releases("retracted"):
            self.command(steps.retract, str(self.chance.choice(numbers)), None, True, None)

    def change_settings(self):
        for name in self.chance.sample(sorted(SETTINGS), 3):
            self.settings[name] = self.chance.choice(SETTINGS[name])
        self.log.append(f"settings {self.settings}")
        self.write_settings()

    def compute(self):
        if regions := self.rows("select distinct region_id from region_summary order by 1"):
            kind = self.chance.choice(["estimate", "forecast", "backtest"])
            twist = self.chance.choice([{}, {}, {"raw": True}, {"overrides": {"sir_tv": {"period": "30"}}}])
            span = {"start": DAYS[0] - timedelta(days=40), "every": 30} if kind == "backtest" else {}
            span |= self.chance.choice([{}, {"origin": DAYS[0] - timedelta(days=7)}]) if kind == "forecast" else {}
            self.command(steps.compute, kind, Selection(regions=self.chance.choice(regions), **twist, **span))

    def roll_back(self):
        self.command(steps.rollback, self.chance.choice(self.numbers("select run_id from runs where not is_pruned")))

    def prune(self):
        self.command(steps.prune, 1)

    def forget_digests(self):
        self.log.append("forget the digests")
        with running(self.home, "publish") as run:
            run.db.execute("delete from store.digests; delete from store.stretched")
            run.publish()

    def refresh(self):
        self.command(refresh)

    def steps(self):
        often = [self.ingest, self.refresh, self.retract, self.change_settings, self.roll_back, self.compute]
        seldom = [self.undo, self.divide, self.count_people, self.prune, self.forget_digests]
        middle = self.chance.choices([*often, *seldom], [5, 3, 3, 2, 2, 2, 2, 1, 1, 1, 0.5], k=8)
        return [self.divide, self.ingest, self.ingest, self.refresh, *middle, self.refresh]
