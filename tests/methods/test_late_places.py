"""Simulated releases in which a place is late, stalls or catches up, at sizes and dates of Hypothesis' choosing."""

from dataclasses import replace

import numpy as np
import pytest
from harness import ensemble_from, history_of, view_at
from hypothesis import given, settings
from hypothesis import strategies as st

from epiduck.core.series import NO_DAY, Changes, History, Span, Vintage
from epiduck.methods.forecasting import calls, ensemble, origin, real_time
from epiduck.methods.nowcasting import guard
from epiduck.methods.probability.quantiles import MEDIAN

PLACES, WEEKS, RELEASES = 8, 70, 36
SLOW, PROMPT = (0.3, 0.4, 0.2, 0.1), (1.0,)
PLANTED = {
    "per_week": st.integers(150, 20_000),
    "week": st.integers(2720, 2950),
    "seed": st.integers(0, 10**6),
    "delays": st.sampled_from([SLOW, PROMPT]),
}


def released(per_week, week, seed, delays, stall=range(0), has_zeros=False, growth=0.0):
    """One release each Monday. In those numbered in `stall`, back from the last, the first place has sent nothing new.

    Returns the history and each place's final counts.
    """
    random, saturdays = np.random.default_rng(seed), 7 * week + 2 - 7 * np.arange(WEEKS)[::-1]
    expected = per_week * np.exp(growth * np.maximum(np.arange(WEEKS) - WEEKS + 7, 0))
    parts = random.poisson(expected[None, :, None] * np.array(delays), (PLACES, WEEKS, len(delays)))
    row, index, delay = np.indices(parts.shape).reshape(3, -1)
    first = WEEKS - RELEASES
    due = np.maximum(index + delay, first)
    arrives = np.where((row == 0) & np.isin(WEEKS - 1 - due, stall), WEEKS - stall.start, due)
    has_row = due if has_zeros else arrives
    row, index, when = np.tile(row, 2), np.tile(index, 2), np.append(arrives, has_row)
    count, reported = np.append(parts.ravel(), 0 * delay), np.append(0 * delay, delay == 0)
    cells, slot = np.unique(np.stack([row, index, when]), axis=1, return_inverse=True)
    count, reported = (np.bincount(slot.ravel(), values).astype(np.int64) for values in (count, reported))
    row, index, when = cells
    mondays = saturdays[0] + 2 + 7 * np.arange(WEEKS + len(delays))
    changes = Changes(row, saturdays[index], mondays[when], 0 * row + NO_DAY, count, reported, 0 * row)
    changes = changes.where((when < WEEKS) & (count + reported > 0))
    people = {int(day) + 2: np.full(PLACES, 5e7) for day in saturdays[first:]}
    regions = tuple(f"place {k}" for k in range(PLACES))
    counts, weekly = {"cases": changes, "deaths": changes.where(changes.row < 0)}, {day: {"cases": 0} for day in people}
    return History(regions, "dengue", people, counts, weekly_from=weekly), parts.sum(2)


def judged(history):
    known, forecast = ensemble_from(history)
    trends = [call.trend for call in calls.outlooks(known, forecast)]
    return known.view.nowcasts()["cases"], known.view.flags("cases"), forecast.quantiles["cases"][:, 1, MEDIAN], trends


@settings(max_examples=25)
@given(**PLANTED, weeks=st.integers(1, 20), has_zeros=st.booleans())
def test_a_quiet_place_is_estimated_and_flagged(per_week, week, seed, delays, weeks, has_zeros):
    history, truth = released(per_week, week, seed, delays, range(weeks), has_zeros)
    account, flags, ahead, trends = judged(history)
    assert account.statuses[0, 0] == ("late" if weeks == 1 else "stalled")
    assert flags[0] == ("frozen" if weeks > 3 else "late") and not flags[1:].any()
    assert account.median[:, 0] == pytest.approx(per_week, rel=0.3) and ahead == pytest.approx(per_week, rel=0.3)
    assert account.quantiles[0, 0, 0] <= truth[0, -1] <= account.quantiles[0, 0, -1]
    assert account.log_sd[0, 0] > np.median(account.log_sd[1:, 0])
    assert trends[0] == "unclear" and not {"rising", "falling"} & set(trends)


@settings(max_examples=25)
@given(**PLANTED, weeks=st.integers(2, 20), since=st.integers(1, 4), has_zeros=st.booleans())
def test_a_catch_up_teaches_nothing(per_week, week, seed, delays, weeks, since, has_zeros):
    history, _ = released(per_week, week, seed, delays, range(since, since + weeks), has_zeros)
    account, flags, ahead, trends = judged(history)
    assert (account.statuses[0, 0] == "caught_up") == (since == 1)
    assert account.median[0, :4] == pytest.approx(per_week, rel=0.3) and ahead[0] == pytest.approx(per_week, rel=0.3)
    assert trends[0] not in ("rising", "falling") and not flags[1:].any()


@settings(max_examples=10)
@given(**PLANTED, growth=st.sampled_from([-0.35, 0.3]))
def test_a_real_turn_is_no_stall_and_is_called(per_week, week, seed, delays, growth):
    history, truth = released(30 * per_week, week, seed, delays, growth=growth)
    account, flags, _, trends = judged(history)
    assert not account.is_behind.any() and not np.isin(flags, ["late", "frozen"]).any()
    assert account.median[:, 0] == pytest.approx(truth[:, -1], rel=0.25)
    assert set(trends) == {"rising" if growth > 0 else "falling"}


@pytest.mark.parametrize(("delays", "say"), [(SLOW, 1), ((0.9, 0.1), 0), (PROMPT, 0)])
def test_the_real_time_member_speaks_only_for_unsettled_weeks(delays, say):
    history, _ = released(500, 2800, 0, delays)
    known = origin.look_from(view_at(history))
    weights = ensemble.forecast(known, ensemble.Settings()).weights
    assert (real_time.say(known, "cases") == say).all()
    assert sum(own for (measure, _), own in weights.items() if measure == "cases") == pytest.approx(1)
    assert np.all(weights.get(("cases", "real_time"), 0) > 0) == say


@pytest.mark.parametrize("growth", [-0.35, 0.3])
def test_the_real_time_member_lets_a_steady_trend_go_on(growth):
    history, truth = released(5000, 2800, 0, SLOW, growth=growth)
    made = real_time.forecast(origin.look_from(view_at(history)), real_time.Settings())
    assert np.sign(growth) * np.log(made.quantiles["cases"][:, 1, MEDIAN].sum() / truth[:, -1].sum()) > 0.1


@pytest.mark.parametrize("end", [(500, 300, 150, 70, 30, 22, 2, 0, 0), (300, 200, 100, 50, 25, 1, 0, 0, 0, 0)])
def test_a_season_that_ends_is_no_stall(end):
    account, flags, *_ = judged(history_of([4] * 60 + [20, 80, 200, *end], 7 * 2800 + 2, step=7))
    assert account.statuses[0, 0] == "zero" and not flags[0]


def test_a_stall_in_a_steady_fall_is_not_estimated_from_the_peak():
    account, *_ = judged(history_of([40] * 60 + [9000, 5000, 2500, 1200, 600, 300, 0, 0], 7 * 2800 + 2, step=7))
    assert account.statuses[0, 0] == "stalled" and account.median[0, 0] <= 300


def test_three_weeks_make_no_trend():
    assert judged(history_of([50, 60, 70], 7 * 2800 + 2, step=7))[3] == ["unclear"]


def test_a_sparse_places_zeros_are_zeros():
    counts = np.random.default_rng(0).poisson(1.5, (30, 60))
    counts[:, -3:] = 0
    account, flags, *_ = judged(history_of(counts, 7 * 2800 + 2, step=7))
    assert (account.statuses[:, :3] == "zero").all() and not flags.any() and not account.median[:, 0].any()


@pytest.mark.parametrize(("figure", "is_far_off"), [(620, False), (621, True), (27, False), (26, True)])
def test_a_figure_far_from_every_week_is_caught(figure, is_far_off):
    history = history_of(np.tile([100, 200], 20), 7 * 2800 + 2, step=7)
    published = view_at(history).published
    assert guard.is_far_off(np.array([[figure]]), published, "cases", 7 * 2800 + 2)[0] == is_far_off


@pytest.mark.parametrize(("per_week", "flag"), [(20, "few_reports"), (400, "")])
def test_an_estimate_from_a_handful_of_reports_is_flagged(per_week, flag):
    history, _ = released(per_week, 2800, 0, (0.05, 0.2, 0.45, 0.3))
    assert set(judged(history)[1]) == {flag}


@pytest.mark.parametrize(
    ("years", "pool"),
    [((), ("BR-PE-2611606",)), ((Span(19_722, 20_000, 20_000, frozenset()),), ("BR-PE-2609600", "BR-PE-2611606"))],
    ids=["a table of counts", "a case list"],
)
def test_a_lists_visitors_teach_its_delays_but_a_partial_sum_never_does(years, pool):
    history = history_of(np.ones((3, 30)), 20_000)
    cases = history.changes["cases"]
    history = replace(
        history,
        regions=("BR-PE", "BR-PE-2609600", "BR-PE-2611606"),
        changes={"cases": replace(cases, partial=(cases.row < 2) * 1)},
        spans={20_001: years} if years else {},
    )
    assert history.take(history.with_cases(Vintage(20_001), 20_000)).regions == pool
