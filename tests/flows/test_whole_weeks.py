"""The summary's figures for whole epidemiological weeks, and the recent trend, through the commands."""

import numpy as np
import pandas as pd
import pytest
from harness import case_list, save, simulated


def test_a_daily_source_that_ends_midweek_has_the_last_whole_weeks_figures(home, tmp_path):
    rows = simulated(days=150)
    days = rows.set_index("date")
    assert days.index[-1] == pd.Timestamp("2021-06-01"), "a Tuesday"
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"))
    home.ok("estimate", "--method", "kalman")
    row = home.frame("from region_summary").iloc[0]
    assert (row.epi_week_end, row.week_end) == (pd.Timestamp("2021-05-29"), pd.Timestamp("2021-06-01"))
    assert row.epi_week_cases == days.cases["2021-05-23":"2021-05-29"].sum() != row.cases_last_week
    assert row.epi_week_per_100k == pytest.approx(row.epi_week_cases / 10)
    assert row.deaths_8w == days.deaths["2021-04-04":"2021-05-29"].sum()
    assert (row.cases_year, row.deaths_year) == tuple(days.loc[:"2021-05-29", ["cases", "deaths"]].sum())
    assert pd.isna(row.icu_8w) and pd.isna(row.share_of_positives)


def test_deaths_that_stopped_have_no_total_and_a_saturdays_release_forecasts_the_next_week(home, tmp_path):
    rows = simulated(("DE", "FR"), 147).astype({"deaths": "Int64"})
    rows.loc[(rows.region == "FR") & (rows.date > "2021-05-01"), "deaths"] = None
    home.ok("ingest", "csv", save(rows, tmp_path / "covid_2021-05-29.csv"))
    home.ok("forecast", "--method", "ensemble")
    columns = "deaths_8w is null, deaths_year is null, epi_week_end::varchar, forecast_date::varchar"
    assert home.rows(f"select {columns} from region_summary order by region_id") == [
        (is_french, is_french, "2021-05-29", "2021-06-05") for is_french in (False, True)
    ]


def weekly(cases, region, end="2024-03-30"):
    return pd.DataFrame(
        {"date": pd.date_range(end=end, periods=len(cases), freq="7D"), "region": region, "cases": cases}
    )


def test_the_recent_trend_says_what_happened_and_needs_six_known_weeks(home, tmp_path):
    flat = np.full(40, 3000)
    series = {
        "up": np.r_[flat, 3000 * 1.1 ** np.arange(1, 11)],
        "down": np.r_[flat, 3000 * 0.9 ** np.arange(1, 11)],
        "level": flat,
        "young": 100 * 1.2 ** np.arange(5),
    }
    rows = pd.concat(weekly(cases.round().astype(int), name) for name, cases in series.items())
    path = save(rows, tmp_path / "covid_2024-04-02.csv")
    home.ok("ingest", "csv", path, "--disease", "dengue", "--column", "new_cases=cases")
    home.ok("forecast", "--method", "ensemble")
    found = home.frame("from region_summary").set_index("region_id")
    assert found.recent_trend.to_dict() == {"up": "rising", "down": "falling", "level": "steady", "young": "unclear"}
    assert found.p_rose_6w["up"] > 0.99 > 0.01 > found.p_rose_6w["down"] and pd.isna(found.p_rose_6w["young"])
    assert found.deaths_8w.isna().all(), "no deaths in the file are not zero deaths"
    assert set(found.forecast_date.dropna()) == {pd.Timestamp("2024-04-06")}, "the next week to be reported"


def test_a_past_call_sees_its_own_release_and_is_scored_against_the_settled_counts(home, tmp_path):
    settled = weekly(np.round(4000 * 0.97 ** np.arange(40)).astype(int), "place", "2024-06-01")
    early = settled[settled.date <= "2024-03-30"].copy()
    early.loc[early.index[-6:], "cases"] = np.round(early.cases.iloc[-7] * 1.08 ** np.arange(1, 7)).astype(int)
    for rows, day in ((early, "2024-04-01"), (settled, "2024-06-03")):
        home.ok("ingest", "csv", save(rows, tmp_path / f"covid_{day}.csv"))
    home.ok("backtest", "--method", "ensemble", "--start", "2024-04-01", "--end", "2024-04-01")
    (call,) = home.frame("from backtest_trends").itertuples()
    assert (call.epi_week_end, call.recent_trend, call.is_recent_right) == (pd.Timestamp("2024-03-30"), "rising", False)
    assert (call.change_6w, call.change_3w) == pytest.approx((0.97**5, 0.97**2), rel=0.002)


@pytest.mark.parametrize("is_together", [False, True])
def test_an_old_copy_of_last_year_leaves_a_gap_and_no_zeros(home, tmp_path, is_together):
    old, new = (case_list(30, day, days=390) for day in ("2021-12-21", "2022-01-19"))
    paths = [
        save(old, tmp_path / "INFLUD21-21-12-2021.csv"),
        save(new[new.DT_SIN_PRI >= "2022-01-02"], tmp_path / "INFLUD22-19-01-2022.csv"),
    ]
    for batch in [paths] if is_together else [paths[:1], paths[1:]]:
        home.ok("ingest", "srag", *batch)
    home.ok("estimate", "--method", "kalman", "--disease", "sari")
    own = "disease = 'sari' and region_id = 'BR-DF'"
    summary = f"select epi_week_cases, cases_4w, recent_trend from region_summary where {own}"
    assert home.rows(summary) == [(new.DT_SIN_PRI.between("2022-01-09", "2022-01-15").sum(), None, "unclear")]
    weeks = f"""select week_end::varchar, per_100k is not null from weekly_observations
        where {own} and measure = 'cases' and week_end between '2021-12-18' and '2022-01-08' order by 1"""
    assert home.rows(weeks) == [("2021-12-18", True), ("2021-12-25", False), ("2022-01-08", True)]
    warning = home.value("select example from data_quality where check_name = 'missing_years' and is_open")
    assert "2021-12-21 to 2022-01-01" in warning


def test_a_total_needs_all_of_its_weeks(home, tmp_path):
    rows = simulated(("DE", "FR"), days=28, start="2021-01-06").assign(cases=lambda rows: 30 + rows.index % 3)
    home.ok("ingest", "csv", save(rows[rows.date < "2021-01-13"], tmp_path / "covid_2021-01-13.csv"))
    assert home.rows("select epi_week_cases from region_summary") == [(None,), (None,)], "it starts on a Wednesday"
    rows = simulated(("DE", "FR"), days=42).assign(cases=lambda rows: 30 + rows.index % 3)
    rows = rows[(rows.region == "DE") | (rows.date >= "2021-01-31")]
    home.ok("ingest", "csv", save(rows, tmp_path / "covid_2021-02-14.csv"), "--allow-smaller")
    totals = home.rows("select epi_week_cases > 0, cases_4w > 0, cases_year > 0 from region_summary order by region_id")
    assert totals == [(True, True, True), (True, None, None)]
