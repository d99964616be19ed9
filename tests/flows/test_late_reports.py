"""Late places, missing zeros and dumps, from a file to the summary and the alerts."""

import json

import numpy as np
import pandas as pd
import pytest
from harness import save

ORDINARY = {"very_low", "low", "moderate"}


@pytest.fixture
def expected(shared):
    return json.loads((shared / "faults/expected.json").read_text())


def test_late_states_change_nothing(shared, home, expected):
    home.ok("refresh", "--from", shared / "faults/late_states")
    summary, late = home.frame("from region_summary").set_index("region_id"), expected["late_states"]["late"]
    assert sorted(summary.index[summary.flag == "late"]) == late and summary.flag["BR"] == "late_parts"
    assert not {"rising", "falling"} & set(summary.trend) and set(summary.intensity) <= ORDINARY
    assert summary.corrected_last_week[late].to_numpy() == pytest.approx(300, rel=0.15)
    assert summary.forecast_cases["BR"] == pytest.approx(27 * 300, rel=0.05)
    assert summary.week_end.nunique() == 1 and summary.cases_last_week[late].isna().all()
    assert home.value("select count(*) from alerts") == 0
    assert ("punctual_places",) in home.rows("select check_name from data_quality where is_open")


def test_a_dump_is_an_incident_and_no_level(shared, home, expected):
    home.ok("refresh", "--from", shared / "faults/dump_in_trough")
    assert {level for (level,) in home.rows("select intensity from region_summary")} <= set(
        expected["dump_in_trough"]["intensity"]
    )
    assert home.rows("select distinct kind from alerts") == [("incident",)]


def test_absent_rows_are_zeros(shared, home, expected):
    assert "taken as zeros" in home.run("refresh", "--from", shared / "faults/no_zero_rows").err
    towns = home.frame("from region_summary where level = 'municipality'")
    assert towns.cases_last_week.sum() == expected["no_zero_rows"]["sum of the towns' last week"]
    assert not towns.is_frozen.any() and "zero" in set(towns.reporting)


def test_counts_that_are_never_revised_are_not_corrected(shared, home):
    home.ok("refresh", "--from", shared / "incidents/releases/lagging")
    assert home.value("select count(corrected_last_week) from region_summary") == 0
    assert home.value("select count(*) from forecasts where horizon <= 0 or is_nowcast") == 0
    assert (
        home.value(
            "select sum(daily) from observations where region_id = 'DE' and measure = 'cases' "
            "and date between '2021-04-25' and '2021-05-01'"
        )
        == 1174
    )
    assert home.value("select count(*) from latest_weeks where expected <> reported") == 0


def test_a_record_season_leaves_the_next_one_high(shared, home, tmp_path):
    towns = pd.read_csv(shared / "arbovirus/dengue_by_town.csv.gz", names=["date", "region", "cases"], header=0)
    state = towns[towns.region // 10_000 == 35].groupby("date", as_index=False).cases.sum()
    state["date"] = pd.to_datetime(state.date) + pd.Timedelta(days=6)
    home.ok("ingest", "csv", save(state.assign(region="BR-SP", disease="dengue"), tmp_path / "state.csv"))
    ((cases, level),) = home.rows("select cases_last_week, intensity from region_summary where region_id = 'BR-SP'")
    assert cases == 57_959 and level in ("high", "very_high")


def test_a_late_town_flags_its_state(home, tmp_path):
    towns = 140_000 + np.array([2, 5, 15, 17, 20, 23, 28, 30, 40, 45, 47, 50, 60, 70, 10])  # Boa Vista is the last
    days = pd.date_range("2024-01-06", periods=60, freq="7D")
    rows = pd.MultiIndex.from_product([days, towns], names=["date", "region"]).to_frame(index=False)
    rows = rows.assign(
        disease="dengue", cases=np.random.default_rng(0).poisson(np.where(rows.region == towns[-1], 320, 20))
    )
    save(rows[:-1], tmp_path / "in/csv/own_2025-02-24.csv")
    home.ok("refresh", "--from", tmp_path / "in")
    state = home.frame("from region_summary where region_id = 'BR-RR'").iloc[0]
    assert (state.flag, state.forecast_flag, state.trend) == ("late_parts", "late_parts", "unclear")
    assert state.corrected_last_week == pytest.approx(600, rel=0.1)
    assert home.rows("select region_id from latest_weeks where reporting = 'late'") == [("BR-RR-1400100",)]
