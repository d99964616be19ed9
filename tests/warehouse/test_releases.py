import os
from datetime import date
from itertools import permutations

import duckdb
import pandas as pd
import pytest
import samples
from harness import save, simulated, stored

from epiduck.sources.registry import read_files
from epiduck.warehouse import schema
from epiduck.warehouse.releases import observations, offers

EVERYTHING = ("observations", "rt", "fits", "region_summary")


def test_releases_give_the_same_history_in_any_order(tmp_path):
    base = simulated(("DE", "FR"), 12)[["date", "region", "cases"]]
    versions = [base.head(20), base.assign(cases=base.cases + (base.index == 3)), base.drop(index=[4, 5]).head(10)]
    paths = [save(rows, tmp_path / f"covid{k}.csv") for k, rows in enumerate(versions)]
    read = [read_files("csv", [path])[0] for path in paths]
    sizes = set()
    for order in permutations(range(3)):
        db = duckdb.connect()
        schema.migrate(db, 0)
        schema.build_views(db)
        for k in order:
            stored(db, offers.Offer("csv", "csv", date(2021, 2, 1 + k), [paths[k]], True, True), read[k])
            observations.update(db)
        for k, rows in enumerate(versions):
            query = (
                f"select date::timestamp, region_id, daily from observations_as_of('2021-02-0{1 + k}') order by 2, 1"
            )
            assert db.execute(query).fetchall() == list(rows.itertuples(index=False, name=None))
        sizes.add(db.execute("select count(*) from store.counts").fetchall()[0][0])
    assert sizes == {20 + 5 + 15}, "only changes are stored"


def test_tables_that_end_alike_go_by_when_they_were_saved(home, tmp_path):
    first, second, third = (save(simulated(seed=seed), tmp_path / f"{seed}.csv") for seed in (1, 2, 3))
    for path, hour in ((first, 9), (second, 10), (third, 10)):
        os.utime(path, (3600 * hour, 3600 * hour))
    cases = "select sum(daily) from observations where measure = 'cases'"
    for path, count in ((first, 1), (first, 1), (second, 2), (first, 2)):
        said = home.ok("ingest", "csv", path, "--disease", "covid19")
        assert home.value("select count(*) from releases") == count
    assert "1.csv ends on 2021-05-02 and is taken as older than 2.csv" in said
    assert "--as-of" in home.run("ingest", "csv", third).err
    assert home.value(cases) == simulated(seed=2).cases.sum()
    home.ok("ingest", "csv", third, "--as-of", date.today())
    assert home.value(cases) == simulated(seed=3).cases.sum()


def test_what_a_newer_table_lacks_stays_and_is_named(home, tmp_path):
    rows = simulated(("DE", "FR"), 127)
    home.ok("ingest", "csv", save(rows[rows.date < "2021-05-03"], tmp_path / "covid.csv"))
    path = save(rows[rows.region == "DE"].drop(columns="deaths"), tmp_path / "covid.csv")
    assert "lacks covid19 deaths; FR, whose counts stay" in home.ok("ingest", "csv", path)
    days = "select region_id, measure, count(*) from observations group by all order by all"
    assert home.rows(days) == [("DE", "cases", 127), ("DE", "deaths", 120), ("FR", "cases", 120), ("FR", "deaths", 120)]
    home.ok("ingest", "csv", path, "--allow-smaller")
    assert home.rows(days) == [("DE", "cases", 127)]


def test_running_totals_are_never_joined_to_another_tables(home, tmp_path):
    rows = simulated().assign(cumulative_cases=lambda own: own.cases.cumsum())[["date", "region", "cumulative_cases"]]
    home.ok("ingest", "csv", save(rows[:60], tmp_path / "first.csv"), "--disease", "covid19")
    assert "give the rest with it" in home.run("ingest", "csv", save(rows[60:], tmp_path / "second.csv")).err
    home.ok("ingest", "csv", tmp_path / "first.csv", tmp_path / "second.csv")
    assert home.rows("select daily from observations order by date") == [(n,) for n in simulated().cases]


def test_one_file_carries_many_releases_and_can_grow(home, tmp_path):
    versions = [simulated(days=days).assign(as_of=f"2021-06-0{k}") for k, days in enumerate((100, 107, 114), 1)]
    for count in (2, 2, 3):
        home.ok("ingest", "csv", save(pd.concat(versions[:count]), tmp_path / "covid.csv"))
        assert home.value("select count(*) from releases") == count
    assert home.value("select count(*) from observations_as_of('2021-06-02') where measure = 'cases'") == 107


def test_a_release_replaces_only_the_years_that_it_holds(home, tmp_path):
    for name, year, days in (("20-01-06-2021", 2020, 10), ("22-01-06-2022", 2022, 10), ("20-01-07-2022", 2020, 11)):
        rows = samples.srag(pd.date_range(f"{year}-03-08", periods=days))
        home.ok("ingest", "srag", save(rows, tmp_path / f"INFLUD{name}.csv"))
    brazil = "where disease = 'sari' and region_id = 'BR' and measure = 'cases'"
    assert home.rows(f"select year(date), sum(daily) from observations {brazil} group by 1 order by 1") == [
        (2020, 44),
        (2022, 40),
    ]
    last = home.value(f"select max(date) from observations {brazil} and year(date) = 2020")
    assert last == date(2020, 3, 21), "a list that stops in full flow on a Friday gives zeros only for the Saturday"
    assert home.value(f"select count(*) from observations {brazil} and date between '2021-01-03' and '2022-01-01'") == 0
    assert home.value(f"select sum(daily) from observations_as_of('2022-06-30') {brazil}") == 80
    assert "2020-03-22 to 2022-03-05" in home.value(
        "select example from data_quality where check_name = 'missing_years' and is_open"
    )


def test_a_bad_file_is_rejected_on_record_and_changes_nothing(home, tmp_path):
    good = save(simulated(), tmp_path / "good.csv")
    home.ok("ingest", "csv", good, "--disease", "covid19")
    home.ok("estimate", "--method", "cori")
    before, lines = home.fingerprint(*EVERYTHING), good.read_bytes().splitlines(keepends=True)
    bad = {
        "release_size": b"".join(lines[:20] + lines[80:]),
        "readable_file": b"".join(lines)[:-15],
        "required_columns": samples.who().to_csv().encode(),
        "duplicate_keys": b"".join(lines + lines[-1:]),
        "unreadable_rows": b"".join(lines) + b"soon,DE,1,1,1\n" * 9,
    }
    for check, content in bad.items():
        (tmp_path / "bad.csv").write_bytes(content)
        result = home.run("ingest", "csv", tmp_path / "bad.csv")
        assert result.status == 1 and "bad.csv" in result.err and "EPIDUCK_DEBUG" not in result.err
        assert home.rows("select check_name from data_quality where is_open and severity = 'error'") == [(check,)]
        assert home.fingerprint(*EVERYTHING) == before
    assert home.run("status").status == 1
    (tmp_path / "bad.csv").write_bytes(bad["release_size"])
    home.ok("ingest", "csv", tmp_path / "bad.csv", "--allow-smaller")
    assert home.run("status").status == 0


def test_warnings_are_recorded_and_let_through(home, tmp_path):
    rows = simulated()
    rows.loc[[30, 50], "cases"], rows.loc[90:, "cases"] = (-20, 9000), 0
    path = save(rows, tmp_path / "covid.csv")
    path.write_text(path.read_text() + "2021-13-45,DE,1,1,1\n")
    home.ok("ingest", "csv", path)
    found = {name for (name,) in home.rows("select check_name from data_quality where outcome = 'failed'")}
    assert found == {"falling_totals", "backlogs", "frozen_series", "rejected_rows"}
    assert home.rows("select line, rows_read, rows_counted from rejected_rows, releases") == [(122, 121, 120)]
    home.ok("estimate", "--method", "cori")
    assert home.rows("select is_frozen, trend from region_summary") == [(True, "unclear")]
    assert home.value("select sum(cleaned) - sum(daily) from cleaned_observations") == pytest.approx(0, abs=0.1)


def test_a_partial_parent_gets_no_results_and_a_towns_own_population_wins(home, tmp_path):
    home.ok("ingest", "population", save(samples.population(), tmp_path / "towns.csv"))
    home.ok("ingest", "csv", save(simulated(["4314902"]), tmp_path / "covid.csv"), "--name", "my town")
    home.ok("estimate")
    assert home.rows("select distinct region_id from observations where is_partial order by 1") == [("BR",), ("BR-RS",)]
    assert home.rows("select distinct source, region_id from fits") == [("my town", "BR-RS-4314902")]
    assert home.rows("select name, population from region_summary") == [("Porto Alegre", 1_000_000)]
