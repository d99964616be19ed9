"""A `group by` of a case list has every code that anyone typed."""

import pandas as pd
import pytest
from harness import checked, epiduck, refused, save, total

from epiduck.sources.reading.table import Options
from epiduck.sources.registry import read_files

TOWNS = [("2024-01-06", "355030", 400), ("2024-01-13", "355030", 500), ("2024-01-06", "330455", 300)]


def counts(tmp_path, rows, column="cases"):
    return save(pd.DataFrame(rows, columns=["date", "region", column]), tmp_path / "covid.csv")


def test_a_towns_codes_add_up(tmp_path):
    codes = ["530010", "530020", "539901", "5399029", "530000", "BR-DF-539905", "5300109"]
    rows = checked("csv", counts(tmp_path, [("2024-01-06", code, 2**k) for k, code in enumerate(codes)]))
    assert rows.groupby("region_id").daily.sum().to_dict() == {"BR": 127, "BR-DF": 127, "BR-DF-5300108": 127}


def test_each_code_has_its_own_running_total(tmp_path):
    rows = [("2024-01-06", "530020", 10), ("2024-01-13", "539901", 5), ("2024-01-20", "530020", 12)]
    found = checked("csv", counts(tmp_path, rows, "cumulative_cases"))
    assert found[found.region_id == "BR-DF-5300108"].cumulative.tolist() == [10, 15, 17]


@pytest.mark.parametrize("codes", [("539901", "539901"), ("355030", "3550308")])
def test_one_code_twice_is_still_a_duplicate(tmp_path, codes):
    assert "is also at" in refused("csv", counts(tmp_path, [("2024-01-06", code, 5) for code in codes]))


def test_a_population_that_may_be_one_codes_is_not_the_towns(tmp_path):
    rows = pd.DataFrame({"date": "2024-01-06", "region": [530010, 539901, 355030], "cases": 1, "population": 300})
    (release,) = read_files("csv", [save(rows, tmp_path / "covid.csv")])
    assert [release.regions[key].population for key in ("BR-DF-5300108", "BR-SP-3550308")] == [None, 300]


@pytest.mark.parametrize(
    ("code", "in_state"),
    [("350000", 1), ("359999", 1), ("3550309", 1), ("35", 1), ("SP", 1), ("999999", 0), ("0", 0), ("3550", 0)],
)
def test_a_code_that_is_no_towns_is_unplaced(tmp_path, code, in_state):
    rows = checked("csv", counts(tmp_path, [*TOWNS, ("2024-01-06", code, 7), ("2024-01-06", "359998", 1)]))
    assert set(rows.region_id) == {"BR", "BR-SP", "BR-RJ", "BR-SP-3550308", "BR-RJ-3304557"}
    assert [total(rows, key) for key in ("BR-SP-3550308", "BR-SP", "BR")] == [900, 901 + 7 * in_state, 1208]


def test_a_stray_state_code_is_said_aloud_even_on_a_quiet_day(tmp_path):
    path = counts(tmp_path, [*TOWNS, ("2024-01-20", "35", 1)])
    assert "cannot be totals" in epiduck("check", "csv", path).err
    assert total(checked("csv", path), "BR-SP") == 901


@pytest.mark.parametrize(("code", "cases"), [("35", 510), ("35", 350), ("BR-SP", 7)])
def test_a_states_own_totals_stand_beside_its_towns(tmp_path, code, cases):
    own = [(day, code, cases) for day in ("2024-01-06", "2024-01-13")]
    assert total(checked("csv", counts(tmp_path, [*TOWNS, *own])), "BR-SP") == 2 * cases


@pytest.mark.parametrize("code", ["35", "0", "7"])
@pytest.mark.parametrize("cases", [91, 500, 5000])
def test_a_row_that_may_be_a_total_is_asked_about(tmp_path, code, cases):
    path = counts(tmp_path, [*TOWNS[:2], ("2024-01-13", code, cases)])
    assert "--where" in refused("csv", path, "--region", "BR-SP")
    assert total(checked("csv", path, "--where", f"region!={code}"), "BR-SP") == 900


def test_a_row_with_a_tenth_of_the_cases_is_no_total(tmp_path):
    assert total(checked("csv", counts(tmp_path, [*TOWNS, ("2024-01-13", "35", 90)])), "BR-SP") == 990


def test_a_health_regions_subtotals_are_not_added_again(tmp_path):
    subtotals = [("2024-01-06", "35016", 40), ("2024-01-13", "35016", 50), ("2024-01-13", "35072", 5)]
    rows = checked("csv", counts(tmp_path, [*TOWNS, *subtotals]))
    assert [total(rows, key) for key in ("35016", "BR-SP", "BR")] == [90, 900, 1200]


@pytest.mark.parametrize("code", ["999999", "Ignorado", "0", "99", "000000"])
def test_an_unknown_town_counts_in_the_state_of_a_second_column(tmp_path, code):
    rows = pd.DataFrame({"date": "2024-01-06", "town": ["355030", "330455", code, code], "cases": [100, 200, 1, 2]})
    path = save(rows.assign(uf=["SP", "RJ"] * 2), tmp_path / "covid.csv")
    found = checked("csv", path, "--column", "region=town", "--column", "region=uf")
    assert [total(found, key) for key in ("BR-SP", "BR-RJ", "BR")] == [101, 202, 303]


@pytest.mark.parametrize("weeks", [[0, 9], [0, 3, 6, 9]])
def test_totals_on_few_dates_neither_add_to_the_towns_nor_replace_them(tmp_path, weeks):
    days = pd.date_range("2024-01-06", periods=10, freq="7D")
    path = counts(tmp_path, [*((day, "355030", 100) for day in days), *((day, "35", 100) for day in days[weeks])])
    assert "may be totals" in refused("csv", path)


def test_a_row_of_no_state_counts_for_neither_of_two(tmp_path):
    rows = pd.DataFrame({"date": "2024-01-06", "town": [355030, 999999, 999999], "uf": ["SP", "RJ", ""]})
    path = save(rows.assign(cases=[100, 2, 5]), tmp_path / "covid.csv")
    found = checked("csv", path, "--column", "region=town", "--column", "region=uf")
    assert [total(found, key) for key in ("BR-SP", "BR-RJ", "BR")] == [100, 2, 107]


def test_a_case_list_with_a_stray_code_is_still_brazils(tmp_path):
    rows = pd.DataFrame({"date": "2024-01-08", "region": ["355030", "355030", "0", "35", "3550309", "999999"]})
    found = checked("csv", save(rows, tmp_path / "covid.csv"), "--line-list")
    assert found.groupby("region_id").daily.sum().to_dict() == {"BR": 6, "BR-SP": 4, "BR-SP-3550308": 2}


def test_ten_years_of_every_town_lose_no_case(shared):
    path = shared / "arbovirus/dengue_by_town.csv.gz"
    columns = (("date", "data_iniSE"), ("region", "ID_MN_RESI"), ("cases", "casos_prov"))
    (release,) = read_files("csv", [path], Options(columns=columns, disease="dengue", weeks_dated="first"))
    rows, totals = pd.read_csv(path), release.counts.groupby("region_id", observed=True)["count"]
    by_state = rows.groupby(rows.ID_MN_RESI.astype(str).str[:2]).casos_prov.sum()
    assert release.duplicates is None and not release.counts.partial.any()
    assert totals.last()[["BR", "BR-SP"]].tolist() == [93_376, 57_959]
    assert totals.sum()[["BR", "BR-SP", "BR-DF-5300108"]].tolist() == [by_state.sum(), *by_state[["35", "53"]]]


@pytest.mark.parametrize(("cell", "cases"), [("#DIV/0!", 1), ("#REF!", 150), ("#NOME?", 150), ("#N/A", 150), ("", 1)])
def test_a_broken_cell_beside_a_states_id_is_unplaced(tmp_path, cell, cases):
    rows = pd.DataFrame({"date": "2024-01-06", "town": ["355030", "330455", cell], "cases": [100, 200, cases]})
    path = save(rows.assign(uf=["BR-SP", "BR-RJ", "BR-SP"]), tmp_path / "covid.csv")
    found = checked("csv", path, "--column", "region=town", "--column", "region=uf")
    assert [total(found, key) for key in ("BR-SP-3550308", "BR-SP", "BR")] == [100, 100 + cases, 300 + cases]


def test_a_running_total_on_the_last_date_is_not_added_to_the_towns(tmp_path):
    rows = [("2024-01-06", "355030", 40), ("2024-01-13", "355030", 80), ("2024-01-20", "355030", 120)]
    assert "may be totals" in refused("csv", counts(tmp_path, [*rows, ("2024-01-20", "35", 120)], "cumulative_cases"))


def test_a_few_cases_on_another_date_are_no_total(tmp_path):
    assert total(checked("csv", counts(tmp_path, [("2024-01-06", "355030", 2), ("2024-01-13", "35", 1)])), "BR-SP") == 3


@pytest.mark.parametrize("code", ["35", "0"])
def test_a_total_of_one_measure_alone_is_asked_about(tmp_path, code):
    days = pd.date_range("2024-01-06", periods=6, freq="7D")
    town = pd.DataFrame({"date": days, "region": "355030", "cases": 30, "deaths": 1, "recovered": 5})
    own = town.assign(region=code, deaths=[None] * 5 + [1])
    assert "may be totals" in refused("csv", save(pd.concat([town, own]), tmp_path / "covid.csv"), "--region", "BR-SP")
