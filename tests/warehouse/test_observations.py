"""The stretches give what the stored changes add up to, by day and by week, after any history of releases."""

from contextlib import closing
from datetime import date, timedelta

import duckdb
import numpy as np
import pandas as pd
import pytest
from epiweeks import Week
from harness import ROOT, case_list, save, simulated, stored
from odd_series import LAYOUTS, odd_rows

from epiduck.sources.reading.table import Context
from epiduck.sources.registry import read_files
from epiduck.warehouse import schema
from epiduck.warehouse.releases import observations, offers, retraction

SUMMED = (ROOT / "tests/support/summed_counts.sql").read_text()
LAST = date(2023, 7, 3)
WEEKS = """select source, disease, region_id, measure, epi_year, epi_week, week_end, sum(daily), bool_or(is_reported),
    bool_or(is_partial) from observations inner join calendar using (date) group by all order by all"""
CHANGES = """select source, disease, region_id, measure, date, as_of, sum(count)
    from store.counts inner join store.series using (series_id)
    where age_group is null and as_of > (select min(as_of) from store.releases where status = 'accepted')
    group by all having sum(count) <> 0"""


def same_rows(db, one, other):
    query = f"(from ({one}) except all from ({other})) union all (from ({other}) except all from ({one})) limit 3"
    assert db.execute(query).fetchall() == []


def a_release(random, layout, whole, as_of):
    """Some years of the whole, up to a date, with a few rows lost. A list may gain a column."""
    starts = ["2020-01-01", "2022-01-02", "2023-01-01"]
    since = pd.Timestamp(str(random.choice(starts)) if layout != "own" else starts[0])
    rows = whole[
        whole.date.between(since, pd.Timestamp(as_of)) & (random.random(len(whole)) > random.choice([0, 0.01]))
    ]
    rows = LAYOUTS[layout][1](rows)[0]
    return rows.assign(CLASSI_FIN=5) if layout == "srag" and random.random() < 0.5 else rows


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("layout", ["srag", "ses_rs", "own"])
def test_any_history_gives_the_summed_changes(tmp_path, monkeypatch, layout, seed):
    monkeypatch.setattr(observations, "BATCH_ROWS", 5000)
    random, source = np.random.default_rng([seed, *layout.encode()]), LAYOUTS[layout][0]
    whole, days = odd_rows(random, 11, 900), [LAST - timedelta(days=k) for k in (0, 9, 10, 45, 130)]
    with closing(duckdb.connect()) as db:
        schema.migrate(db, 0)
        schema.build_views(db)
        for step in range(6):
            if step > 1 and random.random() < 0.3:
                number, status = db.execute("select release_id, status from releases order by 1").fetchall()[step % 2]
                retraction.set_retracted(db, step, number, status == "accepted", None)
            else:
                as_of = days[random.integers(len(days))]
                path = save(a_release(random, layout, whole, as_of), tmp_path / "covid.csv")
                offer = offers.Offer(source, source, as_of, [path], True, step % 2 == 0)
                (release,) = read_files(source, [path], context=Context(as_of))
                stored(db, offer, release)
            observations.update(db)
            for day in (days[random.integers(len(days))] - timedelta(days=step % 2), LAST):
                summed = SUMMED.replace("$day", f"date '{day}'")
                all_ages = f"select * exclude (age_group) from ({summed}) where age_group is null"
                same_rows(db, all_ages, f"from observations_as_of('{day}')")
            same_rows(db, f"from ({summed}) where age_group is not null", "from observations_by_age")
            same_rows(db, CHANGES, "from revisions")
            columns = (
                "source, disease, region_id, measure, epi_year, epi_week, week_end, count, is_reported, is_partial"
            )
            same_rows(db, WEEKS, f"select {columns} from weekly_observations")
        assert db.execute("select count(*) > 1000 from store.stretches").fetchall() == [(True,)]


def weeks_of(home, region, measure="cases", disease="covid19"):
    where = f"region_id = '{region}' and measure = '{measure}' and disease = '{disease}'"
    return home.frame(f"from weekly_observations where {where} order by week_end")


def test_daily_counts_are_summed_from_sunday_to_saturday(home, tmp_path):
    rows = simulated(days=28, start="2020-12-23")
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"))
    weeks = weeks_of(home, "DE")
    right = rows.groupby(rows.date.map(lambda day: Week.fromdate(day.date()).enddate())).cases.sum()
    assert list(zip(weeks.epi_year, weeks.epi_week, strict=True)) == [
        (2020, 52),
        (2020, 53),
        (2021, 1),
        (2021, 2),
        (2021, 3),
    ]
    assert weeks["count"].tolist() == right.tolist()
    assert weeks.is_complete.tolist() == weeks.is_whole_week.tolist() == [False, True, True, True, False]
    assert weeks.per_100k[1:4].tolist() == pytest.approx((right[1:4] / 10).tolist())
    assert weeks.per_100k[[0, 4]].isna().all() and weeks.corrected.isna().all()


@pytest.mark.parametrize(("as_of", "is_over"), [("2021-01-20", False), ("2021-01-25", True)])
def test_a_weekly_row_is_complete_once_its_week_is_over(home, tmp_path, as_of, is_over):
    rows = pd.DataFrame({"week": [202101, 202102, 202103], "region": "DE", "cases": [5, 9, 2]})
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"), "--as-of", as_of)
    assert weeks_of(home, "DE").is_complete.tolist() == [True, True, is_over]


def test_a_rate_is_of_the_nearest_population_and_a_partial_region_has_none(home, tmp_path):
    for year, people in ((2019, 100_000), (2021, 200_000)):
        town = pd.DataFrame({"city_ibge_code": [4314902], "city": "Porto Alegre", "estimated_population": people})
        home.ok("ingest", "population", save(town, tmp_path / f"people_{year}.csv"), "--as-of", f"{year}-09-01")
    days = ["2015-01-03", "2020-06-27", "2020-07-04", "2022-01-08"]
    home.ok("ingest", "csv", save(pd.DataFrame({"date": days, "region": 4314902, "cases": 10}), tmp_path / "covid.csv"))
    assert weeks_of(home, "BR-RS-4314902").per_100k.tolist() == [10, 10, 5, 5]
    assert home.value("select last_week_per_100k from region_summary") == 5
    state = weeks_of(home, "BR-RS")
    assert state.is_partial.all() and state.per_100k.isna().all() and not state.is_complete.any()
    home.ok(
        "ingest",
        "csv",
        save(pd.DataFrame({"date": ["2024-01-06"], "region": 4314902, "cases": 10}), tmp_path / "covid_later.csv"),
        "--name",
        "later",
    )
    assert home.value("select population from region_summary where source = 'later'") == 1_388_794, "the built-in 2025"


def test_a_lists_latest_weeks_are_corrected_by_their_own_releases_nowcast(home, tmp_path):
    def ingest(day):
        home.ok("ingest", "srag", save(case_list(60, pd.Timestamp(day)), tmp_path / f"INFLUD21-{day}.csv"))
        return weeks_of(home, "BR-DF", disease="influenza")

    weeks = ingest("2021-05-24")
    assert weeks.corrected.isna().all() and weeks.is_complete.tolist()[-6:] == [True] + [False] * 5
    assert weeks.is_whole_week.tolist()[-2:] == [True, False]
    home.ok("forecast", "--method", "nowcast")
    weeks = weeks_of(home, "BR-DF", disease="influenza")
    nowcast = home.frame(
        """pivot (select target_date, quantile::varchar as q, value from forecasts where region_id = 'BR-DF'
        and disease = 'influenza' and measure = 'cases') on q using max(value) order by 1"""
    )
    last = weeks[-5:-1]
    assert last.week_end.tolist() == nowcast.target_date.tolist()
    shown = last[["corrected_lower", "corrected", "corrected_upper"]]
    assert shown.to_numpy().tolist() == nowcast[["0.025", "0.5", "0.975"]].to_numpy().tolist()
    assert last.per_100k.tolist() == pytest.approx((1e5 * last.corrected / 3_055_149).tolist())
    # A case takes three weeks to be closed as influenza, so the fifth week back is still short of its 420.
    fifth = weeks.iloc[-6]
    assert fifth["count"] < 0.95 * fifth.corrected and abs(fifth.corrected - 420) < 60 and not fifth.is_complete
    assert weeks.is_complete[:-10].all() and weeks.corrected[:-10].isna().all()
    home.ok("forecast", "--method", "nowcast", "--origin", "2021-05-10")
    assert weeks_of(home, "BR-DF", disease="influenza").equals(weeks), "a nowcast of the past corrects nothing"
    assert ingest("2021-05-31").corrected.isna().all()


@pytest.mark.parametrize("day", ["2021-05-22", "2021-05-23"])
def test_the_last_whole_week_is_corrected_as_in_the_summary_even_if_released_on_its_saturday(home, tmp_path, day):
    rows = case_list(60, pd.Timestamp("2021-05-23"))
    home.ok("ingest", "srag", save(rows, tmp_path / "INFLUD21.csv"), "--as-of", day)
    own = ("--disease", "sari", "--region", "BR-DF")
    home.ok("estimate", "--method", "cori", *own)
    home.ok("forecast", "--method", "nowcast", *own)
    last = weeks_of(home, "BR-DF", disease="sari").query("is_whole_week").iloc[-1]
    summary = home.frame("from region_summary where region_id = 'BR-DF' and disease = 'sari'").iloc[0]
    assert last.week_end == summary.epi_week_end == pd.Timestamp("2021-05-22") and not last.is_complete
    assert last["count"] < last.corrected_lower < 420 < last.corrected_upper
    expected = (summary.epi_week_corrected, summary.epi_week_per_100k)
    assert (last.corrected, last.per_100k) == pytest.approx(expected, rel=0.01)


def test_a_week_with_blank_days_is_not_complete_and_each_measure_has_its_own_end(home, tmp_path):
    rows = pd.DataFrame(
        {"date": pd.date_range("2021-01-03", periods=42), "region": "DE", "cases": 100.0, "deaths": 9.0}
    )
    rows.loc[15:19, "cases"] = rows.loc[30:, "deaths"] = None
    home.ok("ingest", "csv", save(rows.assign(population=1e6), tmp_path / "covid.csv"))
    cases, deaths = weeks_of(home, "DE"), weeks_of(home, "DE", "deaths")
    assert cases.is_whole_week.all()
    assert cases.is_complete.tolist() == cases.per_100k.notna().tolist() == [True, True, False, True, True, True]
    assert deaths.is_complete.tolist() == deaths.is_whole_week.tolist() == [True] * 4 + [False]


def test_a_series_reaches_as_far_as_its_file_unless_it_plainly_stops(home, tmp_path):
    days = pd.date_range("2021-01-03", periods=28)
    parts = [("DE", days, 50), ("FR", days[[3, 10, 11, 23]], 1), ("IT", days[:23], 50)]
    rows = pd.concat(pd.DataFrame({"date": own, "region": name, "cases": size}) for name, own, size in parts)
    weekly = pd.DataFrame({"date": days[5::7], "region": "DE", "cases": 70, "disease": "dengue"})
    home.ok("ingest", "csv", save(pd.concat([rows.assign(disease="covid19"), weekly]), tmp_path / "covid.csv"))
    assert weeks_of(home, "FR").is_complete.tolist() == [True] * 3
    assert weeks_of(home, "IT").is_whole_week.tolist() == [True, True, True, False]
    assert weeks_of(home, "DE", disease="dengue").is_whole_week.tolist() == [True] * 4


def test_a_brief_series_has_no_whole_week_at_its_midweek_ends(home, tmp_path):
    days = pd.date_range("2021-01-03", periods=70)
    parts = {"DE": days, "AT": days[53:66], "PT": days[66:], "ES": days[59:66]}
    rows = pd.concat(pd.DataFrame({"date": own, "region": name, "cases": 100}) for name, own in parts.items())
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"))
    assert weeks_of(home, "AT").is_whole_week.tolist() == [False, True, False]
    assert not any(weeks_of(home, name).is_whole_week.any() for name in ("PT", "ES"))


@pytest.mark.parametrize(("silent", "wrong"), [([26, 27], [500, 900]), (range(21, 28), [1400])])
def test_a_running_total_after_a_silence_is_no_weeks_own(home, tmp_path, silent, wrong):
    rows = pd.DataFrame({"date": pd.date_range("2021-01-03", periods=70), "cumulative_cases": 100 * np.arange(1, 71)})
    home.ok("ingest", "csv", save(rows.drop(silent).assign(region="DE"), tmp_path / "covid.csv"))
    weeks = weeks_of(home, "DE")
    assert weeks["count"][~weeks.is_complete].tolist() == wrong and set(weeks["count"][weeks.is_complete]) == {700}


def test_each_measure_has_its_own_blanks_and_cadence(home, tmp_path):
    rows = pd.DataFrame({"date": pd.date_range("2021-01-03", periods=42), "region": "DE", "cases": 100, "deaths": 2.0})
    rows.loc[22:26, "deaths"], rows.loc[3::7, "recovered"] = None, 500
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"))
    assert weeks_of(home, "DE", "deaths").is_complete.tolist() == [True, True, True, False, True, True]
    assert weeks_of(home, "DE", "recovered").is_complete.tolist() == [True] * 6


def test_a_rare_measure_is_not_weekly_by_chance(home, tmp_path):
    rows = pd.DataFrame({"date": pd.date_range("2021-01-03", periods=81), "region": "DE", "cases": 20})
    rows.loc[[2, 30, 79], "deaths"] = 1
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"))
    assert not weeks_of(home, "DE", "deaths").is_complete.tolist()[-1]


def test_a_list_that_starts_in_midweek_has_no_whole_first_week(home, tmp_path):
    rows = pd.DataFrame({"date": pd.date_range("2021-01-06", periods=18), "region": "DE"})
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"), "--line-list")
    assert weeks_of(home, "DE").is_whole_week.tolist() == [False, True, True]


def late_weeks(home, folder, number, size=1000):
    """Weeks dated by their last day, a Sunday, and released on Tuesdays: 40% are in at first, 80% a week on."""
    days = pd.date_range("2021-01-03", periods=20 + number, freq="7D")
    rows = pd.DataFrame({"date": days, "region": "DE", "cases": size * np.array([5] * (len(days) - 2) + [4, 2]) // 5})
    as_of = str((days[-1] + pd.Timedelta(days=2)).date())
    home.ok("ingest", "csv", save(rows, folder / "covid.csv"), "--as-of", as_of, "--weeks-dated", "last")


def test_a_revised_sources_last_weeks_wait_for_the_nowcast_of_their_own_counts(home, tmp_path):
    for number in range(8):
        late_weeks(home, tmp_path, number)
    assert weeks_of(home, "DE").is_complete.tolist()[-5:] == [True] + [False] * 4
    home.ok("forecast")
    made, weeks = home.value("select max(run_id) from runs"), weeks_of(home, "DE")
    assert weeks["count"].tolist()[-2:] == [800, 400] and weeks.is_complete.tolist()[-3:] == [True, False, False]
    assert weeks.corrected.tolist()[-2:] == pytest.approx([1000, 1000], rel=0.1)
    home.ok("forecast", "--raw")
    assert not weeks_of(home, "DE").is_complete.tolist()[-1]
    assert "raw" in home.value("select any_value(variant) from weekly_forecasts")
    home.ok("rollback", made)
    assert weeks_of(home, "DE").corrected.tolist()[-1] == weeks.corrected.tolist()[-1]
    late_weeks(home, tmp_path, 7, size=1100)
    home.ok("forecast")
    home.ok("rollback", made)
    assert weeks_of(home, "DE").corrected.isna().all()
