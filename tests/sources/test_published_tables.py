"""Tables and lists as departments publish them. The written samples are simulated."""

import gzip
import io
import json
import shlex
import time

import numpy as np
import pandas as pd
import pytest
from exports import as_dbf, notifications
from harness import SHARED, checked, epiduck, refused, save, total
from publishers import Publishers

from epiduck.flows import channels
from epiduck.sources.reading import limits

JOINVILLE, WEEKS = "BR-SC-4209102", pd.date_range("2024-01-06", periods=4, freq="7D")
EXPECTED = SHARED / "data/tables/expected.json"


def table(tmp_path, name="dengue.csv", **columns):
    return save(pd.DataFrame({"date": WEEKS[0], "region": "420910", "cases": [5], **columns}), tmp_path / name)


def written(tmp_path, *lines, name="dengue.csv", encoding="utf-8"):
    (tmp_path / name).write_text("\n".join(lines) + "\n", encoding)
    return tmp_path / name


@pytest.mark.parametrize("name", json.loads(EXPECTED.read_text()) if EXPECTED.exists() else ["absent"])
def test_a_shared_table_gives_its_value_or_asks(shared, name):
    case = json.loads(EXPECTED.read_text())[name]
    line = [case["check"][0], shared / "tables" / name, *case["check"][1:]]
    if "refused" in case or case.get("may_ask"):
        assert " --" in refused(*line)
    if "sum_over" in case:
        line += shlex.split(refused(*line).split("pass ")[1].split(". Else")[0])
        assert line[-3::2] == case["sum_over"]
    if "refused" not in case and name != "residence_misnamed.csv":
        rows = checked(*line, *(["--as-of", "2024-09-20"] if "tabnet" in name else []))
        assert total(rows, case["region"], disease="dengue") == case.get("cases", 235_867)
        assert rows.date.max() in case.get("last_date", [rows.date.max()])


@pytest.mark.parametrize(
    ("name", "disease"),
    [("DengueSC.csv", "dengue"), ("casos_covid-19.csv", "covid19"), ("CHIKV 2024.csv", "chikungunya")],
)
def test_a_whole_word_of_the_name_gives_the_disease(tmp_path, name, disease):
    assert set(checked("csv", table(tmp_path, name)).disease) == {disease}


@pytest.mark.parametrize("name", ["casos.csv", "norte_fluminense.csv", "dengue_e_zika.csv", "sarita.csv"])
def test_no_disease_is_assumed(tmp_path, name):
    assert "--disease" in refused("csv", table(tmp_path, name))


def test_a_dataset_gives_its_disease_by_its_name_or_by_what_it_holds(home, tmp_path):
    home.ok("ingest", "csv", table(tmp_path, "a.csv"), "--name", "zika sc")
    home.ok("ingest", "csv", tmp_path / "a.csv", "--name", "gripe", "--disease", "ili")
    home.ok("ingest", "csv", table(tmp_path, "b.csv", date=WEEKS[1]), "--name", "gripe")
    query = f"select source, disease, sum(daily) from observations where region_id = '{JOINVILLE}' group by all"
    assert sorted(home.rows(query)) == [("gripe", "ili", 10), ("zika sc", "zika", 5)]


def test_a_name_that_contradicts_the_dataset_is_asked_about(home, tmp_path):
    home.ok("ingest", "csv", table(tmp_path, "srag_1.csv"), "--disease", "covid19")
    assert "covid19 or sari" in home.run("ingest", "csv", table(tmp_path, "srag_2.csv", cases=[6])).err


def test_a_refresh_is_told_the_disease_once(home, tmp_path):
    home.configure("[report]\nenabled = false")
    table(tmp_path, "csv/a.csv")
    assert "--disease" in home.run("refresh", "--from", tmp_path).err
    home.ok("refresh", "--from", tmp_path, "--disease", "covid19")
    table(tmp_path, "csv/a.csv", date=WEEKS[:2], cases=[5, 6])
    home.ok("refresh", "--from", tmp_path)
    assert home.rows(f"select disease, daily from observations where region_id = '{JOINVILLE}' order by date") == [
        ("covid19", 5),
        ("covid19", 6),
    ]


@pytest.mark.parametrize(
    ("header", "weeks", "last"),
    [
        ("week", ["2025-W52", "2026-W01"], "2026-01-03"),
        ("epiweek", ["2025-W52", "2026-W01"], "2026-01-10"),
        ("week", ["2025-W53", "2026-W01"], "2026-01-10"),
        ("week", ["202552", "202601"], "2026-01-10"),
        ("semana_isolamento", ["202552", "202601"], "2026-01-10"),
        ("iso_week", ["202552", "202601"], "2026-01-03"),
    ],
)
def test_each_calendars_first_week_of_2026(tmp_path, header, weeks, last):
    path = written(tmp_path, f"{header},region,cases", *(f"{week},DE,3" for week in weeks))
    assert checked("csv", path, "--column", f"week={header}").date.tolist()[1:] == [last]


def test_another_countrys_codes_are_not_brazils(tmp_path):
    path = table(tmp_path, region=["150101", "150103", "150140"], cases=1)  # the last is Belém's too
    assert "--regions names" in refused("csv", path)
    assert set(checked("csv", path, "--regions", "names").region_id) == {150101, 150103, 150140}


def test_units_of_age_in_another_numbering_are_asked_about(tmp_path):
    path = written(tmp_path, "date,region,edad,uni_med", *(f"2024-03-13,CO,{age}" for age in ("45,1", "70,1", "6,2")))
    mapped = ["--column", "age=edad", "--column", "age_unit=uni_med"]
    assert "--age-unit" in refused("csv", path, *mapped)
    assert total(checked("csv", path, *mapped, "--age-unit", "sivigila"), "CO", disease="dengue") == 3


def test_tabnets_week_52_is_last_years_in_an_export_of_september(tmp_path):
    def export(**weeks):
        header, cells = ";".join(f"Semana {name[1:]}" for name in weeks), ";".join(map(str, weeks.values()))
        rows = (f"{place};{cells};{sum(weeks.values())}" for place in ("420910 Joinville", "Total"))
        return written(tmp_path, "Dengue - Santa Catarina", "Período:2024", f"Município;{header};Total", *rows)

    assert checked("csv", export(w01=90, w45=15, w49=20, w50=30, w52=60)).date.max() == "2024-12-28"
    assert "--as-of" in refused("csv", export(w01=90, w30=9, w49=6, w50=15, w51=30, w52=50))
    path = export(w01=90, w37=8, w51=2, w52=60)
    assert "--as-of" in refused("csv", path)
    rows = checked("csv", path, "--as-of", "2024-09-16").query("region_id == @JOINVILLE and daily > 0")
    assert dict(zip(rows.date, rows.daily, strict=True)) == {
        "2023-12-23": 2,
        "2023-12-30": 60,
        "2024-01-06": 90,
        "2024-09-14": 8,
    }


def test_a_table_is_never_advised_or_taken_as_a_list(tmp_path):
    rows = pd.DataFrame({"country": "PERU", "start_date": pd.date_range("2024-03-13", periods=3).repeat(2)})
    rows = rows.assign(dengue_total=[900, 20, 700, 30, 800, 10], case_definition="Total")
    path = save(rows.iloc[::2], tmp_path / "dengue.csv")
    assert checked(*shlex.split(refused("csv", path).split("This may work: ")[1])[2:]).daily.sum() == 2400
    mapped = ["--column", "date=start_date", "--column", "region=country"]
    assert "--column cases=" in refused("csv", save(rows, path), *mapped)


@pytest.mark.parametrize(
    ("header", "cases"),
    [("notificados,descartados", 360), ("casos_descartados,casos_confirmados", 8), ("casos_acum,x", 80)],
)
def test_advice_gives_the_right_total(tmp_path, header, cases):
    days = pd.date_range("2024-01-06", periods=8, freq="7D")
    path = written(tmp_path, f"data,uf,{header}", *(f"{day:%F},SP,{10 * k},1" for k, day in enumerate(days, 1)))
    rows = checked(*shlex.split(refused("csv", path).split("This may work: ")[1])[2:])
    assert total(rows, "BR-SP", disease="dengue") == cases


@pytest.mark.parametrize("column", ["total_confirmados", "dengue_total"])
def test_a_total_that_only_rises_is_asked_about(tmp_path, column):
    path = written(tmp_path, f"data,uf,{column}", *(f"{day:%F},SP,{10 * k}" for k, day in enumerate(WEEKS, 1)))
    assert "cumulative_cases=" in refused(*shlex.split(refused("csv", path).split("This may work: ")[1])[2:])


@pytest.mark.parametrize(
    "mapped",
    [
        ["cases=nome"],
        ["cases=idade", "date=nome"],
        ["region=nome"],
        ["region=nome", "cases=idade"],
        ["disease=nome", "age=idade"],
        [],
    ],
)
def test_no_name_is_stored_or_sent(home, tmp_path, mapped):
    names = [f"Zuleide Simulada {'abcdefghijklmno'[k // 15]}{'abcdefghijklmno'[k % 15]}" for k in range(60)]
    rows = pd.DataFrame({"nome": names, "date": ["2024-03-13", "2024-03-14"] * 30, "region": "420910", "idade": -30})
    path, server = save(rows, tmp_path / "dengue.csv", header=bool(mapped)), Publishers()
    try:
        home.configure(f'[run]\nwebhook_url = "{server.url}/hook"')
        options = [word for pair in mapped for word in ("--column", pair)]
        result = home.run("ingest", "csv", path, *options, *(["--line-list"] if mapped == ["region=nome"] else []))
    finally:
        server.stop()
    stored = [home.rows(f"from {name}") for name in ("rejected_rows", "releases", "data_quality", "runs", "regions")]
    assert result.status == 1 and server.posts and "Zuleide" not in f"{result.err}{stored}{server.posts}"


def test_a_mention_stays_text():
    server, text = Publishers(), "@everyone <!channel> <@U1> <users/all> <1 ano"
    try:
        assert channels.send(f"{server.url}/hook", {"text": text}) is None
    finally:
        server.stop()
    sent = server.posts[0]["text"]
    assert sent.replace("\u200b", "") == text and sent.endswith("<1 ano")
    assert not any(word in sent for word in ("@everyone", "<!channel>", "<@U1>", "<users/all>"))


PARTS = {("F", "Branca"): 7, ("F", "Parda"): 5, ("M", "Branca"): 3, ("M", "Parda"): 2, ("I", "Parda"): 1}
BY_SEX = {("F", "Total"): 12, ("M", "Total"): 5, ("I", "Total"): 1}
BY_RACE = {("Ambos os sexos", "Branca"): 10, ("Ambos os sexos", "Parda"): 8}


@pytest.mark.parametrize("column", ["cases", "cumulative_cases"])
@pytest.mark.parametrize(
    "cells",
    [
        PARTS,
        PARTS | {("Total", "Total"): 18},
        PARTS | BY_SEX,
        PARTS | BY_SEX | BY_RACE | {("Ambos os sexos", "Total"): 18},
        BY_SEX | BY_RACE,
        PARTS | {("", ""): 18},
        PARTS | {("Total", ""): 18},
        {("F", "Todos os Santos"): 2, ("F", "Totalmente"): 10, ("M", "Centro"): 6},
        PARTS | {("T", race): cases for (_, race), cases in BY_RACE.items()},
    ],
)
def test_strata_add_up_and_their_totals_do_not(tmp_path, cells, column):
    rows = [
        (day, "420910", *labels, cases * (k if column != "cases" else 1))
        for k, day in enumerate(WEEKS, 1)
        for labels, cases in cells.items()
    ]
    path = save(pd.DataFrame(rows, columns=["date", "region", "sexo", "raça", column]), tmp_path / "dengue.csv")
    assert "--sum-over sexo" in refused("csv", path)
    found = checked("csv", path, "--sum-over", "sexo", "--sum-over", "raca")
    assert found[found.region_id == JOINVILLE].daily.tolist() == [18] * 4


def test_a_total_of_any_label_is_found_among_small_counts(tmp_path):
    cases = [1, 0, 1, 0, 2, 2, 1, 1, 2, 0, 0, 0]
    path = table(tmp_path, date=WEEKS.repeat(3), sexo=["F", "M", "M+F"] * 4, cases=cases)
    assert total(checked("csv", path, "--sum-over", "sexo"), JOINVILLE, disease="dengue") == 5


def test_the_strata_of_two_files_are_not_added(tmp_path):
    paths = table(tmp_path, "dengue_1.csv", sexo=["F", "M"], cases=2), table(tmp_path, "dengue_2.csv", sexo="Total")
    assert "is also at" in refused("csv", *paths, "--sum-over", "sexo")


def test_one_stratum_twice_is_still_a_duplicate(tmp_path):
    message = refused("csv", table(tmp_path, sexo=["F", "M", "M"], cases=1), "--sum-over", "sexo")
    assert "is also at" in message and "--sum-over" not in message


def test_a_datasets_settings_sum_over_a_column(home):
    home.configure('sources = []\n[report]\nenabled = false\n[datasets.dengue]\npath = "a.csv"\nsum_over = "sexo"')
    table(home.root, "a.csv", sexo=["F", "M"], cases=[2, 3])
    home.ok("refresh")
    assert home.value(f"select daily from observations where region_id = '{JOINVILLE}'") == 5


def test_age_bands_that_touch_are_added(tmp_path):
    bands = ["Até 01 ano", "De 01 a 04 anos", "De 05 a 09 anos", "De 10 a 14 anos", "De 80 ou mais anos"]
    assert total(checked("csv", table(tmp_path, age_group=bands, cases=2)), JOINVILLE, disease="dengue") == 10


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        (["data,regiao,casos", "{},JOINVILLE,4", "{},Sao Jose,3", "{},Ignorado,1"], ["--region", "BR-SC"]),
        (["data,regiao,uf,casos", "{},Joinville,SC,4", "{},São José,SC,3", "{},Ignorado,SC,1"], []),
        (["data,regiao,casos", "{},420910 Joinville,4", "{},4216602 - São José,3", "{},Ignorado,1"], []),
        (["data,JOINVILLE,SÃO JOSÉ,Ignorado,Total", "{},4,3,1,8"], ["--region", "BR-SC"]),
        (["data,SE,Joinville/SC,São José/SC,Ignorado", "{},1,4,3,1"], []),
        (["data,Joinville,São José,Fpolis", "{},4,3,1", "Total,4,3,1"], ["--region", "BR-SC"]),
        (["data,regiao,casos", "{},420910,4", "{},421660,3", "{},Subtotal Sul,3", "{},Ignorado,1"], []),
        (["data,420910,421660,Ignorado", "{},4,3,1"], []),
    ],
)
def test_towns_by_name_in_rows_or_as_columns(tmp_path, lines, options):
    rows = checked("csv", written(tmp_path, *(line.format("2024-01-06") for line in lines)), *options)
    assert dict(zip(rows.region_id, rows.daily, strict=True)) == {JOINVILLE: 4, "BR-SC-4216602": 3, "BR-SC": 8, "BR": 8}


def test_a_subtotal_among_named_towns_is_asked_about(tmp_path):
    path = table(tmp_path, region=["Joinville", "Araquari", "Garuva", "Itapoá", "Nordeste"], cases=[9, 8, 7, 6, 30])
    assert "--where" in refused("csv", path, "--region", "BR-SC")
    assert "--region BR-SC" in epiduck("check", "csv", path).err


def test_a_name_that_begins_with_total_is_a_region_among_other_names(tmp_path):
    assert set(checked("csv", table(tmp_path, region=["Centro", "Total Sul", "Total"], cases=9)).region_id) == {
        "Centro",
        "Total Sul",
    }


def test_names_that_may_be_regions_seats_are_asked_about(tmp_path):
    path = table(tmp_path, region=["Campinas", "Bauru", "Barretos", "Franca", "Marília"], cases=9)
    assert "--regions towns or names" in refused("csv", path, "--region", "BR-SP")
    for kind, key in (("towns", "BR-SP-3509502"), ("names", "Campinas")):
        assert key in set(checked("csv", path, "--region", "BR-SP", "--regions", kind).region_id)


def test_a_remark_cut_in_mid_letter_leaves_a_file_utf_8(tmp_path):
    path = table(tmp_path, region=["São José", "Itajaí", "Chapecó"], cases=1, obs=["Conceição", "", ""])
    path.write_bytes(path.read_bytes().replace("ção".encode(), b"\xc3"))
    assert "BR-SC-4216602" in set(checked("csv", path, "--region", "BR-SC").region_id)


def test_columns_of_places_may_hold_another_measure(tmp_path):
    path = written(tmp_path, "data,São Paulo,Minas Gerais", "2024-01-06,4,3", "2024-01-13,5,3")
    assert total(checked("csv", path, "--column", "cumulative_deaths=*"), "BR-SP", "deaths", "dengue") == 5


def test_sinan_lists_as_spreadsheets_save_them(tmp_path):
    rows = notifications(3, "2024-12-01")
    expected = checked("sinan", path := save(rows, tmp_path / "list.csv"))
    lines = path.read_text().splitlines()
    typed = rows.rename(columns=lambda name: f"{name},{'D' if name.startswith('DT') else 'C,6'}")
    for text in (typed.to_csv(index=False), typed.to_csv(index=False, sep=";"), "".join(f'"{a}"\n' for a in lines)):
        path.write_text(text)
        assert checked("sinan", path).equals(expected)


@pytest.mark.parametrize("encoding", ["cp850", "cp1252", "utf-8"])
def test_a_files_code_page_is_found(tmp_path, encoding):
    path = written(tmp_path, "data,regiao,casos", "2024-01-06,São Paulo,4", encoding=encoding)
    assert checked("csv", path).region_id.tolist() == ["São Paulo"]


@pytest.mark.parametrize(("mark", "encoding"), [(0x25, "cp850"), (0, "cp850"), (0x57, "cp1252")])
def test_a_dbfs_code_page_is_found(tmp_path, mark, encoding):
    plain = as_dbf(pd.DataFrame({"date": WEEKS, "region": "S?o Paulo", "cases": 4}))
    (tmp_path / "dengue.dbf").write_bytes(plain[:29] + bytes([mark]) + plain[30:].replace(b"?", "ã".encode(encoding)))
    assert set(checked("csv", tmp_path / "dengue.dbf").region_id) == {"São Paulo"}


@pytest.mark.parametrize(
    ("column", "rows", "options"), [("region", 200_000, ["--line-list"]), ("disease", 100_000, []), ("", 0, [])]
)
def test_a_file_past_a_limit_is_refused_at_once(tmp_path, monkeypatch, column, rows, options):
    monkeypatch.setattr(limits, "MAX_COUNT_ROWS", 10**6)
    names = pd.Series(np.arange(rows) % 100_000).map("n{}".format)
    path = table(tmp_path, **{"cases": 1, column: names}) if column else tmp_path / "dengue.csv.gz"
    if not column:
        path.write_bytes(gzip.compress(b"date,region,cases\n" + b"2024-01-06,DE,1\n" * (10**6 + 1)))
    began = time.process_time()
    assert "which is the limit" in refused("csv", path, *options)
    assert time.process_time() - began < 10


def test_a_list_without_towns_of_residence_is_not_taken_for_its_states(tmp_path):
    rows = notifications(3, "2024-12-01").assign(SG_UF="26")
    path = save(rows.rename(columns={"ID_MN_RESI": "MUN_RESIDENCIA"}), tmp_path / "list.csv")
    assert "--region BR-PE" in refused("sinan", path)
    assert "--region BR-PE" in refused("sinan", save(rows.assign(ID_MN_RESI=""), path))
    result = epiduck("check", "sinan", path, "--region", "BR-PE")
    assert "cover BR only in part" in result.err and "BR-PE" in set(pd.read_csv(io.StringIO(result.out)).region_id)
