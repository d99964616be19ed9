"""The plain ways of doing each job, which the product is timed against."""

import random
import shutil
import subprocess
import tempfile
import zipfile
from itertools import pairwise
from pathlib import Path

import duckdb
import numba
import numpy as np
import pandas as pd
from scipy.integrate import odeint
from scipy.optimize import least_squares

from epiduck.methods.sir_tv import doubling_schedule


@numba.njit
def _simulate(beta: np.ndarray, period: int, days: int, initial: float, n: float) -> np.ndarray:
    s, i, out = n - initial, initial, np.full(days, initial)
    for t in range(days - 1):
        b = beta[t // period] / n
        f1 = b * s * i
        i2 = i + (f1 - 0.1 * i) / 2
        f2 = b * (s - f1 / 2) * i2
        i3 = i + (f2 - 0.1 * i2) / 2
        f3 = b * (s - f2 / 2) * i3
        i4 = i + f3 - 0.1 * i3
        new = (f1 + 2 * f2 + 2 * f3 + b * (s - f3) * i4) / 6
        s, i = s - new, i + new - 0.1 * (i + 2 * i2 + 2 * i3 + i4) / 6
        out[t + 1] = n - s
    return out


def sir_tv(cases: np.ndarray, population: float, period: int) -> np.ndarray:
    """The paper's schedule, with SciPy's least squares and finite differences. Returns the residuals."""
    beta, steps = np.ones(1), len(cases) - 1
    for length in doubling_schedule(period, steps):
        result = least_squares(
            lambda rates, length=length: _simulate(rates, length, len(cases), cases[0], population) - cases,
            np.repeat(beta, 2)[: -(-steps // length)],
            bounds=(0, np.inf),
        )
        beta = result.x
    return result.fun


def sird(cases: np.ndarray, deaths: np.ndarray, population: float, paths: int, days: int) -> list[float]:
    """The paper's daily rates, fit and Markov forecast, with odeint and Python loops."""
    tau, active = 14 + 1 / 24, [0.0]
    for new in np.diff(cases):
        active.append(14 / 15 * active[-1] + new)
    kappa, lethality = [], []
    for t in range(len(cases) - 6):
        week = active[t : t + 7]
        growth = np.polyfit(range(7), week, 1)[0] / np.mean(week)
        kappa.append(min(max((growth + 1 / tau) / (1 - cases[t] / population), 0), 0.4))
        lethality.append(min((deaths[t + 1] - deaths[t]) * 15 / active[t], 1) / tau if active[t] else 0)

    def run(state: np.ndarray, contagion: list[float], lethal: list[float]) -> np.ndarray:
        def slopes(y: np.ndarray, t: float) -> list[float]:
            k, m = contagion[min(int(t), len(contagion) - 1)], lethal[min(int(t), len(lethal) - 1)]
            return [-k * y[0] * y[1], k * y[0] * y[1] - y[1] / tau, (1 / tau - m) * y[1], m * y[1]]

        return odeint(slopes, state, np.arange(len(contagion) + 1))[-1]

    def walk(rates: list[float]) -> list[float]:
        changes = np.diff(rates[-21:])
        sides = [[c for c in changes if c < 0] or [0], [c for c in changes if c >= 0] or [0]]
        runs = 1 + sum((a >= 0) != (b >= 0) for a, b in pairwise(changes))
        path, side = [rates[-1]], int(changes[-1] >= 0)
        for _ in range(days):
            mean_run = len(sides[side]) / (runs / 2)
            side ^= random.random() > mean_run / (1 + mean_run)
            path.append(max(path[-1] + random.choice(sides[side]), 0))
        return path[1:]

    state = run(np.array([1 - cases[0] / population, cases[0] / population, 0, 0]), kappa, lethality)
    return [run(state, walk(kappa), walk(lethality))[0] for _ in range(paths)]


def epiestim_seconds(daily: np.ndarray) -> float | None:
    """The best of five calls inside R, without R's start-up. None where EpiEstim is not installed."""
    script = """cases <- scan(file("stdin"), quiet = TRUE); config <- EpiEstim::make_config(mean_si = 4.7, std_si = 2.9)
    once <- function() system.time(suppressWarnings(suppressMessages(
        EpiEstim::estimate_R(cases, method = "parametric_si", config = config))))[["elapsed"]]
    cat(min(replicate(5, once())))"""
    if not shutil.which("Rscript"):
        return None
    done = subprocess.run(["Rscript", "-e", script], input=" ".join(map(str, daily)), capture_output=True, text=True)
    return None if done.returncode else float(done.stdout)


def line_list(path: Path, columns: list[str], place: str, dates: list[str]) -> None:
    """Read the needed columns, then count by place and each measure's date, which stays text."""
    rows = pd.read_csv(path, sep=";", usecols=columns)
    for name in dates:
        rows.groupby([place, name]).size()


def unzip_and_read(archives: list[Path], columns: list[str]) -> None:
    """DuckDB cannot read a zip, so each is unpacked first. Then its needed columns go into a table."""
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as db:
        for path in archives:
            with zipfile.ZipFile(path) as archive:
                archive.extractall(folder)
        files = f"read_csv('{folder}/*.csv', all_varchar = true)"
        db.execute(f"set enable_progress_bar = false; create table bare as select {', '.join(columns)} from {files}")
