"""Batista and da Silva (2022): the four fits, the forecast, the noise experiment and the sweep of κ."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..methods import active_cases, sird
from ..methods.base import nrmse
from ..methods.forecasting.markov import sample_paths
from ..methods.sird_experiments import deaths_against_kappa, noise_experiment, nrmse_over_time
from .common import JOHNS_HOPKINS, Absent, Input, Inputs, Section, Table, draw

TITLE = "Batista and da Silva (2022): SIRD with daily rates"
NARROW = Input("layouts/hdx/narrow_2021-09-05", "hdx", JOHNS_HOPKINS)
STATES = Input("published/brasilio", "brasilio", "Brasil.IO, brasil.io/dataset/covid19 (CC BY-SA 4.0)")
CITY = Input("series/campina_grande.csv", "csv", "Brasil.IO, as plotted in the paper's figure 10")
AUTHORS_KAPPA = "reference/sird_kappa.csv"
FORECAST_DAYS = 14


@dataclass(frozen=True)
class Place:
    """The authors' settings, and the NRMSE in cases and deaths that they give."""

    name: str
    region: str
    data: Input
    days: slice
    population: int
    cutoff: float
    birth_rate: float
    death_rate: float
    authors_nrmse: str

    def settings(self, totals: pd.DataFrame) -> dict[str, Any]:
        recovered = totals.recovered.iloc[0] if "recovered" in totals else 0
        return {"birth_rate": self.birth_rate, "death_rate": self.death_rate, "initial_recovered": recovered}

    def fit(self, totals: pd.DataFrame, mode: Any) -> sird.Fit:
        cutoff = self.cutoff if mode == "paper" else None
        return sird.fit(totals.cases, totals.deaths, self.population, mode=mode, cutoff=cutoff, **self.settings(totals))


PLACES = (
    Place(
        "Germany", "DE", NARROW, slice("2020-03-08", "2021-08-04"), 83_133_000, 0.43, 2.591e-5, 3.169e-5, "0.030, 0.030"
    ),
    Place(
        "Brazil",
        "BR",
        NARROW,
        slice("2020-03-20", "2021-05-31"),
        211_050_000,
        0.29,
        3.7844e-5,
        1.6918e-5,
        "0.080, 0.052",
    ),
    Place(
        "Paraíba",
        "BR-PB",
        STATES,
        slice("2020-04-06", "2021-09-06"),
        4_018_127,
        0.26,
        4.0139e-5,
        1.7956e-5,
        "0.038, 0.040",
    ),
    Place(
        "Campina Grande",
        "BR-PB-2504009",
        CITY,
        slice("2020-04-17", None),
        409_731,
        0.33,
        4.2943e-5,
        1.9616e-5,
        "0.041, 0.042",
    ),
)


def run(inputs: Inputs, section: Section) -> None:
    found = {}
    for place in PLACES:
        try:  # like the authors, this closes up any missing days
            found[place.name] = place, inputs.totals(place.data, place.region).loc[place.days]
        except Absent as absent:
            section.notes.append(f"{place.name}: {absent}")
    if not found:
        return
    fits, forecasts = [], []
    with section.figure("batista-da-silva", len(found), 5) as axes:
        for row, (place, totals) in zip(axes, found.values(), strict=True):
            paper, auto = place.fit(totals, "paper"), place.fit(totals, "auto")
            errors = [_errors(fit, totals) for fit in (paper, auto)]
            active = totals.cases - totals.deaths - totals.recovered if "recovered" in totals else None
            tau = None if active is None else active_cases.choose_tau(totals.cases, active)
            fits.append(
                (place.name, place.authors_nrmse, *errors, _kappa_difference(inputs, place, totals, paper), 14, tau)
            )
            forecasts.append(_forecast(place, totals))
            _draw_place(row, place.name, totals, active, paper, auto)
    header = ("place", "authors' NRMSE", "mode=paper", "mode=auto", "largest κ difference", "their τ", "our best τ")
    section.tables.append(Table("Fit to cumulative cases, deaths", header, fits))
    columns = ("place", "observed", "median", "95% interval", "inside (published: yes)")
    section.tables.append(
        Table("New cases in the last 14 days, forecast by 1,000 paths without looking ahead", columns, forecasts)
    )
    _experiments(section, *next(iter(found.values())))
    section.used(*dict.fromkeys(place.data for place, _ in found.values()))


def _errors(fit: sird.Fit, totals: pd.DataFrame) -> str:
    pairs = ((fit.cumulative_cases, totals.cases), (fit.cumulative_deaths, totals.deaths))
    return ", ".join(f"{nrmse(model, data.to_numpy()):.3f}" for model, data in pairs)


def _kappa_difference(inputs: Inputs, place: Place, totals: pd.DataFrame, fit: sird.Fit) -> str | None:
    if not (inputs.folder / AUTHORS_KAPPA).exists():
        return None
    theirs = pd.read_csv(inputs.folder / AUTHORS_KAPPA, index_col="date", parse_dates=True)
    difference = (theirs.kappa[theirs.region_id == place.region] - pd.Series(fit.kappa, totals.index)).abs().max()
    return f"{difference:.1e}" if pd.notna(difference) else None


def _forecast(place: Place, totals: pd.DataFrame) -> tuple[object, ...]:
    known = place.fit(totals.iloc[:-FORECAST_DAYS], "paper")
    paths = sample_paths(known, np.array([FORECAST_DAYS]), np.random.default_rng(0), look_ahead=6)[0, 0]
    low, median, high = np.quantile(paths, [0.025, 0.5, 0.975])
    observed = totals.cases.iloc[-1] - totals.cases.iloc[-1 - FORECAST_DAYS]
    return (
        place.name,
        round(observed),
        round(median),
        f"{low:.0f} to {high:.0f}",
        "yes" if low <= observed <= high else "no",
    )


def _draw_place(axes: Any, name: str, totals: pd.DataFrame, active: Any, paper: sird.Fit, auto: sird.Fit) -> None:
    days = totals.index
    draw(axes[0], f"{name}: contagion", "κ per day", days, paper=paper.kappa, auto=auto.kappa.clip(0, 0.6))
    draw(axes[1], "Cases", "cumulative", days, totals.cases, paper=paper.cumulative_cases, auto=auto.cumulative_cases)
    draw(
        axes[2], "Deaths", "cumulative", days, totals.deaths, paper=paper.cumulative_deaths, auto=auto.cumulative_deaths
    )
    estimates = {
        "delay": active_cases.delayed(totals.cases, 14),
        "probabilistic": active_cases.probabilistic(totals.cases, 14),
    }
    draw(axes[3], "Active cases", "people", days, active, model=paper.infectious, **estimates)
    running, cumulative = nrmse_over_time(paper.cumulative_cases, totals.cases)
    draw(axes[4], "Error in cases (figure 11)", "NRMSE", days, last_90_days=running, cumulative=cumulative)


def _experiments(section: Section, place: Place, totals: pd.DataFrame) -> None:
    cases = totals.cases.to_numpy()
    draws = noise_experiment(
        cases, totals.deaths, place.population, mode="paper", cutoff=place.cutoff, **place.settings(totals)
    )
    errors = np.array([nrmse(draw.cumulative_cases, cases) for draw in draws], float)
    model = sird.Model(place.population, 14, place.birth_rate, place.death_rate)
    kappas = np.linspace(0.02, 0.4, 77)
    deaths = deaths_against_kappa(kappas, model)
    rows = [
        (
            f"NRMSE in cases with 5% noise, {place.name}, 100 draws",
            "small",
            f"{np.median(errors):.3f} ({errors.min():.3f} to {errors.max():.3f})",
        ),
        ("κ at which R0 = 1", "0.0714", f"{model.death_rate + 1 / model.tau:.4f}"),
        (
            "Deaths in a year at κ = 0.10 and 0.15, if 2% die",
            "a sharp rise",
            " and ".join(f"{d:,.0f}" for d in np.interp([0.1, 0.15], kappas, deaths)),
        ),
    ]
    section.tables.append(Table("Experiments", ("quantity", "published", "ours"), rows))
    with section.figure("batista-da-silva-experiments", 1, 2) as axes:
        draw(axes[0, 0], "Deaths against contagion (figure 2)", "deaths in 365 days", kappas, deaths=deaths)
        axes[0, 0].set_xlabel("κ per day")
        axes[0, 1].plot(
            totals.index,
            np.transpose([fit.cumulative_cases for fit in draws]),
            color="#0072B2",
            alpha=0.15,
            linewidth=0.6,
        )
        draw(axes[0, 1], f"{place.name} with noise (figure 12)", "cumulative cases", totals.index, cases)
