"""Running commands as a user does, and simulated inputs for them."""

import io
import os
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple

import duckdb
import numpy as np
import pandas as pd
import pytest

from epiduck import cli
from epiduck.core.home import Home
from epiduck.core.series import NO_DAY, Changes, Cut, History
from epiduck.core.settings import Settings
from epiduck.methods import sir_tv
from epiduck.methods.forecasting import ensemble, origin
from epiduck.methods.pipeline import view_of
from epiduck.sources.reading.table import Options
from epiduck.warehouse.releases import admission, offers
from epiduck.warehouse.schema import OFFLINE, literal

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
QUICK_START = """import sys
from epiduck.sources import quality
from epiduck.tasks import suites
suites.load, suites.validate = bool, quality.verdicts
"""
"""Spares a command's own process the seconds that Great Expectations takes to load."""


class Result(NamedTuple):
    status: int
    out: str
    err: str


def epiduck(*arguments):
    """A command, in this process."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = cli.run([str(argument) for argument in arguments])

    return Result(status, out.getvalue(), err.getvalue())


def checked(source, *arguments):
    """What `check` prints, as a frame."""
    result = epiduck("check", source, *arguments)
    assert result.status == 0, result.err
    return pd.read_csv(io.StringIO(result.out), keep_default_na=False)


def total(frame, region, measure="cases", disease="covid19"):
    rows = frame[(frame.region_id == region) & (frame.measure == measure) & (frame.disease == disease)]
    assert rows.daily.sum() == rows.cumulative.iloc[-1]
    return rows.cumulative.iloc[-1]


def refused(source, *arguments):
    """The message with which `check` refuses some files."""
    result = epiduck("check", source, *arguments)
    assert (result.status, result.out) == (1, "")
    assert "EPIDUCK_DEBUG" not in result.err, "an unexpected exception"
    return result.err


@cache
def _reader():
    return duckdb.connect(config=OFFLINE | {"threads": 1})


_attached = {}


def attached(**warehouses):
    """One connection for all. Files stay attached until they change, since attaching takes longer than most queries."""
    db, wanted = _reader(), {name: _version(own.home.warehouse) for name, own in warehouses.items()}
    if wanted != _attached:
        while _attached:
            db.execute(f"use memory; detach {_attached.popitem()[0]}")
        for name, own in warehouses.items():
            db.execute(f"attach {literal(own.home.warehouse)} as {name} (read_only); use {name}")
            _attached[name] = wanted[name]
    return db


def _version(path):
    found = path.stat()
    return path, found.st_ino, found.st_mtime_ns


class Warehouse:
    def __init__(self, root):
        self.root, self.home = Path(root), Home.at(root)

    def configure(self, text):
        self.root.mkdir(parents=True, exist_ok=True)
        self.home.settings.write_text(text)

    def run(self, command, *arguments):
        return epiduck(command, *arguments, "--home", self.root)

    def ok(self, command, *arguments):
        result = self.run(command, *arguments)
        assert result.status == 0, result.err
        return result.out

    def steps(self, command, *arguments):
        """What a command says of its steps, when asked."""
        result = self.run(command, *arguments, "--verbose")
        assert result.status == 0, result.err
        return result.err

    def start(self, command, *arguments, own_server=False, before="", **options):
        """A command in its own process. `before` is Python to run first, to plant a fault."""
        env = {k: v for k, v in os.environ.items() if not (own_server and k in ("PREFECT_API_URL", "PREFECT_HOME"))}
        line = [sys.executable, "-P", "-c", f"{QUICK_START}{before}\nfrom epiduck.cli import main\nmain()", command]
        line += [*map(str, arguments), "--home", str(self.root)]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        return subprocess.Popen(line, env=env, **streams)

    def rows(self, query):
        return attached(epiduck=self).execute(query).fetchall()

    def value(self, query):
        ((value,),) = self.rows(query)
        return value

    def frame(self, query):
        return attached(epiduck=self).execute(query).df()

    def fingerprint(self, *tables):
        return [self.rows(f"select count(*), sum(hash(t)) from {table} as t") for table in tables]


def simulated(regions=("DE",), days=120, seed=0, population=1_000_000, start="2021-01-03"):
    """Simulated daily counts in the `csv` layout. Fewer days give the same first rows."""
    frames = []
    for number, region in enumerate(regions):
        beta = 0.11 * np.exp(0.4 * np.cos(np.arange(400) / 18 + number))
        expected = np.diff(sir_tv.simulate(beta, population, 300).cumulative_cases, prepend=260)
        random = np.random.default_rng([seed, number])
        cases, deaths = random.poisson(expected), random.poisson(0.03 * expected)
        columns = {"date": pd.date_range(start, periods=400), "region": region, "cases": cases, "deaths": deaths}
        frames.append(pd.DataFrame(columns).assign(population=population).head(days))
    return pd.concat(frames, ignore_index=True)


def case_list(per_day, released, days=150, seed=0, towns=("530010",)):
    """A simulated SRAG list as drawn before a day. Entry takes a week, and closing as influenza two more.

    `per_day` is one rate, or one per town. A later day gives the same people, with what was entered since.
    """
    random, first = np.random.default_rng(seed), pd.Timestamp("2021-01-03")
    rates = np.broadcast_to(np.reshape(per_day, (len(towns), -1)), (len(towns), days))
    town, day = np.divmod(np.repeat(np.arange(rates.size), random.poisson(rates).ravel()), days)
    onset = first + pd.to_timedelta(day, "D")
    entered = onset + pd.to_timedelta(random.gamma(2, 3.5, len(day)).round(), "D")
    closed = entered + pd.to_timedelta(random.gamma(3, 5, len(day)).round(), "D")
    is_closed = closed < released
    rows = {
        "DT_SIN_PRI": onset,
        "DT_DIGITA": entered,
        "DT_ENCERRA": closed.where(is_closed),
        "CO_MUN_RES": np.array(towns)[town],
        "CLASSI_FIN": np.where(is_closed, "1", ""),
    }
    return pd.DataFrame(rows)[entered < released]


def outbreak(folder, *last_weeks, towns=("4300034",)):
    """Simulated dengue: four years of about 3 cases a week, and then these."""
    cases = [*np.random.default_rng(0).poisson(3, 200), *last_weeks]
    days = pd.date_range("2022-01-08", periods=len(cases), freq="7D")
    rows = pd.concat(
        pd.DataFrame({"date": days, "region": town, "disease": "dengue", "cases": cases}) for town in towns
    )
    return save(rows, folder / f"csv/covid_{days[-1] + pd.Timedelta(days=2):%Y-%m-%d}.csv")


def save(frame, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(path, index=False, **options)
    return path


def stored(db, offer, release):
    """Whatever it loses."""
    offer = offers.make_offer(offer, Options())
    admission.store(db, offers.record(db, 1, offer, release, None), offer, release, Settings())


def wait_for(condition, seconds, what):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if found := condition():
            return found
        time.sleep(0.1)
    pytest.fail(f"{what} did not happen within {seconds} s")


def history_of(cases, last_day, population=5e6, step=1):
    """Simulated counts, by region and day or week, as one release of the day after `last_day`."""
    cases = np.atleast_2d(cases).round().astype(np.int64)
    row, index = np.indices(cases.shape).reshape(2, -1)
    day, ones = last_day - step * (cases.shape[1] - 1 - index), np.ones(cases.size, np.int64)
    changes = Changes(row, day, ones * (last_day + 1), ones * NO_DAY, cases.ravel(), ones, 0 * ones)
    people = {last_day + 1: np.full(len(cases), population)}
    regions = tuple(f"place {k:02}" for k in range(len(cases)))
    weekly = {last_day + 1: {"cases": int(day.min())} if step == 7 else {}}
    return History(
        regions, "covid19", people, {"cases": changes, "deaths": changes.where(ones < 0)}, weekly_from=weekly
    )


def view_at(history, day=None):
    """For an origin, by default the release's day."""
    day = day or history.releases[-1]
    release = max((own for own in history.releases if own <= day), default=history.releases[0])
    return view_of(history, Cut.before(day, release))


def ensemble_from(history, day=None):
    """What is known at an origin, by default the release's day, and the ensemble's forecast from it."""
    known = origin.look_from(view_at(history, day))
    return known, origin.finish(ensemble.forecast(known, ensemble.Settings()), known)
