import numpy as np
import pytest
from harness import ensemble_from, history_of

from epiduck.methods.forecasting import record, seasonal

SATURDAY = 20631  # 2026-06-27


def seasons(peaks, weeks=215, seed=0):
    """Simulated weekly counts by region, which peak so many weeks after the last one, every year."""
    phase = 2 * np.pi * (np.arange(-weeks + 1, 5) - np.array(peaks)[:, None]) / 52.18
    expected = 300 * np.exp(1.5 * np.exp(4 * (np.cos(phase) - 1)))
    random = np.random.default_rng(seed)
    return random.poisson(expected * random.lognormal(0, 0.08, expected.shape))[:, :weeks], expected[:, weeks:]


def test_each_hemisphere_turns_at_its_own_time_of_year():
    counts, truth = seasons([0] * 6 + [8] * 3 + [26] * 6)
    known, forecast = ensemble_from(history_of(counts, SATURDAY, step=7))
    assert forecast.quantiles["cases"][:, 3, 11] == pytest.approx(truth[:, 3], rel=0.25)
    assert (forecast.quantiles["cases"][:6, 3, 11] < counts[:6, -3:].mean(axis=1)).all(), "the peak is seen coming"
    weights = record.weights(known, "cases")
    assert weights["seasonal"] > 0.8 and sum(weights.values()) == pytest.approx(1)


def test_the_pandemic_is_no_season():
    counts, _ = seasons([0] * 5, weeks=340)
    spoiled = counts.copy()
    spoiled[:, 20:100] *= np.random.default_rng(0).integers(3, 6, 80)
    made = []
    for data in (counts, spoiled):
        known, _ = ensemble_from(history_of(data, SATURDAY, step=7))
        made.append(seasonal.forecast(known, seasonal.Settings()).quantiles["cases"][:, :4])
    assert made[1] == pytest.approx(made[0], rel=0.02)


def test_later_weeks_reach_neither_the_seasons_nor_the_weights():
    counts, _ = seasons([0, 3, 5, 26])
    changed = np.concatenate([counts[:, :-60], 3 * counts[:, -60:][::-1]], axis=1)
    (_, first), (_, second) = (
        ensemble_from(history_of(c, SATURDAY, step=7), SATURDAY - 418) for c in (counts, changed)
    )
    assert first.weights["cases", "seasonal"].min() > 0
    np.testing.assert_equal((first.quantiles, first.weights), (second.quantiles, second.weights))


def test_a_member_that_hurts_fades_out():
    random = np.random.default_rng(0)
    truth = random.lognormal(6, 1, (27, 52))
    good, bad = (truth * random.lognormal(0, sd, truth.shape) for sd in (0.1, 0.8))
    assert record.best_weights({"good": good, "bad": bad}, truth, [1, 1])["bad"] < 0.15
    assert record.best_weights({"good": good, "bad": bad}, truth * np.nan, [1, 1])["bad"] == 0.5


@pytest.mark.parametrize("weeks", [29, 30, 31, 44, 45, 52, 53])
def test_a_series_in_its_first_year_is_forecast_at_its_level(weeks):
    counts = np.random.default_rng(0).poisson(300, (3, weeks))
    known, forecast = ensemble_from(history_of(counts, SATURDAY, step=7))
    low, high = forecast.quantiles["cases"][:, 0, [1, -2]].T
    assert (low < 300).all() and (high > 300).all()
    own = seasonal.forecast(known, seasonal.Settings()).quantiles["cases"][:, 0, 11]
    assert np.isnan(own).all() if weeks <= seasonal.MIN_WEEKS else own == pytest.approx([300] * 3, rel=0.15)


def test_a_replay_is_not_moved_by_the_weeks_after_it():
    counts, _ = seasons([0, 3, 5, 26])
    changed = np.concatenate([counts[:, :-20], counts[::-1, -20:] * np.linspace(1, 2, 20)], axis=1)
    first, second = (
        seasonal.replays(ensemble_from(history_of(c, SATURDAY, step=7))[0], "cases", record.FOLDS)
        for c in (counts, changed)
    )
    assert first[:, 26:] == pytest.approx(second[:, 26:], rel=1e-9)
    assert not np.allclose(first[:, 2:10], second[:, 2:10])
