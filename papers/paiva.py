"""Paiva and Dias: a constant SIR for Brazil's severe respiratory notifications of 2024."""

import numpy as np

from ..methods import sir_wave
from .common import Input, Inputs, Section, Table, draw

TITLE = "Paiva and Dias: SIR from a wave's rise and fall"
SERIES = Input(
    "series/srag_notified_2024.csv",
    "csv",
    "the Ministério da Saúde, as kept at github.com/Lucas076993/SIR-Parameters-Estimation",
)
GROWTH, DECAY, PEAK, INITIAL = 0.01431005, 0.01065554, 1134, 136.75


def run(inputs: Inputs, section: Section) -> None:
    totals = inputs.totals(SERIES, "BR")
    cases = np.diff(totals.cases, prepend=0)  # like the authors, this numbers the rows consecutively
    theirs, wave = sir_wave.from_rates(GROWTH, DECAY, PEAK), sir_wave.fit(cases)
    curves = {"from_their_rates": sir_wave.simulate(theirs, INITIAL, len(cases)), "refined": wave.curve}

    def row(name: str, fit: sir_wave.Parameters | None, curve: np.ndarray | None) -> tuple[object, ...]:
        values = (
            (f"{fit.r0:.3f}", f"{fit.beta:.5f}", f"{fit.alpha:.5f}", f"{fit.n_effective:,.1f}") if fit else (None,) * 4
        )
        return name, *values, None if curve is None else f"{np.mean((curve - cases) ** 2):,.0f}"

    rows = [
        ("published", None, "0.042", "0.028", "17,490.7", "259,064"),
        row("from the authors' rates", theirs, curves["from_their_rates"]),
        row("direct, from all rows", wave.direct, None),
        row("refined by least squares", wave.refined, wave.curve),
        row("a constant", None, np.full(len(cases), cases.mean())),
    ]
    section.tables.append(Table("The whole series as one wave", ("estimate", "R0", "β", "α", "N", "MSE"), rows))
    low, high = (f"{n:,.0f}" if np.isfinite(n) else "no bound" for n in wave.n_interval)
    section.notes.append(
        f"From all rows, growth is {wave.growth_rate:.6f} and decay {wave.decay_rate:.6f} per day. The 95% interval "
        f"of R0 is {wave.r0_interval[0]:.2f} to {wave.r0_interval[1]:.2f}, and of N from {low} to {high}. The authors "
        "fitted the rise on a random 75% of days. The series is all-cause SRAG by date of notification, not COVID-19."
    )
    section.used(SERIES)
    with section.figure("paiva-dias", 1, 1) as axes:
        draw(axes[0, 0], "Data and model (figure 1b)", "notifications per day", totals.index, cases, **curves)
