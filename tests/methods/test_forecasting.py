import numpy as np
import pytest
from harness import view_at
from hypothesis import given
from hypothesis import strategies as st

from epiduck.core.days import to_date
from epiduck.core.series import NO_DAY, Changes, History
from epiduck.methods import registry
from epiduck.methods.forecasting.base import LEVELS, targets
from epiduck.methods.jobs import ForecastJob
from epiduck.methods.probability import scoring

MONDAY = 18_631  # 2021-01-04


def history(cases, population=1e7):
    """One release, of daily counts that end on the Sunday before MONDAY."""
    cases = np.atleast_2d(cases)
    row, day = (index.ravel() for index in np.indices(cases.shape))
    ones = np.ones(cases.size, int)

    def changes(counts):
        return Changes(row, day + MONDAY - cases.shape[1], ones * MONDAY, ones * NO_DAY, counts.ravel(), ones, ones * 0)

    names, people = tuple(f"R{k}" for k in range(len(cases))), np.full(len(cases), population)
    return History(names, "covid19", {MONDAY: people}, {"cases": changes(cases), "deaths": changes(cases // 40)})


def forecast(known, method, origin=MONDAY, **settings):
    work = [(view_at(known, origin), {method: range(len(known.regions))})]
    return ForecastJob(work, {method: registry.settings_for(method, settings)}).run()


def weekly(output, measure="cases", slot=0):
    rows = output.tables["quantiles"].to_pandas()
    return np.stack(rows[(rows.target == "week") & (rows.measure == measure) & (rows.slot == slot)].quantiles)


def test_targets_follow_the_hubs_calendar():
    monday, saturday = ([str(to_date(t.last)) for t in targets(day)] for day in (MONDAY, MONDAY + 5))
    assert monday[:5] == ["2021-01-09", "2021-01-16", "2021-01-23", "2021-01-30", "2021-01-10"]
    assert saturday[0] == "2021-01-09"


def test_the_baseline_is_centred_on_the_last_complete_week():
    cases = np.random.default_rng(0).poisson(200, 141)
    quantiles = weekly(forecast(history(cases), "baseline"))
    assert (quantiles[:, 11] == cases[-8:-1].sum()).all()
    np.testing.assert_allclose(quantiles + quantiles[:, ::-1], 2 * cases[-8:-1].sum())
    assert (np.diff(quantiles[:, -1]) > 0).all()


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("sir_tv", {"forecast": "paper"}),
        ("sir_tv", {"forecast": "constant"}),
        ("asir", {"forecast": "paper"}),
        ("sird", {}),
    ],
)
def test_held_rates_continue_exponential_growth(method, settings):
    cases = (200 * np.exp(0.02 * np.arange(169))).round().astype(int)
    median = weekly(forecast(history(cases[:141], 1e11), method, **settings))[:, 11]
    np.testing.assert_allclose(median, cases[140:168].reshape(4, 7).sum(axis=1), rtol=0.05)


def test_damping_lets_growth_level_off():
    cases = (200 * np.exp(0.04 * np.arange(141))).round().astype(int)
    held, damped = (
        weekly(forecast(history(cases, 1e11), "sir_tv", forecast=how))[:, 11] for how in ("constant", "damped")
    )
    assert cases[-7:].sum() < damped[3] < 0.7 * held[3]


def test_growth_learns_a_pattern_from_other_regions():
    days = np.arange(420 + 27)
    truth = np.array([2000 * np.exp(np.sin(2 * np.pi * days / 140 + phase)) for phase in np.linspace(0, 6, 20)])
    known = history(np.random.default_rng(0).poisson(truth[:, :420]))
    errors = {}
    for method in ("growth", "baseline"):
        output = forecast(known, method)
        errors[method] = np.mean([abs(weekly(output, slot=k)[3, 11] / truth[k, -7:].sum() - 1) for k in range(20)])
    assert errors["growth"] < 0.25 * errors["baseline"]


def test_a_weekly_reporter_is_forecast_at_its_weekly_level():
    median = weekly(forecast(history(np.tile([0, 0, 7000, 0, 0, 0, 0], 30)), "ensemble"))[:, 11]
    np.testing.assert_allclose(median, 7000, rtol=0.1)


@pytest.mark.parametrize(
    ("cases", "flag"), [([0] * 50, "thin"), ([3], "thin"), ([300] * 90 + [0] * 40, "frozen"), ([300] * 90, None)]
)
def test_the_ensemble_never_skips_and_flags_its_fallback(cases, flag):
    rows = (
        forecast(history(np.array(cases), np.nan), "ensemble")
        .tables["quantiles"]
        .to_pandas()
        .query("measure == 'cases'")
    )
    assert list(rows.horizon) == [1, 2, 3, 4, 7, 14, 30]
    assert set(rows.flag.fillna("")) == {flag or ""}


@pytest.mark.parametrize("method", registry.FORECASTERS)
@given(
    st.lists(st.tuples(st.sampled_from([0, 0, 1, 40, 3000, -200, 90_000]), st.integers(1, 30)), min_size=1, max_size=8),
    st.integers(-3, 40),
)
def test_hostile_series_give_sound_repeatable_quantiles(method, stretches, lateness):
    known = history(np.concatenate([np.full(days if abs(level) < 5000 else 1, level) for level, days in stretches]))
    output = forecast(known, method, MONDAY + lateness)
    assert output.records[0]["status"] != "failed", output.records
    assert not any(output.facts[0][name] for name in ("not_finite", "negative", "unordered"))
    assert output.tables == forecast(known, method, MONDAY + lateness).tables


def test_wis_is_the_hubs_weighted_sum_of_interval_scores():
    quantiles, outcome = np.sort(np.random.default_rng(0).gamma(4, 25, 23)), 160.0
    parts = [abs(outcome - quantiles[11]) / 2]
    for k in range(11):
        low, high, alpha = quantiles[k], quantiles[22 - k], 2 * LEVELS[k]
        parts.append(alpha / 2 * (high - low) + max(low - outcome, 0) + max(outcome - high, 0))
    scores = scoring.score(np.array([quantiles] * 3), np.array([outcome, -5, 1e6]))
    assert scores["wis"][0] == pytest.approx(sum(parts) / 11.5)
    assert list(scores["bias"][1:]) == [1, -1] and not scores["covered_95"][1:].any()
