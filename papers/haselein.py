"""Haselein and Eckhard (2025): the fit, and the forecast with and without hindsight."""

import numpy as np

from ..core.series import Floats
from ..methods import sir_tv
from ..methods.base import trailing_sum
from ..methods.forecasting.mechanistic import PERSISTENCE
from .common import Input, Inputs, Section, Table, draw

TITLE = "Haselein and Eckhard (2025): time-varying SIR"
SERIES = Input("series/rs_770_days.csv", "csv", "Wesley Cota, github.com/wcota/covid19br (CC BY 4.0)")
POPULATION, GAMMA, FIRST_ORIGIN = 11.3e6, 0.1, 100
HORIZONS = (7, 14, 30, 60, 180)
PUBLISHED = ("0.13 ± 1.08", "0.60 ± 3.13", "3.95 ± 12.48", "22.97 ± 53.32", "123 ± 242")


def percentage_errors(cases: Floats) -> dict[str, list[Floats]]:
    """By way of forecasting and then by horizon, 100 (observed − predicted) / observed at each origin from day 100."""
    origins, days = np.arange(FIRST_ORIGIN, len(cases) - HORIZONS[0]), HORIZONS[-1]
    daily = sir_tv.track(cases, POPULATION, GAMMA)
    mean_beta = trailing_sum(daily.beta, 7)[origins - 1] / 7

    def run_on(model: sir_tv.Fit, beta: Floats, persistence: float = 1.0) -> Floats:
        start = model.cumulative_cases[origins]
        new = sir_tv.project(
            start, model.infectious[origins], beta, np.full(len(beta), GAMMA), POPULATION, days, persistence
        )
        return start[:, None] + np.cumsum(new, axis=1)

    hindsight = {period: sir_tv.fit(cases, POPULATION, period, GAMMA) for period in (30, 7)}
    last_week = cases[origins] - cases[origins - 7]
    predicted = {
        **{
            f"hindsight: period {p}, fitted on all days": run_on(fit, fit.beta[origins - 1])
            for p, fit in hindsight.items()
        },
        "real time: last daily β": run_on(daily, daily.beta[origins - 1]),
        "real time: mean of the last 7 β": run_on(daily, mean_beta),
        "real time: the same β, damped": run_on(daily, mean_beta, PERSISTENCE),
        "no model: last week repeats": cases[origins, None] + last_week[:, None] * np.arange(1, days + 1) / 7,
    }
    return {
        name: [100 * (1 - path[: len(cases) - FIRST_ORIGIN - h, h - 1] / cases[FIRST_ORIGIN + h :]) for h in HORIZONS]
        for name, path in predicted.items()
    }


def run(inputs: Inputs, section: Section) -> None:
    totals = inputs.totals(SERIES, "BR-RS")
    cases = totals.cases.to_numpy()
    fits = {period: sir_tv.fit(cases, POPULATION, period, GAMMA) for period in (1, 7, 30)}
    residuals = {period: fit.cumulative_cases - cases for period, fit in fits.items()}
    rows = [(period, float(np.sqrt(np.mean(r**2))), float(np.abs(r).max())) for period, r in residuals.items()]
    section.tables.append(Table("Fit to cumulative cases", ("period", "RMSE", "largest residual"), rows))
    errors = percentage_errors(cases)
    signed = [
        (name, *(f"{e.mean():.2f} ± {e.std(ddof=1):.2f}" for e in by_horizon)) for name, by_horizon in errors.items()
    ]
    header = ("β held at", *(f"{days} days" for days in HORIZONS))
    section.tables.append(
        Table("Percentage error in cumulative cases, mean ± sd", header, [("published", *PUBLISHED), *signed])
    )
    absolute = [(name, *(f"{np.abs(e).mean():.2f}" for e in by_horizon)) for name, by_horizon in errors.items()]
    section.tables.append(Table("Mean absolute percentage error", header, absolute))
    section.notes.append(
        "The published 0.13% is a signed mean, and its spread is close to that of rates fitted with hindsight. Its "
        "sign must be the reverse of the paper's formula, under which +123% is impossible. The paper used "
        "confirmation dates and this series is by report date, so the figures cannot match exactly."
    )
    section.used(SERIES)
    with section.figure("haselein-eckhard", 2, 3) as axes:
        days, model = totals.index, fits[7]
        draw(axes[0, 0], "Data and model (figure 4)", "cumulative cases", days, cases, period_7=model.cumulative_cases)
        draw(axes[0, 1], "Transmission rate", "β per day", days, period_7=model.beta, period_30=fits[30].beta)
        compartments = {
            "susceptible": fits[1].susceptible,
            "infectious": fits[1].infectious,
            "removed": fits[1].removed,
        }
        draw(axes[0, 2], "Compartments (figure 5)", "people", days, **compartments)
        for k, chart in enumerate(axes[1]):
            for name in (list(errors)[index] for index in (0, 3, 5)):
                limit = 5 * 2.4**k
                chart.hist(
                    errors[name][k].clip(-limit, limit), np.linspace(-limit, limit, 41), histtype="step", label=name
                )
            chart.set(
                title=f"Error at {HORIZONS[k]} days (figure {6 + k})",
                xlabel="% (the end bins hold all beyond)",
                ylabel="origins",
            )
        axes[1, 0].legend(fontsize=6, loc="upper left")
