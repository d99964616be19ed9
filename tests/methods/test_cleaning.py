import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiduck.methods.cleaning import NOTES, clean


def steady(days=70, **changes):
    counts = np.full(days, 100.0)
    for day, value in changes.items():
        counts[int(day[1:])] = value
    return counts


def test_ordinary_counts_are_left_alone():
    counts = np.random.default_rng(0).poisson(np.tile([40, 160, 130, 120, 110, 90, 50], 20))
    cleaned = clean(counts)
    assert (cleaned.daily == counts).all() and cleaned.is_trusted.all()


def test_a_backlog_is_spread_backwards_and_distrusted():
    cleaned = clean(steady(d40=5000))
    assert cleaned.daily.max() < 500 and (cleaned.daily[41:] == 100).all()
    assert NOTES[cleaned.note[40]] == "backlog" and not cleaned.is_trusted[45] and cleaned.is_trusted[60]


def test_a_fall_cancels_the_jump_that_it_corrects():
    assert clean(steady(d40=2100, d41=-1900)).daily[38:44].max() <= 200


def test_weekly_reports_become_daily_ones():
    assert clean(np.tile([0, 0, 0, 0, 0, 0, 700], 8)).daily[7:] == pytest.approx(100)


def test_a_frozen_tail_is_missing_not_zero():
    assert len(clean(np.append(steady(), np.zeros(60))).daily) == 70
    assert len(clean([1, 0, 0, 0, 0, 1] + [0] * 60).daily) == 66
    assert len(clean([1, 0, 0, 0, 0, 1] + [0] * 60, np.arange(66) < 20).daily) == 20


def test_a_new_outbreak_is_not_smeared_over_the_quiet_before_it():
    assert clean([1] + [0] * 100 + [12, 15, 20]).daily[:101].sum() == 1


def test_an_opening_total_is_distrusted_until_it_has_left_the_pool():
    trusted = clean(steady(150, d0=100_000)).is_trusted
    assert not trusted[:60].any() and trusted[-20:].all()


@given(st.lists(st.one_of(st.just(0), st.integers(-500, 50), st.integers(0, 20_000)), min_size=1, max_size=200))
def test_cleaning_keeps_the_total_and_leaves_nothing_negative(counts):
    cleaned = clean(counts).daily
    assert (cleaned >= -1e-9).all()
    assert cleaned.sum() == pytest.approx(max(sum(counts), 0), abs=1e-6)
