"""Marinov and Marinova (2022): the rates on 11 March 2021, and adaptive against constant rates."""

import numpy as np

from ..methods import active_cases, asir
from ..methods.base import nrmse
from .common import JOHNS_HOPKINS, Absent, Input, Inputs, Section, Table, draw

TITLE = "Marinov and Marinova (2022): adaptive SIR"
DATA = Input("published/hdx", "hdx", JOHNS_HOPKINS)
WINDOWS, DAYS = (7, 10, 14), slice("2020-06-01", "2021-03-12")
PLACES = {
    "World": ("WORLD", 7.85e9, "below 1 since January"),
    "Brazil": ("BR", 213.6e6, "above 1"),
    "Argentina": ("AR", 45.5e6, "near 1"),
    "Colombia": ("CO", 51.2e6, "about 0.85"),
    "Dominican Republic": ("DO", 10.9e6, "falling"),
    "Honduras": ("HN", 10.0e6, "about 2"),
}


def run(inputs: Inputs, section: Section) -> None:
    every = {name: inputs.totals(DATA, region) for name, (region, _, _) in PLACES.items()}
    if not all(
        {"cases", "deaths"} <= set(totals) and totals.index[-1] >= np.datetime64(DAYS.stop) for totals in every.values()
    ):
        raise Absent(
            f"Skipped: {DATA.path} needs cases and deaths up to {DAYS.stop}. It is published by {DATA.published_by}."
        )
    rates, comparison = [], []
    with section.figure("marinov-marinova", len(PLACES), 5) as axes:
        for row, (name, (_, population, published)) in zip(axes, PLACES.items(), strict=True):
            totals = every[name].assign(estimated=active_cases.probabilistic(every[name].cases, 14)).loc[DAYS]
            is_reported = "recovered" in totals and totals.recovered.notna().all()
            cases = totals.cases.to_numpy()
            active = (totals.cases - totals.deaths - totals.recovered if is_reported else totals.estimated).to_numpy()
            fits = {window: asir.fit(cases, active, population, window) for window in WINDOWS}
            rates.append(
                (
                    name,
                    published,
                    *(f"{fit.rt[-2]:.3f}" for fit in fits.values()),
                    "reported" if is_reported else "estimated",
                )
            )
            adaptive, constant = asir.compare(fits[14], cases, active, population)
            last = active[-asir.COMPARISON_DAYS :]
            comparison.append((name, nrmse(adaptive, last), nrmse(constant, last)))
            for chart, title, unit, field in zip(
                row,
                (f"{name}: transmission", "Removal", "Reproduction number"),
                ("βN per day", "γ per day", "Re"),
                ("beta", "gamma", "rt"),
                strict=False,
            ):
                draw(chart, title, unit, totals.index, **{f"{w}_days": getattr(fit, field) for w, fit in fits.items()})
            row[2].set_ylim(0, min(row[2].get_ylim()[1], 6))
            direct = {
                f"{w}_days": asir.simulate(fit.beta[13:], fit.gamma[13:], population, cases[13], active[13])[1]
                for w, fit in fits.items()
            }
            draw(row[3], "Direct run", "active cases", totals.index[13:], active[13:], **direct)
            draw(
                row[4],
                "Last 41 days",
                "active cases",
                totals.index[-len(last) :],
                last,
                adaptive=adaptive,
                constant=constant,
            )
    header = ("place", "published", *(f"{window} days" for window in WINDOWS), "active cases")
    section.tables.append(Table("Re on 2021-03-11", header, rates))
    header = ("place", "adaptive rates", "constant rates")
    section.tables.append(Table("NRMSE in active cases over the 41 days to 2021-03-12", header, comparison))
    section.notes.append(
        "The paper used Worldometer's data. The adaptive run takes each day's rates from that day's data, so it is "
        "a fit, not a forecast."
    )
    section.used(DATA)
