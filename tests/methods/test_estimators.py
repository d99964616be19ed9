"""Each method recovers what was simulated, and holds on hostile series."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.stats import gamma

from epiduck.core.errors import Unsupported
from epiduck.core.series import Panel
from epiduck.methods import active_cases, asir, cori, registry, sir_tv, sir_wave, sird, sird_experiments
from epiduck.methods.jobs.estimating import fitted
from epiduck.methods.preparation.preparing import prepare

N = 1e6


def sir(beta, removal, days, initial=100.0, population=N):
    """An independent integrator, a day at a time: cumulative cases and the infectious."""
    states = [(initial, initial)]
    for rate in np.broadcast_to(beta, days)[:-1]:

        def slopes(_, y, rate=rate):
            new = rate * (1 - y[0] / population) * y[1]
            return new, new - removal * y[1]

        states.append(solve_ivp(slopes, (0, 1), states[-1], rtol=1e-10, atol=1e-8).y[:, -1])
    return np.transpose(states)


def as_series(cases, deaths=None, population=N, raw=False, disease="covid19", **more):
    counts = {"cases": cases, "deaths": np.zeros(len(cases)) if deaths is None else deaths, **more}
    daily = {name: np.array([values], float) for name, values in counts.items()}
    reported = {name: np.full((1, len(cases)), name != "deaths" or deaths is not None) for name in counts}
    return prepare(Panel(("X",), disease, 18_000, np.array([population], float), daily, reported), 0, raw)[0]


@pytest.mark.parametrize("schedule", ["direct", "doubling"])
@pytest.mark.parametrize("period", [1, 7, 10, 30])
def test_sir_tv_recovers_its_rates(period, schedule):
    beta = np.random.default_rng(period).uniform(0.05, 0.25, 150).repeat(period)[:146]
    fit = sir_tv.fit(sir(beta, 0.1, 146)[0], N, period, schedule=schedule)
    np.testing.assert_allclose(fit.beta[:-1], beta[:-1], rtol=1e-3)


def test_the_doubling_schedule_is_the_papers_table():
    assert sir_tv.doubling_schedule(7, 770) == [896, 448, 224, 112, 56, 28, 14, 7]


def test_sir_tv_follows_a_town_through_months_of_zeros():
    total = np.cumsum([3, 5, 2] + [0] * 200 + [4, 9, 12, 7])
    fit = sir_tv.fit(total, 5000, 1)
    np.testing.assert_allclose(fit.cumulative_cases, total, atol=0.01)
    assert fit.beta.max() < 5


@pytest.mark.parametrize("mode", ["auto", "paper"])
def test_sird_recovers_contagion_and_lethality(mode):
    kappa, model = np.repeat([0.13, 0.05, 0.1], 80), sird.Model(1e8, 14, 3e-5, 2e-5)
    truth = sird.simulate(model, kappa, np.full(240, 0.002), [1e8 - 100, 100, 0, 0, 100])
    fit = sird.fit(truth.cumulative_cases, truth.cumulative_deaths, 1e8, mode=mode, birth_rate=3e-5, death_rate=2e-5)
    settled = [65, 145, 225]
    np.testing.assert_allclose(fit.kappa[settled], kappa[settled], rtol=0.02 if mode == "auto" else 0.05)
    np.testing.assert_allclose(fit.lethality_rate[settled], 0.002, rtol=0.03 if mode == "auto" else 0.08)


def test_both_active_case_estimates_and_the_choice_of_tau():
    total = np.cumsum(np.random.default_rng(0).poisson(50, 200)).astype(float)
    active = total - np.append(np.zeros(11), total[:-11])
    np.testing.assert_allclose(active_cases.delayed(total, 11), active)
    assert active_cases.choose_tau(total, active) == 11
    assert active_cases.choose_tau(total, total) is None
    recovered, dead = active_cases.outcomes(total, 14, 0.1)
    np.testing.assert_allclose(active_cases.probabilistic(total, 14) + recovered + dead, total)
    assert dead[-1] == pytest.approx(recovered[-1] / 9)


def test_the_sird_experiments():
    deaths = sird_experiments.deaths_against_kappa([0.06, 0.5], sird.Model(N), fatality=0.02)
    assert deaths[0] < 1 and deaths[1] == pytest.approx(0.02 * N, rel=0.01)
    running, cumulative = sird_experiments.nrmse_over_time(np.repeat([11.0, 10.0], 100), np.full(200, 10.0))
    assert (running[99], running[-1], cumulative[-1]) == pytest.approx((0.1, 0, 0.1 / 2**0.5))
    total = sir(0.15, 1 / 14, 80)[0]
    ends = [fit.cumulative_cases[-1] for fit in sird_experiments.noise_experiment(total, total / 50, N)]
    assert np.std(ends) == pytest.approx(0.05 * np.linalg.norm(np.diff(total)), rel=0.25)


@pytest.mark.parametrize("window", [7, 10, 14])
def test_asir_recovers_both_rates_and_its_direct_run_the_curve(window):
    cases, active = sir(0.25, 0.08, 70)
    fit = asir.fit(cases, active, N, window)
    np.testing.assert_allclose(fit.beta[window - 1 :], 0.25, rtol=3e-3)
    np.testing.assert_allclose(fit.gamma[window - 1 :], 0.08, rtol=3e-3)
    for run in asir.compare(fit, cases, active, N):
        np.testing.assert_allclose(run, active[-41:], rtol=0.02)


def test_asir_turns_to_estimated_active_cases_when_recoveries_freeze():
    cases, active = sir(0.13, 0.1, 120)
    recovered = np.diff(cases - active, prepend=0) * (np.arange(120) < 60)
    days = asir.estimate(as_series(np.diff(cases, prepend=0), recovered=recovered), asir.Settings()).tables["asir_days"]
    assert not days["is_active_estimated"][:40].any() and days["is_active_estimated"][-30:].all()
    assert (days["gamma"][20], days["gamma"][-1]) == pytest.approx((0.1, 1 / 14), rel=0.02)


def test_sir_wave_from_the_authors_rates():
    fit = sir_wave.from_rates(0.01431005, 0.01065554, 1134)
    assert (round(fit.r0, 3), round(fit.n_effective, 1)) == (1.510, 17_490.7)
    with pytest.raises(Unsupported):
        sir_wave.from_rates(0.01, 0.02, 100)


def test_sir_wave_recovers_a_simulated_wave():
    fit = sir_wave.fit(sir(0.3, 0.15, 170, 1.0, 50_000)[1])
    assert (fit.refined.r0, fit.refined.beta, fit.refined.n_effective) == pytest.approx((2, 0.3, 50_000), rel=0.01)
    assert fit.r0_interval[0] < 2 < fit.r0_interval[1]


def test_only_finished_waves_are_found():
    days = np.arange(420)
    shape = sum(height * np.exp(-(((days - peak) / 22) ** 2)) for peak, height in ((80, 400), (240, 900), (418, 700)))
    waves = sir_wave.find_waves(
        np.random.default_rng(0).poisson((shape + 3) * (1 + 0.5 * np.sin(days * 2 * np.pi / 7)))
    )
    assert len(waves) == 2 and waves[0][0] < 80 < waves[0][1] < waves[1][0] < 240 < waves[1][1]


def test_cori_recovers_r_with_exact_intervals():
    weights, cases = cori.serial_interval_pmf(4.7, 2.9), [200.0]
    for day in range(1, 80):
        cases.append((1.4 if day < 40 else 0.8) * np.dot(cases[::-1][: len(weights) - 1], weights[1 : day + 1]))
    fit = cori.fit(cases)
    assert (fit.rt[39], fit.rt[-1]) == pytest.approx((1.4, 0.8), rel=0.01)
    shape = 1 + sum(cases[-7:])
    assert fit.rt_lower[-1] == pytest.approx(gamma.ppf(0.025, shape, scale=fit.rt[-1] / shape), rel=1e-8)
    assert not cori.fit([1, 0, 0, 1] * 10).is_reliable.any()


@pytest.mark.parametrize("method", ["sir_tv", "sird", "asir", "cori", "kalman"])
def test_an_unknown_disease_borrows_no_defaults(method):
    with pytest.raises(Unsupported, match="measles"):
        registry.METHODS[method].estimate(
            as_series(np.full(60, 30), disease="measles"), registry.settings_for(method, {})
        )


stretches = st.one_of(
    st.builds(lambda n: [0] * n, st.integers(1, 150)),
    st.lists(st.integers(0, 3), min_size=1, max_size=40),
    st.builds(lambda level, n: [level] * n, st.integers(1, 2000), st.integers(1, 40)),
    st.builds(lambda level, n: [0, 0, 0, 0, 0, 0, level] * n, st.integers(1, 5000), st.integers(1, 8)),
    st.lists(st.integers(-3000, 100_000), min_size=1, max_size=2),
)
hostile = st.lists(stretches, min_size=1, max_size=7).map(lambda parts: np.concatenate(parts).astype(float))


@pytest.mark.parametrize("method", registry.ESTIMATORS)
@given(hostile, st.sampled_from([np.nan, 900, 2e5, 1e9]), st.booleans(), st.booleans())
def test_hostile_series_are_fitted_soundly_or_skipped(method, cases, population, raw, has_deaths):
    series = as_series(cases, np.roll(cases, 3) // 9 if has_deaths else None, population, raw)
    with np.errstate(all="ignore"):
        record, facts, _ = fitted(method, registry.settings_for(method, {}), series)
    assert record["status"] == "ok" or (record["status"] == "skipped" and record["reason"]), record
    assert not any(facts.values()), facts


@given(hostile, st.sampled_from([1, 7, 30]))
def test_the_population_is_conserved(cases, period):
    total = 5 + np.cumsum(np.append(np.abs(cases), np.zeros(8)))
    population = 1.5 * total[-1]
    fit = sir_tv.fit(total, population, period)
    np.testing.assert_allclose(fit.susceptible + fit.infectious + fit.removed, population)
    fit = sird.fit(total, total // 30, population)
    parts = np.array([fit.susceptible, fit.infectious, fit.recovered, fit.cumulative_deaths])
    np.testing.assert_allclose(parts.sum(axis=0), population, rtol=1e-6)
    assert parts.min() >= 0
