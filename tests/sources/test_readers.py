"""Each publisher's quirks, on simulated rows."""

from datetime import date

import pandas as pd
import pytest
import samples
from harness import checked, epiduck, refused, save, total

from epiduck.core.days import to_date
from epiduck.sources.registry import files_by_release, read_files
from epiduck.sources.release import stamp

BRAZILIAN = {"sep": ";", "date_format": "%d/%m/%Y"}


def partial(source, path):
    counts = read_files(source, [path])[0].counts
    return set(counts[counts.partial].region_id)


@pytest.mark.parametrize("absent", [[], ["IDADE", "UTI"]])
def test_rs_with_32_and_30_columns(tmp_path, absent):
    rows = checked("ses_rs", save(samples.ses_rs().drop(columns=absent), tmp_path / "rs.csv", **BRAZILIAN))
    totals = [total(rows, "BR-RS", measure) for measure in ("cases", "onsets", "deaths", "recovered", "active")]
    assert totals == [36, 36, 12, 12, 12]
    assert total(rows, "BR-RS-4314902") == 24 and total(rows, "BR-RS-4316907", "deaths") == 0
    assert "BR" not in set(rows.region_id)


def test_rs_never_counts_a_year_twice(tmp_path):
    years = {year: samples.ses_rs(pd.date_range(f"{year}-03-08", periods=12)) for year in (2020, 2021)}
    paths = [save(rows, tmp_path / f"20231218_Ano{year}.csv", **BRAZILIAN) for year, rows in years.items()]
    whole = save(pd.concat(years.values()), tmp_path / "download.csv", **BRAZILIAN)
    assert total(checked("ses_rs", *paths), "BR-RS") == total(checked("ses_rs", *paths, whole), "BR-RS") == 72
    halves = [save(rows, tmp_path / f"{town}.csv", **BRAZILIAN) for town, rows in years[2021].groupby("COD_IBGE")]
    assert total(checked("ses_rs", *halves), "BR-RS") == 36


@pytest.mark.parametrize("stray", ["\n", '"\n"', '"\r\n"'])
def test_rs_with_a_line_break_in_place_of_a_code_or_its_header(tmp_path, stray):
    path = save(samples.ses_rs(), tmp_path / "rs.csv", **BRAZILIAN)
    clean, text = checked("ses_rs", path), path.read_text()
    for old in ("431490", "COD_IBGE"):
        path.write_bytes(text.replace(old, stray, 1).encode())
        pd.testing.assert_frame_equal(checked("ses_rs", path), clean)


def test_rs_withholds_recoveries_that_are_mostly_undated(tmp_path):
    path = save(samples.ses_rs().drop(columns="DATA_EVOLUCAO_ESTIMADA"), tmp_path / "rs.csv", **BRAZILIAN)
    assert set(checked("ses_rs", path).measure) == {"cases", "deaths", "onsets"}
    assert "12 of 12 have no date" in epiduck("check", "ses_rs", path).err


def test_an_ambiguous_column_follows_its_neighbours_before_the_convention(tmp_path):
    path = save(samples.ses_rs().head(3), tmp_path / "rs.csv", date_format="%m/%d/%Y")
    assert checked("ses_rs", path).query("measure == 'cases'").date.min() == "2021-03-08"


def test_srag_with_194_columns_as_csv_and_as_parquet_of_mixed_types(tmp_path):
    frame = pd.concat([samples.srag(), pd.DataFrame(1, range(48), [f"CAMPO_{k}" for k in range(183)])], axis=1)
    rows = checked("srag", save(frame, tmp_path / "INFLUD21.csv", sep=";", date_format="%Y-%m-%dT00:00:00.000Z"))
    assert [total(rows, "BR", disease=name) for name in ("sari", "covid19", "influenza", "rsv")] == [48, 12, 12, 12]
    assert total(rows, "BR", "deaths", "sari") == 12
    assert [total(rows, key, disease="sari") for key in ("BR-SP-3550308", "BR-DF-5300108", "BR-BA")] == [12, 12, 12]
    mixed = frame.astype({"CLASSI_FIN": float, "CO_MUN_RES": float, "EVOLUCAO": "Int64", "SG_UF": "category"})
    mixed.assign(DT_SIN_PRI=mixed.DT_SIN_PRI.dt.tz_localize("UTC")).to_parquet(tmp_path / "INFLUD21.parquet")
    pd.testing.assert_frame_equal(checked("srag", tmp_path / "INFLUD21.parquet"), rows)


def test_srag_reports_impossible_years_and_what_missing_columns_cost(tmp_path):
    path = save(samples.srag()[["DT_SIN_PRI", "SG_UF"]], tmp_path / "cut.csv", **BRAZILIAN)
    path.write_text(path.read_text() + "01/02/1695;SP\n01/02/6202;SP\n")
    assert total(checked("srag", path), "BR", disease="sari") == 48
    warnings = epiduck("check", "srag", path).err
    assert all(
        text in warnings for text in ("line 50", "line 51", "no CLASSI_FIN: covid19 and influenza only by their tests")
    )


def test_too_many_unreadable_rows_refuse_the_file(tmp_path):
    path = save(samples.srag()[["DT_SIN_PRI", "SG_UF"]], tmp_path / "cut.csv", **BRAZILIAN)
    path.write_text(path.read_text() + "soon;SP\n" * 6)
    assert "6 of 54 rows" in refused("srag", path)


def test_a_stray_row_does_not_make_a_file_hold_another_year(tmp_path):
    rows = pd.concat([samples.srag()] * 10 + [samples.srag(pd.DatetimeIndex(["2020-06-01"])).head(1)])
    for name in ("INFLUD21.csv", "renamed.csv"):
        (part,) = read_files("srag", [save(rows, tmp_path / name)])[0].parts
        assert (to_date(min(part.onsets[0], part.span[0])).year, part.size) == (2021, 481)


def test_brasilio_takes_a_states_own_rows_else_sums_its_cities(tmp_path):
    frame, last = samples.brasilio(), samples.TOTALS[-1]
    path = save(frame, tmp_path / "caso_full.csv")
    assert total(checked("brasilio", path), "BR-RS") == last and partial("brasilio", path) == {"BR"}
    save(frame.query("place_type == 'city'"), path)
    assert total(checked("brasilio", path), "BR-RS") == last // 2 + last // 3
    assert partial("brasilio", path) == {"BR", "BR-RS"}


def test_hdx_sums_provinces_and_keeps_territories_and_ships_apart(tmp_path):
    path = save(samples.hdx(), tmp_path / "deaths.csv")
    rows = checked("hdx", path)
    shares = {key: total(rows, key, "deaths") / samples.TOTALS[-1] for key in set(rows.region_id)}
    assert shares == {"NA": 1, "KR": 2, "CA": 7, "FR": 5, "RE": 6, "MS Zaandam": 7, "WORLD": 28}
    assert "--measure" in refused("hdx", path.rename(tmp_path / "data.csv"))


def test_hdx_recovered_turning_to_zero_is_missing(tmp_path):
    frame = samples.hdx()
    frame.iloc[:, -3:] = 0
    rows = checked("hdx", save(frame, tmp_path / "recovered.csv"))
    assert rows.date.max() == "2021-03-16" and rows.daily.min() > 0


def test_who_finds_namibia_after_its_code_was_blanked(tmp_path):
    path = save(samples.who().replace({"NA": None}), tmp_path / "who.csv")
    assert total(checked("who", path), "NA") == samples.TOTALS[-1]


def test_own_data_in_portuguese_with_any_kind_of_region(tmp_path):
    (tmp_path / "covid.csv").write_text(
        "Data;Região;Casos;Óbitos\n" + "".join(f"15/03/2021;{r};5;1\n" for r in ("SP", "RS", "310620", "=Zona 1"))
    )
    regions = set(checked("csv", tmp_path / "covid.csv").region_id)
    assert regions == {"BR", "BR-SP", "BR-RS", "BR-MG", "BR-MG-3106200", "'=Zona 1"}


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("20200602.csv", date(2020, 6, 2)),
        ("2020-06-08.csv.gz", date(2020, 6, 8)),
        ("INFLUD24-03-02-2025.parquet", date(2025, 2, 3)),
        ("20231218_Ano2020.csv", date(2023, 12, 18)),
        ("INFLUD20_154_columns.csv", None),
        ("3106200.csv", None),
    ],
)
def test_a_release_is_dated_by_its_name(name, day):
    assert stamp(name)[0] == day


def test_a_folder_is_one_release_until_a_name_comes_again(tmp_path):
    names = ["INFLUD20-01-06-2021.csv", "INFLUD21-02-08-2021.csv", "INFLUD21-09-08-2021.parquet"]
    for name in [*names, "README.md"]:
        (tmp_path / name).touch()
    assert [[path.name for path in paths] for paths in files_by_release(tmp_path.iterdir())] == [names[:2], names[2:]]
