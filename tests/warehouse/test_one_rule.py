"""What is published follows from the releases in force, the settings and the code. The counts are simulated."""

import json
import random

import histories
import pandas as pd
import pytest
import samples
from harness import Warehouse, outbreak, save, simulated

from epiduck import sql

QUICK = "sources = []\n[report]\nenabled = false\n[backtest]\ndays = 0\n"
CASES = "select sum(daily) from observations where disease = 'sari' and region_id = 'BR' and measure = 'cases'"


def years(folder, released, last_days=10):
    """Four cases a day, on ten days of each of four years."""
    days = {year: pd.date_range(f"20{year}-03-08", periods=last_days if year == 22 else 10) for year in range(19, 23)}
    return [save(samples.srag(own), folder / f"INFLUD{year}-{released}.csv") for year, own in days.items()]


def test_a_release_keeps_the_years_that_it_repeats_when_the_one_before_is_retracted(home, tmp_path):
    home.ok("ingest", "srag", *years(tmp_path, "01-06-2022"))
    assert "from 84 rows" in home.ok("ingest", "srag", *years(tmp_path, "08-06-2022", 11)), "two years are not read"
    home.ok("retract", 1)
    assert home.value(CASES) == 164
    home.ok("retract", 1, "--undo")
    home.ok("retract", 2)
    assert home.value(CASES) == 160


def test_a_late_release_adds_only_the_days_that_the_one_after_it_does_not_cover(home, tmp_path):
    home.ok("ingest", "srag", *years(tmp_path, "01-06-2022"))
    home.ok("ingest", "srag", *years(tmp_path, "15-06-2022", 11))
    longer = samples.srag(pd.date_range("2019-03-08", periods=20))
    home.ok("ingest", "srag", save(longer, tmp_path / "INFLUD19-08-06-2022.csv"))
    assert home.value(CASES) == 204 and home.value(CASES.replace("ons ", "ons_as_of('2022-06-08') ")) == 200


def test_the_shared_releases_keep_their_years(shared, home):
    files = sorted((shared / "faults/retract_first").iterdir())
    home.ok("ingest", "srag", *files[:4])
    home.ok("ingest", "srag", *files[:3], files[4])
    home.ok("retract", 1)
    assert home.value(CASES) == 125


def test_a_rollback_brings_back_nothing_that_is_retracted(home, tmp_path):
    paths = {name: save(simulated(), tmp_path / f"covid_{name}_2021-05-03.csv") for name in ("kept", "gone")}
    datasets = "".join(f"[datasets.{name}]\npath = {json.dumps(str(path))}\n" for name, path in paths.items())
    home.configure(f"sources = []\n[backtest]\ndays = 14\n{datasets}")
    home.ok("refresh")
    home.ok("estimate", "--raw")
    home.ok("retract", "gone")
    assert "gone stays as it is: run 1 read release 2" in home.ok("rollback", 1)
    assert home.rows("select distinct source, variant from fits") == [("kept", "default")]
    home.ok("refresh")
    for table in ("region_summary", "rt", "forecasts", "backtest_scores", "sources"):
        assert home.rows(f"select distinct source from {table}") == [("kept",)], table


def test_the_report_shows_a_restored_health_region_that_is_no_longer_summed(home, tmp_path):
    home.configure(QUICK)
    home.ok("ingest", "territory", save(histories.territory(split=4), tmp_path / "regions.csv"))
    home.ok("refresh", "--from", outbreak(tmp_path / "all", 5, towns=histories.TOWNS).parents[1])
    home.ok("ingest", "csv", outbreak(tmp_path, 5, 6, towns=histories.TOWNS[1:]), "--allow-smaller")
    regions = "select count(*) from region_summary where level = 'health_region'"
    assert home.value(regions) == 0
    home.ok("rollback", 2)
    assert home.value(regions) == 1
    home.ok("report")


def test_a_reused_result_counts_as_the_latest_releases(shared, home, tmp_path):
    fresh = Warehouse(tmp_path / "fresh")
    for own in (home, fresh):
        own.configure(QUICK)
    for folder in sorted((shared / "faults/one_count_corrected").iterdir()):
        home.ok("refresh", "--from", folder, "--disease", "covid19")
        fresh.ok("ingest", "csv", *folder.glob("csv/*"), "--disease", "covid19")
    fresh.ok("refresh")
    assert home.rows("select is_frozen, intensity from region_summary where region_id = 'AT'") == [(True, None)]
    assert home.rows("select distinct run_id, as_of::varchar from fits where region_id = 'AT'") == [(1, "2025-06-30")]
    assert home.fingerprint("region_summary") == fresh.fingerprint("region_summary")


def test_a_change_of_settings_or_of_sql_is_published(home, tmp_path, monkeypatch):
    def refreshed(settings):
        home.configure(QUICK + settings)
        return "up to date" not in home.steps("refresh")

    files = histories.case_list(random.Random(0), tmp_path, histories.DAYS[-1])
    home.ok("ingest", "srag", *files, "--as-of", histories.DAYS[-1])
    by_age = "select disease from forecasts_by_age union select disease from summary_by_age where rt > 0 order by 1"
    assert refreshed("") and not refreshed("") and home.rows(by_age) == [("influenza",), ("sari",)]
    assert refreshed('[thin]\nages = "main"') and home.rows(by_age) == [("sari",)]
    assert home.value("select count(*) from alerts") > 1
    few = '[thin]\nages = "main"\n[alerts]\nstates = 1\nbelow_state = 0'
    assert refreshed(few) and home.value("select count(*) from alerts") == 1
    for name, old, new, query in (
        ("summaries", "regions.name,", "'new' as name,", "select bool_and(name = 'new') from region_summary"),
        (
            "series_states",
            "    spans.*,",
            "spans.* replace (-1 as cases_total),",
            "select max(cases_total) < 0 from region_summary",
        ),
    ):
        monkeypatch.setitem(sql.folder("staging"), name, sql.staging(name).replace(old, new))
        assert refreshed(few) and home.value(query), name


@pytest.mark.parametrize("is_list", [False, True])
def test_a_health_region_is_summed_only_for_what_its_towns_report(home, tmp_path, is_list):
    """In a case list, a town without a row of influenza had none. In a table of counts, it is unknown."""
    home.ok("ingest", "territory", save(histories.territory(split=4), tmp_path / "regions.csv"))
    series = [*(("dengue", town) for town in histories.TOWNS), ("influenza", histories.TOWNS[0])]
    days = pd.date_range("2023-01-01", periods=28)
    rows = pd.concat(pd.DataFrame({"date": days, "region": town, "disease": name}) for name, town in series)
    if not is_list:
        rows = rows.assign(cases=1, deaths=pd.Series(1, rows.index, "Int64").where(rows.region == histories.TOWNS[0]))
    columns = ["--column", "date=date", "--column", "region=region", "--line-list"] if is_list else []
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"), *columns)
    sums = "select disease, measure, sum(daily) from observations where region_id like '%HR14001' group by all"
    assert sorted(home.rows(sums)) == [("dengue", "cases", 112), *([("influenza", "cases", 28)] if is_list else [])]


def test_no_forecast_or_call_is_scored_against_a_year_that_no_release_holds(home, tmp_path):
    day = histories.DAYS[-1]
    files = [path for path in histories.case_list(random.Random(1), tmp_path, day) if "22" not in path.name]
    files[1].write_text(files[1].read_text() + "2022-01-01,2022-01-03,140002,4,70,3\n")  # so it has its last week whole
    home.ok("ingest", "srag", *files, "--as-of", day)
    span = ["--start", "2021-12-06", "--end", "2021-12-27", "--every", 7]
    home.ok("backtest", "--disease", "sari", "--method", "ensemble", *span)
    assert home.value("select max(target_date)::varchar from backtest_scores") == "2022-01-01"
    calls = home.rows("select origin_date::varchar, cases_after > 0 from backtest_trends order by 1")
    assert calls[-2:] == [("2021-12-20", True), ("2021-12-27", None)]
