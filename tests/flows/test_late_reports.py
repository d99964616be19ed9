"""Late places, missing zeros and dumps, from a file to the summary and the alerts."""

import json

import numpy as np
import pandas as pd
import pytest
from harness import case_list, outbreak, save

from epiduck.core.regions import STATES

ORDINARY = {"very_low", "low", "moderate"}
RORAIMA = 140_000 + np.array([2, 5, 15, 17, 20, 23, 28, 30, 40, 45, 47, 50, 60, 70, 10])  # Boa Vista is the last


@pytest.fixture
def expected(shared):
    return json.loads((shared / "faults/expected.json").read_text())


def test_late_states_change_nothing(shared, home, expected):
    home.ok("refresh", "--from", shared / "faults/late_states")
    summary, late = home.frame("from region_summary").set_index("region_id"), expected["late_states"]["late"]
    assert sorted(summary.index[summary.flag == "late"]) == late and summary.flag["BR"] == "late_parts"
    assert not {"rising", "falling"} & set(summary.trend) and set(summary.intensity.dropna()) <= ORDINARY
    assert sorted(summary.index[summary.intensity.isna()]) == late
    assert summary.corrected_last_week[late].to_numpy() == pytest.approx(300, rel=0.15)
    assert summary.forecast_cases["BR"] == pytest.approx(27 * 300, rel=0.05)
    assert summary.week_end.nunique() == 1 and summary.cases_last_week[late].isna().all()
    assert home.value("select count(*) from alerts") == 0
    assert ("punctual_places",) in home.rows("select check_name from data_quality where is_open")


def test_a_dump_is_an_incident_and_no_level(shared, home, expected):
    home.ok("refresh", "--from", shared / "faults/dump_in_trough", "--disease", "covid19")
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
    home.ok("refresh", "--from", shared / "incidents/releases/lagging", "--disease", "covid19")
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


def weekly(means, regions, weeks=110, disease="dengue"):
    """Simulated flat counts up to 1 March 2025."""
    days = pd.date_range(end="2025-03-01", periods=weeks, freq="7D")
    rows = pd.MultiIndex.from_product([days, regions], names=["date", "region"]).to_frame(index=False)
    return rows.assign(disease=disease, cases=np.random.default_rng(0).poisson(means, (weeks, len(regions))).ravel())


def summarised(home, path, *options):
    home.ok("ingest", "csv", path, *options)
    home.ok("estimate", "--method", "kalman")
    home.ok("forecast", "--method", "ensemble")
    return home.frame("from region_summary").set_index("region_id")


def test_a_late_town_reaches_its_state(home, tmp_path):
    rows = weekly([20] * 14 + [320], RORAIMA)[:-1]
    state = summarised(home, save(rows, tmp_path / "covid_2025-03-03.csv")).loc["BR-RR"]
    assert (state.flag, state.forecast_flag, state.trend) == ("late_parts", "late_parts", "unclear")
    assert state.corrected_last_week == pytest.approx(600, rel=0.1)
    assert ("BR-RR-1400100",) in home.rows("select region_id from latest_weeks where reporting = 'late'")
    last = "select reporting, expected from latest_weeks where region_id = 'BR-RR' and week_end = '2025-03-01'"
    assert home.rows(last) == [(state.reporting, state.corrected_last_week)]
    week = home.frame("from weekly_observations where region_id = 'BR-RR' and week_end = '2025-03-01'").iloc[0]
    assert week.per_100k == pytest.approx(state.epi_week_per_100k, rel=0.01) and not week.is_complete
    settled = "select max(week_end)::text from weekly_observations where region_id = 'BR-RR' and is_complete"
    assert home.value(settled) == "2025-02-22"
    assert state.forecast_cases == pytest.approx(600, rel=0.1), "280 were reported"
    assert week.corrected_lower < 600 < week.corrected_upper


def test_a_late_town_reaches_every_whole_in_each_week_and_forecast(home, tmp_path):
    """Boa Vista's last two weeks are missing."""
    rows = weekly([20] * 14 + [320], RORAIMA)
    late = rows[(rows.region != RORAIMA[-1]) | (rows.date < "2025-02-20")]
    summarised(home, save(late, tmp_path / "covid_2025-03-03.csv"))
    wholes = home.rows("select health_region_id, health_macroregion_id, state_id from regions where name = 'Boa Vista'")
    for whole in wholes[0]:
        own = f"where region_id = '{whole}' and measure = 'cases'"
        usual = home.value(f"select avg(count) from weekly_observations {own} and week_end < '2025-02-20'")
        corrected = home.rows(f"select corrected from weekly_observations {own} and week_end > '2025-02-20'")
        ahead = home.rows(f"select forecast from weekly_forecasts {own}")
        assert np.ravel(corrected + ahead) == pytest.approx([usual] * 6, rel=0.12), whole


def test_a_town_that_is_its_whole_state_has_the_same_answers(home, tmp_path):
    rows = case_list(np.geomspace(900, 30, 150), "2021-05-31")
    home.ok("refresh", "--from", save(rows, tmp_path / "srag/SRAG_2021-05-31.csv").parents[1])
    said = "select trend, recent_trend, flag, corrected_last_week, forecast_cases from region_summary"
    state, town = (
        home.rows(f"{said} where disease = 'sari' and region_id = '{k}'") for k in ("BR-DF", "BR-DF-5300108")
    )
    assert state == town and state[0][1] == "falling"


def test_a_late_town_reaches_its_country(home, tmp_path):
    capitals = [state.capital // 10 for letters, state in STATES.items() if letters != "RR"]
    rows = weekly([1.5] + [30] * 25 + [20] * 14 + [500], [*capitals, *RORAIMA])[:-1]
    brazil = summarised(home, save(rows[rows.cases > 0], tmp_path / "covid_2025-03-03.csv")).loc["BR"]
    assert (brazil.flag, brazil.forecast_flag, brazil.trend) == ("late_parts", "late_parts", "unclear")
    assert brazil.corrected_last_week == pytest.approx(1530, rel=0.1)


def test_a_towns_weekly_jump_is_in_doubt_for_its_state_too(home, tmp_path):
    rows = weekly(40, RORAIMA)
    rows.loc[rows.index[-1], "cases"] *= 15
    state = summarised(home, save(rows, tmp_path / "covid_2025-03-03.csv")).loc["BR-RR"]
    assert (state.flag, state.forecast_flag, state.trend) == ("incident", "incident", "unclear")
    assert pd.isna(state.intensity)


def test_many_small_towns_at_zero_flag_their_state(home, tmp_path):
    rows = weekly([1] * 4 + [14] * 11, RORAIMA)
    rows = rows[(rows.cases > 0) & ~((rows.date >= "2025-02-22") & rows.region.isin(RORAIMA[7:]))]
    summary = summarised(home, save(rows, tmp_path / "covid_2025-03-03.csv"))
    assert summary.flag["BR-RR"] == "late_parts" and "falling" not in set(summary.trend)
    assert summary.corrected_last_week["BR-RR"] == pytest.approx(158, rel=0.3)


def test_a_states_dump_is_no_level_for_brazil(home, tmp_path):
    rows = weekly(300, [f"BR-{state}" for state in STATES])
    last_four = rows.index[(rows.region == "BR-AC") & (rows.date > "2025-02-01")]
    rows.loc[last_four[-1], "cases"] = rows.cases[last_four].sum()
    brazil = summarised(home, save(rows.drop(last_four[:-1]), tmp_path / "covid_2025-03-03.csv")).loc["BR"]
    assert brazil.intensity in ORDINARY and (brazil.flag, brazil.forecast_flag) == ("incident", "incident")


def test_a_weekly_jump_gets_no_low_level(home, tmp_path):
    town = summarised(home, outbreak(tmp_path, 4, 120)).iloc[0]
    assert pd.isna(town.intensity) and town.flag == "incident"


def test_a_new_disease_gets_no_earlier_zeros(home, tmp_path):
    rows = pd.concat([weekly(1, RORAIMA), weekly(10, RORAIMA, 20, "oropouche")])
    home.ok("ingest", "csv", save(rows[rows.cases > 0], tmp_path / "covid_2025-03-03.csv"))
    assert home.value("select count(distinct date) from observations where disease = 'oropouche'") == 20


def listed(home, rows, path):
    columns = ("date=DT_SIN_PRI", "region=CO_MUN_RES", "entry_date=DT_DIGITA")
    return summarised(home, save(rows, path), "--disease", "dengue", *(w for p in columns for w in ("--column", p)))


WITH_BOA_VISTA = ("BR-RR-1400100", "BR-RR-HR14001", "BR-RR-HM1401")


@pytest.mark.parametrize("small_day", [0.8, 2.9])
def test_a_stalled_capital_leaves_the_small_towns_punctual(home, tmp_path, small_day):
    rows = case_list([small_day] * 14 + [50 * small_day], "2021-10-03", 273, towns=tuple(map(str, RORAIMA)))
    rows = rows[(rows.CO_MUN_RES != "140010") | (rows.DT_DIGITA < "2021-09-12")]
    summary = listed(home, rows, tmp_path / "covid_2021-10-03.csv")
    assert set(summary.index[summary.reporting == "stalled"]) == {"BR-RR", *WITH_BOA_VISTA}
    assert summary.corrected_last_week["BR-RR"] == pytest.approx(7 * 64 * small_day, rel=0.25)
    small = summary[(summary.level == "municipality") & (summary.reporting != "stalled")]
    assert small.corrected_last_week.sum() == pytest.approx(7 * 14 * small_day, rel=0.3)
    assert "rising" not in set(small.trend)


@pytest.mark.parametrize(
    ("a_town", "stop", "day"), [(2.5, "2021-09-17", "2021-10-03"), (1, "2021-09-12", "2021-09-28")]
)
def test_a_late_capital_is_no_fall_in_the_states_ages_viruses_or_curve(home, tmp_path, a_town, stop, day):
    others = case_list([a_town] * 14, day, 273, towns=tuple(map(str, RORAIMA[:-1])))
    rows = pd.concat([others, case_list(35, stop, 273, seed=1, towns=("140010",))])
    home.ok("ingest", "srag", save(rows, tmp_path / "INFLUD21.csv"), "--as-of", day)
    home.ok("estimate", "--method", "cori")
    home.ok("forecast", "--method", "nowcast", "--method", "ensemble")
    own = "where region_id = 'BR-RR' and cases_total > 0"
    state = home.frame(f"from region_summary {own} and disease = 'sari'").iloc[0]
    assert state.flag == "late_parts" and state.epi_week_corrected > 7 * 14 * a_town, "more than the other towns have"
    if day == "2021-10-03":  # in midweek the estimate is about 30% short
        assert state.epi_week_corrected == pytest.approx(7 * 70, rel=0.25)
    for table in ("region_summary", "summary_by_age"):
        parts = home.frame(f"from {table} {own}")
        assert len(parts) > 1 and parts.flag.notna().all() and parts.p_rose_6w.isna().all(), table
    flags = "select distinct flag from forecasts_by_age where region_id = 'BR-RR' and method = 'ensemble'"
    assert home.rows(flags) == [("late_parts",)]
    weeks = home.frame(
        """from region_summary as s inner join weekly_observations as w using (source, disease, region_id)
        where measure = 'cases' and w.week_end = epi_week_end and flag is not null and level <> 'municipality'"""
    )
    assert len(weeks) > 2 and weeks.corrected.to_numpy() == pytest.approx(weeks.epi_week_corrected, abs=1.01)


def test_a_backlog_that_is_typed_oldest_first_is_still_late(home, tmp_path):
    rows = case_list([8, 8] + [1] * 12 + [40], "2021-10-03", 273, towns=tuple(map(str, RORAIMA)))
    stop, resumed = pd.Timestamp("2021-08-29"), pd.Timestamp("2021-09-28")
    is_held = (rows.CO_MUN_RES == "140010") & rows.DT_DIGITA.between(stop, resumed, inclusive="left")
    turn = (0.7 * (rows.DT_SIN_PRI - stop).dt.days.clip(0)).astype(int)
    rows["DT_DIGITA"] = rows.DT_DIGITA.mask(is_held, resumed + pd.to_timedelta(turn, "D"))
    summary = listed(home, rows[rows.DT_DIGITA < "2021-10-03"], tmp_path / "covid_2021-10-03.csv")
    assert (summary.flag["BR-RR-1400100"], summary.flag["BR-RR"]) == ("late", "late_parts")
    assert "rising" not in set(summary.trend[["BR-RR", "BR-RR-1400100"]])


def test_a_file_of_deaths_has_no_account_of_cases(home, tmp_path):
    rows = weekly(20, ["BR-AC", "BR-AL"]).rename(columns={"cases": "deaths"})
    assert summarised(home, save(rows, tmp_path / "covid_2025-03-03.csv")).reporting.isna().all()


def test_an_epidemic_that_reaches_new_health_regions_is_not_late(shared, home, tmp_path):
    """Ceará in May 2020, where each town's rows start at its first case."""
    rows = pd.read_csv(shared / "layouts/brasilio/caso_full_2020-05-12.csv.gz", dtype=str)
    home.ok("ingest", "brasilio", save(rows[rows.state == "CE"], tmp_path / "caso_full_2020-05-12.csv"))
    home.ok("estimate", "--method", "kalman")
    three = "('BR-CE-HR23011', 'BR-CE-HR23024', 'BR-CE-HR23025')"
    assert home.rows(f"select rt > 1 from region_summary where region_id in {three}") == [(True,)] * 3


def test_a_holiday_in_many_towns_gives_their_state_no_rt(shared, home, tmp_path):
    """Goiás had 1,348 cases, 650 in the week of Christmas 2024, and then 1,701."""
    towns = pd.read_csv(shared / "arbovirus/dengue_by_town.csv.gz", names=["date", "region", "cases"], header=0)
    rows = towns[(towns.region // 10_000 == 52) & towns.date.between("2022", "2024-12-22")]
    state = summarised(home, save(rows, tmp_path / "dengue_2024-12-30.csv"), "--weeks-dated", "first").loc["BR-GO"]
    assert (state.flag, state.trend) == ("late_parts", "unclear") and pd.isna(state.rt)
