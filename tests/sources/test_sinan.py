"""Reading SINAN: what counts, for which year, and for which places. The written lists are simulated."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import samples
from exports import OLINDA, RECIFE, notifications, probable, towns_of
from harness import checked, epiduck, refused, save, total

from epiduck.core.days import to_date, to_day
from epiduck.core.regions import STATES, from_ibge
from epiduck.sources.built_in import every_town
from epiduck.sources.extent import OPEN, overlap
from epiduck.sources.reading.table import Options
from epiduck.sources.registry import read_files, release_date

RECIPE = ["--disease", "dengue", "--column", "date=DT_SIN_PRI", "--column", "region=ID_MN_RESI"]
CAPITALS = [str(state.capital)[:6] for state in STATES.values()]


def read(tmp_path, *frames, name="list{}.csv"):
    paths = [save(frame, tmp_path / name.format(k)) for k, frame in enumerate(frames)]
    return read_files("sinan", paths)[0]


def whole(release):
    counts = release.counts
    return set(counts.region_id) - set(counts.region_id[counts.partial])


def test_probable_cases_and_their_deaths_count_by_disease(tmp_path):
    counts = checked("sinan", save(samples.sinan(), tmp_path / "export.csv"))
    found = counts[counts.region_id == "BR-PE-2611606"].groupby(["disease", "measure"]).daily.sum().to_dict()
    assert found == {
        ("dengue", "cases"): 24,
        ("dengue", "deaths"): 12,
        ("dengue", "discarded"): 12,
        ("chikungunya", "cases"): 12,
        ("chikungunya", "deaths"): 0,
    }


@pytest.mark.parametrize(
    ("agravo", "name", "disease", "cases"),
    [
        ("A90", "a.csv", "dengue", 4),
        ("A92.0", "a.csv", "chikungunya", 3),
        ("A928", "a.csv", "zika", 4),
        ("A92.", "ZIKABR21.csv", "zika", 4),
        ("", "CHIKON.csv", "chikungunya", 3),
    ],
)
def test_each_disease_has_its_own_code_for_discarded(tmp_path, agravo, name, disease, cases):
    rows = samples.sinan().head(6).assign(ID_AGRAVO=agravo, CLASSI_FIN=["1", "2", "5.0", "8", "", "Descartado"])
    assert total(checked("sinan", save(rows, tmp_path / name)), "BR", disease=disease) == cases


def test_other_diseases_and_marked_duplicates_are_left_out(tmp_path):
    rows = samples.sinan().head(4).assign(ID_AGRAVO=["A928", "A928", "A928", "B019"], NDUPLIC_N=["", "1", "2", ""])
    assert total(checked("sinan", save(rows, tmp_path / "NINDINET.csv")), "BR", disease="zika") == 2
    assert "no dengue" in refused("sinan", save(rows.tail(1), tmp_path / "a.csv"))
    assert "--disease" in refused("sinan", save(rows.assign(ID_AGRAVO="", CLASSI_FIN=""), tmp_path / "a.csv"))


def test_each_system_refuses_the_others_file_and_csv_names_both(tmp_path):
    paths = {name: save(samples.SAMPLES[name](), tmp_path / f"{k}.csv") for k, name in enumerate(("sinan", "srag"))}
    for name, other in (("sinan", "srag"), ("srag", "sinan")):
        assert f"of the source {name}," in refused("csv", paths[name])
        assert f"of the source {name}," in refused(other, paths[name])


@pytest.mark.parametrize("name", ["DENGBR2{}.csv", "export{}.csv"])
@pytest.mark.parametrize(
    ("column", "cut"), [("DT_NOTIFIC", "2025-01-01"), ("DT_NOTIFIC", "2024-12-29"), ("DT_SIN_PRI", "2025-01-01")]
)
def test_a_file_claims_only_its_own_year_however_it_was_cut(tmp_path, name, column, cut):
    rows, new_year = notifications(60, "2025-01-20"), to_day(date.fromisoformat(cut))
    old, new = (
        read_files("sinan", [save(own, tmp_path / name.format(year))])[0].parts[0]
        for year, own in ((4, rows[rows[column] < cut]), (5, rows[rows[column] >= cut]))
    )
    assert (old.span[1], new.span[0], old.size + new.size) == (new_year - 1, new_year, len(rows))
    assert not overlap(old, new)
    assert (new.onsets[0] == -OPEN) == (column == "DT_NOTIFIC") and (old.notified[1] == OPEN) == (
        column != "DT_NOTIFIC"
    )


def counted(tmp_path, *frames):
    paths = [save(frame, tmp_path / f"list{k}.csv") for k, frame in enumerate(frames)]
    return total(checked("sinan", *paths), "BR", disease="dengue")


def years(release):
    return [tuple(to_date(day).year for day in (part.span[0] + 3, part.last_day - 3)) for part in release.parts]


def test_copies_count_once_and_months_and_towns_add_up(tmp_path):
    rows = notifications(20, "2024-12-01", towns=(RECIFE, OLINDA))
    months, towns = ([own for _, own in rows.groupby(key)] for key in (rows.DT_NOTIFIC.dt.month, "ID_MUNICIP"))
    older = notifications(20, "2024-11-24", towns=(RECIFE, OLINDA))
    for frames in (months, towns, [rows, older], [rows, rows.iloc[::-1]]):
        assert counted(tmp_path, *frames) == probable(rows)


def test_two_copies_that_cannot_be_put_in_order_are_refused(tmp_path):
    rows = notifications(20, "2024-12-01")
    paths = save(rows, tmp_path / "a.csv"), save(rows.drop(rows.index[100:110]), tmp_path / "b.csv")
    assert "date in its name" in refused("sinan", *paths)
    assert "two copies or two halves" in refused("sinan", save(rows[::2], paths[0]), save(rows[1::2], paths[1]))


def test_a_slip_of_a_date_neither_counts_nor_dates_the_release(tmp_path):
    rows = notifications(20, "2024-12-01")
    rows.loc[:1, "DT_SIN_PRI"] = pd.to_datetime(["2019-05-17", "2025-09-02"])
    rows.loc[2, "DT_DIGITA"] = pd.Timestamp("2025-10-01")
    release = read(tmp_path, rows)
    assert [row.line for row in release.files[0].rejected] == [2, 3]
    assert "2019" not in str(release.files[0].rejected), "it may be a date of birth"
    assert release_date([], "sinan", release) == date(2024, 11, 30)
    assert "after the release" in epiduck("check", "sinan", tmp_path / "list0.csv", "--as-of", "2024-11-25").err


def test_a_citys_list_is_whole_for_that_city_alone(tmp_path):
    rows = notifications(30, "2024-12-01")
    visitors = np.random.default_rng(0).choice([*towns_of("PE"), *["530010", "355030"] * 4], len(rows))
    rows["ID_MN_RESI"] = np.where(np.arange(len(rows)) % 5 < 3, RECIFE, visitors)
    assert whole(read(tmp_path, rows)) == {"BR-PE-2611606"}
    mapped = (("date", "DT_SIN_PRI"), ("region", "ID_MN_RESI"))
    path = save(rows, tmp_path / "covid.csv")
    assert whole(read_files("csv", [path], Options(columns=mapped))[0]) == {"BR-PE-2611606"}
    assert "--region BR-PE-2611606 or --region BR-PE" in refused("sinan", save(rows.drop(columns="ID_MUNICIP"), path))
    for source, columns in (("csv", mapped), ("sinan", ())):
        assert whole(read_files(source, [path], Options(columns=columns, region="261160"))[0]) == {"BR-PE-2611606"}
        assert "BR-PE" in whole(read_files(source, [path], Options(columns=columns, region="BR-PE"))[0])


def test_a_town_that_notified_nobody_is_whole_only_if_the_user_says_so(tmp_path):
    own = every_town()["BR-PE-2611606"].health_region
    region = [key[6:12] for key, town in every_town().items() if town.health_region == own]
    rows = notifications(30, "2024-12-01", towns=[town for town in region if town != OLINDA])
    rows.loc[:1, "ID_MN_RESI"] = OLINDA
    assert whole(read(tmp_path, rows)) == {from_ibge(int(town)) for town in region if town != OLINDA}
    (release,) = read_files("sinan", [save(rows, tmp_path / "a.csv")], Options(region=f"BR-PE-HR{own}"))
    assert whole(release) == {from_ibge(int(town)) for town in region}


def test_a_states_list_is_whole_even_when_sparse_and_a_regions_is_not(tmp_path):
    assert "BR-PE" in whole(read(tmp_path, notifications(0.6, "2024-12-01", towns=[*towns_of("PE"), *[RECIFE] * 9])))
    region = [key[6:12] for key, town in every_town().items() if town.health_region == every_town()["BR-PE-2611606"][0]]
    rows = notifications(30, "2024-12-01", towns=region)
    rows.loc[:3, "ID_MN_RESI"] = "530010"
    assert whole(read(tmp_path, rows)) == {from_ibge(int(town)) for town in region}
    two = save(notifications(1, "2024-12-01", towns=(RECIFE, OLINDA)), tmp_path / "two.csv")
    assert "BR-PE" in epiduck("check", "sinan", two).err
    assert "BR-PE" not in epiduck("check", "sinan", two, "--region", "PE").err


def test_a_national_list_is_whole_though_one_state_has_most_but_espirito_santo_is_missing(tmp_path):
    towns = [*CAPITALS, *["355030"] * 120]
    assert {"BR", "BR-SP", "BR-AC", "BR-ES"} <= whole(
        read(tmp_path, notifications(90, "2019-12-01", "2019-09-01", towns))
    )
    found = whole(read(tmp_path, notifications(90, "2024-12-01", towns=towns)))
    assert {"BR", "BR-SP", "BR-AC"} <= found and not any(key.startswith("BR-ES") for key in found)
    assert "BR-ES" in whole(read(tmp_path, notifications(90, "2024-12-01", towns=CAPITALS)))
    assert "BR-ES" in whole(read(tmp_path, notifications(9, "2024-12-01", towns=towns_of("ES"))))


@pytest.mark.parametrize(
    ("source", "files", "options", "region", "disease", "cases"),
    [
        ("sinan", "arbovirus/dengue_recife*", [], "BR-PE-2611606", "dengue", 3260),
        ("sinan", "faults/sinan_years/*", [], "BR-SC-4209102", "dengue", 1803),
        ("sinan", "faults/DENGON.dbf", [], "BR-SC-4209102", "dengue", 1803),
        ("csv", "faults/sinan_years/*", RECIPE, "BR-SC-4209102", "dengue", 3000),
        ("csv", "faults/DENGON.dbf", [*RECIPE, "--where", "CLASSI_FIN!=5"], "BR-SC-4209102", "dengue", 1803),
        ("csv", "faults/overlapping_ages.csv", [], "US-CA", "rsv", 8 * 300),
        ("csv", "arbovirus/tabnet_mg_dengue*", [], "BR-MG", "dengue", 705_763),
        ("csv", "arbovirus/tabnet_mg_zika_2021*", [], "BR-MG", "zika", 404),
        ("csv", "arbovirus/tabnet_mg_zika*", [], "BR-MG", "zika", 1388 + 404),
    ],
)
def test_a_shared_file_gives_its_total(shared, source, files, options, region, disease, cases):
    assert total(checked(source, *sorted(shared.glob(files)), *options), region, disease=disease) == cases


def test_the_real_dbc(shared):
    counts = checked("sinan", shared / "arbovirus/ZIKABR21.dbc").query("region_id == 'BR-BA' and measure == 'cases'")
    assert counts[counts.date.between("2021-01-03", "2022-01-01")].daily.sum() == 1025


@pytest.mark.parametrize("name", ["dengue2024-2025.csv", "DENGBR24.csv"])
def test_a_name_does_not_hide_a_year_that_the_file_goes_on_into(tmp_path, name):
    release = read(tmp_path, notifications(20, "2025-01-25", first="2024-01-01"), name=name)
    assert years(release) == [(2024, 2025)]


def test_a_years_first_week_and_a_short_list_with_a_wrong_year_are_of_their_own_year(tmp_path):
    rows = notifications(20, "2025-01-06")
    week, short = (
        rows[rows.DT_NOTIFIC.between("2024-12-29", "2025-01-03")],
        notifications(1, "2025-03-01").tail(5).copy(),
    )
    short.loc[short.index[0], ["DT_SIN_PRI", "DT_NOTIFIC"]] -= pd.Timedelta(days=365)
    assert all(read(tmp_path, own).parts[0].notified[0] >= to_day(date(2024, 12, 29)) for own in (week, short))


@pytest.mark.parametrize("dropped", [[], ["DT_DIGITA"]])
def test_a_notification_typed_a_month_ahead_does_not_move_the_end(tmp_path, dropped):
    rows = notifications(40, "2025-03-11").drop(columns=dropped)
    rows.loc[rows.index[-9], "DT_NOTIFIC"] = pd.Timestamp("2025-04-03")
    assert date(2025, 3, 9) <= release_date([], "sinan", read(tmp_path, rows)) <= date(2025, 3, 10)


def test_half_of_a_states_towns_in_one_corner_are_not_the_state(tmp_path):
    towns = {key: town for key, town in every_town().items() if key[3:5] == "RO"}
    others = [key[6:12] for key, town in towns.items() if town.health_region not in (11001, 11004)]
    assert 2 * len(others) > len(towns) and "110020" not in others
    assert "BR-RO" not in whole(read(tmp_path, notifications(30, "2024-12-01", towns=others)))


def test_without_the_notifier_a_larger_towns_few_residents_are_visitors(tmp_path):
    rows = notifications(30, "2024-12-01", towns=[*["260410"] * 50, RECIFE]).drop(columns="ID_MUNICIP")
    assert whole(read(tmp_path, rows)) == {"BR-PE-2604106"}


@pytest.mark.parametrize("dropped", [[], ["DT_DIGITA"]])
def test_one_row_typed_a_year_ahead_never_displaces_that_years_file(tmp_path, dropped):
    rows = notifications(8, "2025-03-31", first="2024-01-01", discarded=0)
    old, new = rows[rows.DT_NOTIFIC < "2025"].copy(), rows[rows.DT_NOTIFIC >= "2025"]
    old.loc[old.index[0], ["DT_SIN_PRI", "DT_NOTIFIC"]] = pd.to_datetime(["2025-01-08", "2025-01-10"])
    files = ((old, "DENGBR24_2025-04-01.csv"), (new, "DENGBR25_2025-03-31.csv"))
    paths = [save(own.drop(columns=dropped), tmp_path / name) for own, name in files]
    assert total(checked("sinan", *paths), "BR", disease="dengue") == len(rows)
    assert years(read_files("sinan", paths[:1])[0]) == [(2024, 2024)]


def test_a_notification_typed_with_last_years_number_claims_no_year(tmp_path):
    rows = notifications(3, "2025-02-01", first="2024-12-20").query("DT_NOTIFIC >= '2025'").copy()
    rows.loc[rows.index[0], ["DT_SIN_PRI", "DT_NOTIFIC"]] = pd.to_datetime(["2024-12-25", "2024-01-01"])
    assert [(part.notified[0], part.size) for part in read(tmp_path, rows).parts] == [
        (to_day(date(2025, 1, 1)), len(rows))
    ]


@pytest.mark.parametrize(("size", "code"), [(14, "A90"), (200, "")])
def test_one_row_of_another_disease_is_left_out_of_a_small_file_and_names_no_blank(tmp_path, size, code):
    rows = notifications(8, "2024-12-01", agravo=code).head(size)
    rows.loc[0, "ID_AGRAVO"] = "A920"
    assert [(part.disease, part.size) for part in read(tmp_path, rows, name="DENGON.csv").parts] == [
        ("dengue", size - 1)
    ]


@pytest.mark.parametrize("codes", [{"": 94, "A920": 6}, {"A90": 200, "A92.": 30, "A920": 3}])
def test_rows_that_belie_the_files_name_take_no_disease_from_it(tmp_path, codes):
    agravo = [code for code, size in codes.items() for _ in range(size)]
    rows = notifications(8, "2024-12-01").head(len(agravo)).assign(ID_AGRAVO=agravo)
    assert "Pass --disease" in refused("sinan", save(rows, tmp_path / "DENGON.csv"))


@pytest.mark.parametrize("code", ["", "A90"])
def test_one_cut_code_is_a_stray_in_a_dengue_file(tmp_path, code):
    rows = notifications(8, "2024-12-01", agravo=code).head(200)
    rows.loc[0, ["ID_AGRAVO", "CLASSI_FIN"]] = ["A92.", "13"]
    assert [(part.disease, part.size) for part in read(tmp_path, rows, name="DENGON.csv").parts] == [("dengue", 199)]
