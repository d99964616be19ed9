"""SINAN from files to published tables, on simulated lists."""

import pandas as pd
import pytest
import samples
from exports import RECIFE, as_dbf, as_parquet_folder, notifications, probable, towns_of
from harness import case_list, epiduck, save

from epiduck.core.regions import STATES
from epiduck.sources import registry

QUICK = "[backtest]\ndays = 0\n[report]\nenabled = false\n"
TOTAL = "select cases_total from region_summary where region_id = 'BR-PE-2611606' and disease = 'dengue'"
RECIPE = ["--disease", "dengue", "--column", "date=DT_SIN_PRI", "--column", "region=ID_MN_RESI"]
CAPITALS = [str(state.capital)[:6] for state in STATES.values()]


def by_year(rows, folder):
    return [save(own, folder / f"DENGBR{year % 100}.csv") for year, own in rows.groupby(rows.DT_NOTIFIC.dt.year)]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_years_given_apart_add_up_in_either_order(home, tmp_path, order):
    rows = notifications(20, "2025-03-01")
    paths = by_year(rows, tmp_path)
    for k in order:
        home.ok("ingest", "sinan", paths[k])
        home.ok("ingest", "csv", paths[k], *RECIPE, "--where", "CLASSI_FIN!=5")
    assert home.rows(TOTAL) == [(probable(rows),)] * 2
    assert str(home.value("select last_release from sources where source = 'sinan'")) == "2025-02-28"


def test_a_list_that_began_in_late_december_is_not_counted_twice(home, tmp_path):
    for day in ("2025-01-01", "2025-02-01"):
        rows = notifications(30, day, first="2024-12-26", discarded=0)
        home.ok("ingest", "sinan", save(rows, tmp_path / "export.csv"))
        assert home.value(TOTAL) == len(rows)


@pytest.mark.parametrize(("per_day", "column"), [(20, "DT_NOTIFIC"), (2, "DT_SIN_PRI")])
def test_exports_of_some_months_each_add_up_and_count_nobody_twice(home, tmp_path, per_day, column):
    rows = notifications(per_day, "2025-06-01")
    for first, last in (
        ("2024", "2025-01-02"),
        ("2025", "2025-01-31"),
        ("2025-02", "2025-03-05"),
        ("2025-01-20", "2025-03-31"),
    ):
        home.ok("ingest", "sinan", save(rows[rows[column].between(first, last)], tmp_path / "export.csv"))
        assert home.value(TOTAL) == probable(rows[rows[column] <= last])


def two_diseases(folder, misplaced):
    """Dengue to February, and chikungunya to May, whose last rows have dengue's code."""
    dengue = notifications(8, "2025-03-01", first="2025-01-01", discarded=0)
    other = notifications(8, "2025-06-01", first="2025-01-01", discarded=0, agravo="A920", seed=1)
    other.loc[other.index[-misplaced:], "ID_AGRAVO"] = "A90"
    return (
        [save(dengue, folder / "DENGON.csv"), save(other, folder / "CHIKON.csv")],
        len(dengue),
        len(other) - misplaced,
    )


BY_DISEASE = """select sum(daily), max(date)::varchar from observations where region_id = 'BR-PE-2611606'
    and measure = 'cases' group by disease order by disease desc"""


def test_a_few_rows_of_another_disease_neither_replace_nor_prolong_its_year(home, tmp_path):
    paths, dengue, other = two_diseases(tmp_path, 3)
    result = home.run("ingest", "sinan", *paths)
    assert result.status == 0 and "the row is left out (3 in all" in result.err
    assert home.rows(BY_DISEASE) == [(dengue, "2025-02-28"), (other, "2025-05-31")]


def test_many_rows_of_another_files_disease_are_an_export_of_it(home, tmp_path):
    paths, dengue, other = two_diseases(tmp_path, 200)
    home.ok("ingest", "sinan", *paths)
    assert [cases for cases, _ in home.rows(BY_DISEASE)] == [dengue + 200, other]


def test_only_changed_years_are_read_and_a_reissue_without_the_discarded_is_no_smaller(home, tmp_path, monkeypatch):
    old, new = by_year(notifications(20, "2025-04-01", discarded=0.5), tmp_path)
    home.ok("ingest", "sinan", old, new)
    opened, read_tables = [], registry.read_tables
    monkeypatch.setattr(registry, "read_tables", lambda path, *rest: opened.append(path) or read_tables(path, *rest))
    rows = notifications(20, "2025-04-08", discarded=0.5)
    earlier = pd.read_csv(old, dtype=str)
    by_year(rows[rows.DT_NOTIFIC >= "2025"], tmp_path)
    home.ok("ingest", "sinan", old, new)
    home.ok("ingest", "sinan", old, new)
    save(earlier[earlier.CLASSI_FIN != "5"], old)
    home.ok("ingest", "sinan", old, new)
    assert opened == [new, old]
    assert home.value(TOTAL) == probable(earlier) + probable(rows[rows.DT_NOTIFIC >= "2025"])
    save(earlier[::3], old)
    assert "lacks" in home.run("ingest", "sinan", old, new).err


@pytest.mark.parametrize(("has_old_discards", "error"), [(True, 0.1), (False, 0.2)])
def test_the_nowcast_allows_for_cases_that_will_be_discarded(home, tmp_path, has_old_discards, error):
    """Half are. With none in last year's file, only five weeks show it, and the rest of their course is the prior's."""

    def drawn(day):
        rows = notifications(300, day, first="2024-06-02", discarded=0.5)
        return rows[rows.is_case | (rows.DT_NOTIFIC >= "2025") | has_old_discards]

    home.ok("ingest", "sinan", *by_year(drawn("2025-02-10"), tmp_path))
    home.ok("forecast", "--method", "nowcast", "--method", "ensemble")
    assert not home.rows("from backtest_scores"), "its own release is no outcome"
    settled = drawn("2025-09-01").query("is_case").groupby(pd.Grouper(key="DT_SIN_PRI", freq="W-SAT")).size()
    weeks = home.frame("from weekly_observations where corrected_lower is not null and measure = 'cases'")
    real = settled[weeks.week_end].to_numpy()
    assert len(weeks) == 4 and weeks["count"].max() > 1.25 * real.max()
    assert weeks.corrected.sum() == pytest.approx(real.sum(), rel=error)
    assert ((weeks.corrected_lower <= real) & (real <= weeks.corrected_upper)).all()
    assert home.value("select forecast_cases from region_summary") == pytest.approx(1050, rel=0.2)


def test_each_disease_ends_and_is_covered_as_its_own_files_are(home, tmp_path):
    home.configure(QUICK)
    save(notifications(20, "2025-03-01"), tmp_path / "sinan/DENGON.csv")
    zika = notifications(40, "2024-11-01", "2024-05-01", towns_of("SE"), agravo="A928")
    as_parquet_folder(zika, tmp_path / "sinan/ZIKABR24.parquet")
    home.ok("refresh", "--from", tmp_path)
    query = """select disease, region_id, last_date::varchar, is_nowcast, rt is not null, forecast_date::varchar
        from region_summary where region_id in ('BR', 'BR-PE', 'BR-SE', 'BR-PE-2611606') order by all"""
    assert home.rows(query) == [
        ("dengue", "BR-PE-2611606", "2025-02-28", True, True, "2025-03-01"),
        ("zika", "BR-SE", "2024-10-31", True, True, "2024-11-02"),
    ]
    assert str(home.value("select max(date) from observations where disease = 'zika'")) == "2024-10-31"
    assert "already stored" in home.steps("refresh", "--from", tmp_path)
    save(notifications(40, "2025-02-14", agravo="A920"), tmp_path / "sinan/CHIKON.csv")
    home.ok("refresh", "--from", tmp_path)
    assert home.rows("select distinct origin_date::varchar from forecasts where disease = 'chikungunya'") == [
        ("2025-02-13",)
    ]
    assert not home.rows("from incidents where kind = 'entry_halt'")


def test_what_a_later_file_does_not_speak_for_gets_no_zeros(home, tmp_path):
    home.ok("ingest", "sinan", save(notifications(60, "2024-11-01", towns=CAPITALS), tmp_path / "national.csv"))
    home.ok("ingest", "sinan", save(notifications(9, "2025-03-01", "2025-01-01"), tmp_path / "city.csv"))
    assert home.rows("select region_id from region_summary") == [("BR-PE-2611606",)]
    assert not home.rows("from observations where date > '2024-11-01' and region_id like 'BR-SP%'")
    assert not home.rows("from observations where date between '2024-11-02' and '2024-12-31'")


def test_a_home_can_be_kept_to_some_states_and_widened_again(home, tmp_path):
    dengue = notifications(60, "2024-11-01", towns=CAPITALS)
    save(dengue, tmp_path / "sinan/DENGBR24.csv")
    save(case_list([1] * 27, "2021-05-31", towns=CAPITALS), tmp_path / "srag/INFLUD21-31-05-2021.csv")
    states = "select source, count(distinct left(region_id, 5)) from observations group by all order by all"
    for setting, held in (("", 28), ('states = ["pe", "BR-SE"]\n', 2), ("", 28)):
        home.configure(setting)
        for source in ("sinan", "srag"):
            home.ok("ingest", source, *(tmp_path / source).iterdir())
        assert home.rows(states) == [("sinan", held), ("srag", held)]
        state = "select cases_total from region_summary where region_id = 'BR-PE' and disease = 'dengue'"
        assert home.value(state) == probable(dengue[dengue.ID_MN_RESI == RECIFE])
    whole = """select is_whole_week from weekly_observations
        where source = 'csv' and week_end = '2024-12-28' and region_id = '{}'"""
    rows = notifications(60, "2025-02-01", towns=CAPITALS)
    for setting, path in zip(('states = ["PE"]', ""), by_year(rows, tmp_path), strict=True):
        home.configure(setting)
        home.ok("ingest", "csv", path, *RECIPE)
    assert (home.value(whole.format("BR-PE")), home.value(whole.format("BR"))) == (True, False)
    home.configure('states = ["XX"]')
    assert "two letters" in home.run("refresh").err


def test_a_dataset_cannot_take_the_name_of_the_source(home, tmp_path):
    refusal = home.run("ingest", "csv", save(notifications(9, "2024-11-01"), tmp_path / "a.csv"), "--name", "sinan")
    assert refusal.status == 2 and "sinan" in refusal.err and not home.home.warehouse.exists()


PERSON = {
    "NM_PACIENT": "Fulana Simulada",
    "NM_LOGRADO": "Rua Inventada 7",
    "ID_CNS_SUS": "898001122334455",
    "DT_NASC": "17/05/1961",
}


def test_nothing_about_a_person_is_stored_or_quoted(home, tmp_path):
    rows = samples.sinan(pd.date_range("2021-03-08", periods=200)).astype(str).fillna("")
    rows = pd.concat([pd.DataFrame(PERSON, rows.index), rows], axis=1)
    shifted = [(name, text) for name in rows.columns[len(PERSON) :] for text in PERSON.values()]
    for row, (name, text) in enumerate(shifted):
        rows.loc[row, name] = text
    (tmp_path / "sinan").mkdir()
    (tmp_path / "sinan/DENGON.dbf").write_bytes(as_dbf(rows))
    path, headless = save(rows, tmp_path / "list.csv"), save(rows.tail(9), tmp_path / "headless.csv", header=False)
    path.write_text(path.read_text() + ",".join(PERSON.values()) + "\n")
    home.configure("[backtest]\ndays = 0")
    stored = [
        home.run("ingest", "csv", path, *RECIPE, "--column", "age=NU_IDADE_N", "--column", "death_date=DT_OBITO"),
        home.run("refresh", "--from", tmp_path, "--verbose"),
    ]
    assert [result.status for result in stored] == [0, 0] and home.rows("from rejected_rows")
    others = [epiduck("check", source, file) for source in ("sinan", "srag", "csv") for file in (path, headless)]
    tables = home.rows("select schema_name || '.' || table_name from duckdb_tables()")
    everything = str([*stored, *others, home.run("ingest", "sinan", headless)]).encode()
    everything += str([home.rows(f"select distinct * from {name}") for (name,) in tables]).encode()
    everything += b"".join(file.read_bytes() for file in home.root.rglob("*") if file.is_file())
    assert (home.root / "report/index.html").exists()
    assert [text for text in (*PERSON.values(), "Fulana", "1961-05-17") if text.encode() in everything] == []
