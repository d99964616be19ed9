"""The line through the last six weeks, on simulated counts. Weeks are by age, the latest first."""

import numpy as np
import pytest

from epiduck.methods.indicators import recent


def course(counts, nowcast_sd=0.0):
    counts = np.atleast_2d(counts).astype(float)
    sd = np.broadcast_to(nowcast_sd, (len(counts), 4))
    return recent.course(counts, sd, recent.noise(counts))


def smooth(factor, level=50_000):
    """A year of weeks that change by this factor over each six, with no noise."""
    return level * factor ** (-np.arange(52) / 5)


@pytest.mark.parametrize(
    ("factor", "word"), [(1.12, "rising"), (1.08, "steady"), (1, "steady"), (0.93, "steady"), (0.89, "falling")]
)
def test_a_sure_change_is_called_from_a_tenth(factor, word):
    assert course(smooth(factor)).recent_trend.tolist() == [word]


def test_the_change_is_from_the_first_week_of_the_line_to_its_last():
    assert np.exp(recent.change(smooth(2.0)[None, :6])) == pytest.approx(2, rel=1e-3)
    assert recent.change(np.full((1, 6), 7.0)) == 0


def test_doubt_about_the_latest_weeks_withdraws_a_call_at_four_chances_in_five():
    doubts = np.linspace(0, 1, 200)[:, None] * [1, 0.6, 0.3, 0.1]
    found = course(np.tile(smooth(1.4), (200, 1)), doubts)
    assert set(found.recent_trend) == {"rising", "unclear"} and (np.diff(found.p_rose_6w) <= 0).all()
    assert ((found.recent_trend == "rising") == (found.p_rose_6w >= 0.8)).all()


@pytest.mark.parametrize("mean", [1, 5, 40, 2000])
@pytest.mark.parametrize("wobble", [0, 0.3])
def test_flat_noise_is_seldom_rising_or_falling(mean, wobble):
    random = np.random.default_rng(mean)
    found = course(random.poisson(mean * random.lognormal(0, wobble, (2000, 52))))
    assert np.isin(found.recent_trend, ["rising", "falling"]).mean() < 0.15
    assert found.p_rose_6w.mean() == pytest.approx(0.5, abs=0.03)


def test_the_same_slope_is_called_in_a_large_place_and_not_in_a_small_one():
    found = course([np.round(smooth(1.5, level)) for level in (500, 3)])
    assert found.recent_trend.tolist() == ["rising", "unclear"]


def test_three_weeks_show_a_peak_that_six_do_not():
    found = course(np.r_[8000, 9000, 10_000, 10_000 * 0.7 ** np.arange(1, 50)])
    assert found.p_rose_6w > 0.95 and found.p_rose_3w < 0.2


def test_two_readings_give_only_what_they_agree_on():
    up, down = course(smooth(1.5)), course(smooth(0.6))
    split = recent.both(up, down)
    assert (split.recent_trend.tolist(), split.p_rose_6w.tolist()) == (["unclear"], [0.5])
    assert recent.both(up, up).recent_trend.tolist() == ["rising"]


@pytest.mark.parametrize(("factor", "word"), [(1.5, "rising"), (0.6, "falling")])
def test_a_call_needs_five_reported_cases_in_its_six_weeks(factor, word):
    reported = np.array([[1, 1, 1, 0, 0, 1, 90], [1, 1, 1, 1, 0, 1, 0]])
    found = recent.resting_on(course([smooth(factor)] * 2), reported)
    assert found.recent_trend.tolist() == ["unclear", word]
