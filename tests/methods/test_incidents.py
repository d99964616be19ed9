"""Flat simulated epidemics with one reporting incident each, at sizes, dates and seeds of Hypothesis' choosing."""

import numpy as np
import pytest
from harness import ensemble_from, history_of
from hypothesis import given, settings
from hypothesis import strategies as st

from epiduck.methods.forecasting import calls, origin
from epiduck.methods.indicators import trend
from epiduck.methods.preparation.calendars import holidays_of
from epiduck.methods.probability.quantiles import LEVELS, NORMAL

WEEKDAYS = np.array([0.55, 0.8, 1.25, 1.2, 1.2, 1.15, 0.85])


def reported(per_day, seed, growth=0.0):
    """Twenty weeks from a Sunday. Any growth starts four weeks before the end."""
    random, days = np.random.default_rng(seed), np.arange(147)
    expected = per_day * np.exp(growth * np.maximum(days - 112, 0)) * WEEKDAYS[days % 7]
    return random.poisson(expected[:140] * random.lognormal(0, 0.08, 140)).astype(float), expected[140:].sum()


def dump(counts, days, weeks):
    counts[-days:] += weeks * counts[-14:-7].sum() / days


def mistype(counts, factor, days_ago):
    slip = (factor - 1) * counts[: len(counts) - days_ago].sum()
    counts[-1 - days_ago] += slip
    if days_ago:
        counts[-days_ago] -= slip


def trickle(counts, days):
    counts[-days:] *= 0.15


INCIDENTS = {
    "dump": (dump, 1, 3),
    "small dump": (dump, 1, 0.6),
    "dump over three days": (dump, 3, 1.5),
    "doubled": (mistype, 2, 0),
    "doubled and mended": (mistype, 2, 2),
    "zeroed": (mistype, 0, 0),
    "zeroed and mended": (mistype, 0, 3),
    "duplicates removed": (dump, 1, -2),
    "few duplicates removed": (dump, 1, -0.3),
    "trickle": (trickle, 3),
}
PLACES = {"per_day": st.integers(60, 5000), "week": st.integers(2650, 2950), "seed": st.integers(0, 10**6)}


def judged(counts, week):
    known, forecast = ensemble_from(history_of(counts, 7 * week + 2))  # day 2 was a Saturday
    return (
        known,
        calls.outlooks(known, forecast)[0],
        forecast.quantiles["cases"][0, 0],
        origin.flags(known, forecast, "cases")[0],
    )


@pytest.mark.parametrize("name", INCIDENTS)
@settings(max_examples=15)
@given(**PLACES)
def test_an_incident_is_not_taken_for_an_epidemic(name, per_day, week, seed):
    (counts, truth), (spoil, *arguments) = reported(per_day, seed), INCIDENTS[name]
    spoil(counts, *arguments)
    known, call, quantiles, flag = judged(counts, week)
    assert call.trend in ("stable", "unclear")
    assert quantiles[11] == pytest.approx(truth, rel=0.25) or (flag and quantiles[1] <= truth <= quantiles[-2])
    assert flag == "incident" and known.view.incidents_of("cases", 0)


@pytest.mark.parametrize(("growth", "word"), [(0.05, "rising"), (0, "stable"), (-0.05, "falling")])
@settings(max_examples=15)
@given(**PLACES)
def test_a_real_change_is_not_explained_away(growth, word, per_day, week, seed):
    counts, truth = reported(per_day + 140, seed, growth)
    _, call, quantiles, flag = judged(counts, week)
    assert (call.trend, flag) == (word, None) and quantiles[11] == pytest.approx(truth, rel=0.35)


def test_carnival_is_a_holiday_in_a_brazilian_town_and_not_in_germany():
    carnival_2024 = 19766
    assert holidays_of(("BR-RJ-3304557", "DE", "somewhere"), carnival_2024, 1)[:, 0].tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("before", "factor", "log_sd", "word"),
    [
        (1000, 1.15, 0.20, "rising"),
        (1000, 1.15, 0.22, "unclear"),
        (1000, 1.11, 0.05, "rising"),
        (1000, 1.09, 0.05, "stable"),
        (1000, 0.85, 0.20, "falling"),
        (1000, 1.00, 0.22, "stable"),
        (1000, 1.00, 0.24, "unclear"),
        (20, 1.4, 0.2, "unclear"),
        (50, 1.4, 0.2, "rising"),
    ],
)
def test_the_trend_rule_on_each_side_of_its_thresholds(before, factor, log_sd, word):
    assert (
        trend.outlook(before, before * factor * np.exp(log_sd * NORMAL), LEVELS, 2 * np.sign(factor - 1)).trend == word
    )


def test_no_call_goes_against_rt():
    words = [
        trend.outlook(1000, after * np.exp(0.05 * NORMAL), LEVELS, lean).trend
        for after, lean in ((1500, -0.1), (1500, 0.1), (1150, 1.1), (1150, 1.3))
    ]
    assert words == ["unclear", "rising", "stable", "rising"]


@pytest.mark.parametrize("missing", [1, 2, 6])
@pytest.mark.parametrize("is_running_total", [False, True])
def test_missing_weekly_rows_leave_the_level_as_it_was(missing, is_running_total):
    weeks = np.random.default_rng(missing).poisson(100, 60)
    weeks[-1] += is_running_total * weeks[-1 - missing : -1].sum()
    history = history_of(weeks, last_day := 20456, step=7)
    rows = history.changes["cases"]
    history.changes["cases"] = rows.where((rows.day == last_day) | (rows.day < last_day - 7 * missing))
    known, forecast = ensemble_from(history)
    next_week = [target.kind == "week" and target.last == last_day + 7 for target in known.targets].index(True)
    assert np.median(forecast.quantiles["cases"][0, next_week]) == pytest.approx(100, rel=0.25)
