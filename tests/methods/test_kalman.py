import numpy as np
import pytest

from epiduck.methods import cori, kalman

WEEKDAYS = np.array([0.5, 0.8, 1.3, 1.25, 1.2, 1.1, 0.85])


def epidemic(per_day, seed, days=140):
    """Simulated reports, and the last true Rt, which wanders by 0.02 a day. Noise is 15% a day and 7% a week."""
    random, weights = np.random.default_rng([seed, per_day]), cori.serial_interval_pmf(4.7, 2.9)[30:0:-1]
    log_rt = np.cumsum(random.normal(0, 0.02, days))
    log_rt, infections = log_rt - log_rt[-40:].mean(), np.ones(days + 30)
    for day in range(days):
        infections[day + 30] = np.exp(log_rt[day]) * infections[day : day + 30] @ weights
    noise = random.lognormal(0, 0.15, days) * random.lognormal(0, 0.07, days // 7).repeat(7)
    expected = infections[30:] * per_day / infections[-14:].mean() * WEEKDAYS[np.arange(days) % 7] * noise
    return random.poisson(np.minimum(expected, 1e7)), np.exp(log_rt[-1])


@pytest.mark.parametrize("per_day", [20, 300, 5000])
def test_the_latest_rt_is_close_and_its_interval_honest_at_every_size(per_day):
    rows = []
    for seed in range(300):
        cases, truth = epidemic(per_day, seed)
        found = kalman.fit(cases)
        rows.append((truth, found.rt[-1], found.rt_lower[-1], found.rt_upper[-1], found.is_reliable[-1]))
    truth, rt, lower, upper, is_reliable = np.array(rows).T
    assert 0.88 <= np.mean((lower <= truth) & (truth <= upper)) <= 0.98
    assert np.abs(rt - truth).mean() <= 0.085 and np.median(upper - lower) <= 0.45 and is_reliable.mean() >= 5 / 6


def test_a_new_week_leaves_the_settled_past_as_it_was():
    cases = np.random.default_rng(0).poisson(200, 700)
    assert (kalman.fit(cases).rt[:400] == kalman.fit(cases[:-7]).rt[:400]).all()
