"""What is published after late, wrong and retracted releases, and after experiments. The releases are simulated."""

import pandas as pd
import pytest
from harness import case_list, save, simulated

QUICK = "sources = []\n[report]\nenabled = false\n[backtest]\ndays = 21\n"
ROWS = simulated(("AT", "DE"), 300)


def release(folder, day, factor=1, without=None, until=None):
    rows = ROWS[(ROWS.date < (until or day)) & (ROWS.region != without)]
    return save(rows.assign(cases=rows.cases * factor), folder / f"csv/covid_{day}.csv")


@pytest.fixture
def home(home):
    home.configure(QUICK)
    return home


def test_the_forecast_reads_the_latest_release_even_when_its_counts_are_old(home, tmp_path):
    release(tmp_path, "2021-06-01", 10, until="2021-04-04")
    release(tmp_path, "2021-06-02", until="2021-04-04")
    home.ok("refresh", "--from", tmp_path)
    assert 0.5 < home.value("select max(forecast_cases / cases_last_week) from region_summary") < 2


def test_an_experiment_takes_nothing_from_the_record(home, tmp_path):
    said = "select distinct origin_date, is_live, variant, run_id from backtest_forecasts order by all"
    for day in ("2021-03-01", "2021-10-04"):
        home.ok("refresh", "--from", release(tmp_path / day, day).parents[1])
    before = home.rows(said), home.fingerprint("live_forecasts")
    home.ok("backtest", "--raw", "--start", "2021-09-06", "--end", "2021-09-06", "--every", 7)
    assert {row[2] for row in home.rows(said)} == {"raw"} and home.fingerprint("live_forecasts") == before[1]
    home.ok("prune", "--keep-runs", 1)
    home.ok("refresh")
    assert (home.rows(said), home.fingerprint("live_forecasts")) == before and sum(row[1] for row in before[0]) == 2


def test_a_year_that_cannot_give_deaths_has_none_and_not_zero(home, tmp_path):
    rows = case_list(20, pd.Timestamp("2022-03-01"), 420).assign(EVOLUCAO=2, DT_EVOLUCA=lambda own: own.DT_SIN_PRI)
    is_old = rows.DT_SIN_PRI < "2022-01-02"
    home.ok("ingest", "srag", save(rows[is_old], tmp_path / "INFLUD21-01-03-2022.csv"))
    home.ok("ingest", "srag", save(rows[~is_old].assign(DT_EVOLUCA=None), tmp_path / "INFLUD22-01-03-2022.csv"))
    home.ok("forecast")
    assert home.value("select max(date)::varchar from observations where measure = 'deaths'") == "2022-01-01"
    assert home.rows("select distinct measure from forecasts") == [("cases",)]


def test_whos_blank_deaths_are_not_reported(home, tmp_path):
    days = pd.date_range("2023-01-01", periods=12, freq="7D")
    rows = {"Date_reported": days, "Country_code": "DE", "Country": "Germany", "New_cases": 50, "Cumulative_deaths": 9}
    rows |= {"Cumulative_cases": range(50, 650, 50), "New_deaths": [9] + [None] * 11}
    home.ok("ingest", "who", save(pd.DataFrame(rows), tmp_path / "who.csv"))
    assert (
        home.value("select count(*) from observations where region_id = 'DE' and measure = 'deaths' and is_reported")
        == 1
    )


def test_a_repair_brings_the_results_back(home, tmp_path):
    home.ok("refresh", "--from", release(tmp_path / "in", "2021-03-01").parents[1])
    home.ok("ingest", "csv", release(tmp_path / "bad", "2021-03-01", without="AT"), "--allow-smaller")
    home.ok("refresh", "--from", tmp_path / "in")
    assert home.value("select count(*) from region_summary where rt > 0 and forecast_cases > 0") == 2


def test_a_revert_stands_when_the_release_that_it_undid_arrives_late(home, tmp_path):
    for day in ("2021-03-01", "2021-03-15"):
        home.ok("ingest", "csv", release(tmp_path, day, until="2021-03-01"))
    before = home.fingerprint("observations")
    home.ok("ingest", "csv", release(tmp_path, "2021-03-08", 10, until="2021-03-01"))
    assert home.fingerprint("observations") == before


def test_rebuilt_origins_give_way_to_real_releases_and_to_new_code(home, tmp_path, monkeypatch):
    release(tmp_path, "2021-04-06")
    home.ok("refresh", "--from", tmp_path)
    home.ok("backtest", "--start", "2021-02-01", "--method", "baseline")
    for day in ("2021-03-16", "2021-03-23", "2021-03-30"):
        release(tmp_path, day)
    home.ok("refresh", "--from", tmp_path)
    assert home.rows("select distinct basis, dayofweek(origin_date) from backtest_forecasts") == [("release", 2)]
    home.ok("backtest", "--start", "2021-02-01", "--method", "baseline")
    monkeypatch.setattr("epiduck.methods.registry.code_digest", lambda: "newer")
    home.ok("refresh")
    assert home.rows("select distinct code_digest from backtest_forecasts join runs using (run_id)") == [("newer",)]


def test_a_mended_reader_reads_stored_files_again(home, tmp_path, monkeypatch):
    path = release(tmp_path, "2021-03-01")
    with monkeypatch.context() as patch:
        patch.setattr("epiduck.warehouse.releases.offers.code_digest", lambda: "faulty")
        patch.setattr("epiduck.sources.own.counts.require_counts", lambda table, column: 10 * column.map(float, float))
        home.ok("ingest", "csv", path)
    assert "stored the release" in home.ok("ingest", "csv", path) and "already stored" in home.ok("ingest", "csv", path)
    assert home.value("select sum(cases_total) from region_summary") == pd.read_csv(path).cases.sum()


def test_a_dataset_is_retracted_stays_out_and_comes_back(home, tmp_path):
    home.ok("refresh", "--from", release(tmp_path, "2021-03-01").parents[1])
    tables = ("observations", "region_summary", "forecasts", "rt", "backtest_forecasts", "sources")
    before = home.fingerprint(*tables)
    home.ok("retract", "csv", "--reason", "mistyped")
    assert "as retracted" in home.ok("refresh", "--from", tmp_path)
    assert {rows[0][0] for rows in home.fingerprint(*tables)} == {0}
    assert home.rows("select status, reason from releases") == [("retracted", "mistyped")]
    home.ok("retract", 1, "--undo")
    assert home.fingerprint(*tables) == before
