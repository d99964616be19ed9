"""Case lists and age bands as departments have them, under the source csv. Every file here is simulated."""

import shlex

import pandas as pd
import pytest
from exports import notifications
from harness import checked, epiduck, refused, save, total

from epiduck.sources.reading.table import Options
from epiduck.sources.registry import read_files
from epiduck.sources.release import AGE

LIST = ["--line-list", "--disease", "dengue"]


def listed(tmp_path, **columns):
    return save(pd.DataFrame({"date": "2024-03-13", "region": "261160", **columns}), tmp_path / "covid.csv")


def by_age(path, region, **options):
    counts = read_files("csv", [path], Options(**options))[0].counts
    sums = counts[counts.region_id == region].groupby("disease", observed=True)["count"].sum()
    return {name.partition(AGE)[2]: count for name, count in sums.items()}


@pytest.mark.parametrize(
    ("where", "cases"),
    [(["classe=10,11"], 3), (["classe!=5"], 4), (["Classe!=5,"], 3), (["classe!=5", "desfecho=OBITO"], 1)],
)
def test_where_keeps_rows_by_what_their_values_mean(tmp_path, where, cases):
    path = listed(tmp_path, classe=["10", "10.0", "11", "05", ""], desfecho=["Óbito", "cura", "", "Óbito", ""])
    options = [word for condition in where for word in ("--where", condition)]
    assert total(checked("csv", path, *LIST, *options), "BR", disease="dengue") == cases


def test_a_wrong_condition_is_never_silent(tmp_path):
    path = listed(tmp_path, classe=["10", "5"])
    assert '"clase"' in refused("csv", path, *LIST, "--where", "clase=10")
    assert "No row" in refused("csv", path, *LIST, "--where", "classe=7")
    assert '"descartado"' in epiduck("check", "csv", path, *LIST, "--where", "classe!=descartado").err
    assert epiduck("check", "csv", path, *LIST, "--where", "classe>=5").status == 2
    assert epiduck("check", "srag", path, "--where", "classe=5").status == 2


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"COD_IDADE": [3031, 2006, 3003]}, {}),
        ({"idade": [3031, 1020, 3003]}, {}),
        ({"NU_IDADE_N": [31, 6, 3], "TP_IDADE": [3, 2, 3]}, {}),
        ({"NU_IDADE_N": ["4-045", "3-006", "4-003"]}, {}),
        ({"idade": [4031, 3011, 4003]}, {}),
        ({"idade": ["31 anos", "6 meses", "3"]}, {}),
        ({"idade": [31, 20, 3], "age_unit": ["A", "dias", "anos"]}, {}),
        ({"idade": [372, 6, 36]}, {"age_unit": "months"}),
    ],
)
def test_an_age_keeps_its_unit(tmp_path, columns, options):
    found = by_age(listed(tmp_path, **columns), "BR", columns=(("age", next(iter(columns))),), **options)
    assert found == {"": 3, "15-49": 1, "0-1": 1, "2-4": 1}


@pytest.mark.parametrize("column", [{"NU_IDADE_N": [31, 6]}, {"idade": [3006, 2010]}])
def test_an_age_without_its_unit_is_asked_about(tmp_path, column):
    assert "--age-unit" in refused("csv", listed(tmp_path, **column), "--column", f"age={next(iter(column))}")


@pytest.mark.parametrize(
    ("bands", "groups"),
    [
        (
            ["<1 Ano", "1-4", "5-9", "10-14", "15-19", "20-39", "40-59", "60-64", "65-69", "70-79", "80 e +"],
            {"": 11, "5-14": 2, "65+": 3, "unknown": 6},
        ),
        (["0-130", "0-4", "5-17", "18-130", "50-64"], {"": 1, "50-64": 1, "unknown": 0}),
        (["0-0.49", "0.5-0.99", "1-1.99", "2-4", "5+", "Ignorado"], {"": 6, "0-1": 3, "2-4": 1, "unknown": 2}),
        (["0-5", "5-10", "10-15", "15-50", "50+"], {"": 5, "5-14": 2, "15-49": 1, "unknown": 2}),
        (["0 a 5 meses", "6 meses a 4 anos", "5 a 14 anos"], {"": 3, "5-14": 1, "unknown": 2}),
        (["Total geral", "2-4"], {"": 1, "2-4": 1}),
        (["Todas as faixas etárias", "2-4"], {"": 1, "2-4": 1}),
        *(([label, "2-4"], {"": 1, "2-4": 1}) for label in ("Totals", "Totais", "All persons", "Total Brasil")),
        *(([f"Total ({word} ignorados)", "2-4"], {"": 1, "2-4": 1}) for word in ("inclui", "incl.", "com", "exceto")),
        (["2-4", "Total ignorado", "All adults"], {"": 3, "2-4": 1, "unknown": 2}),
        (["2-4", "Total de ignorados", "Total com idade ignorada"], {"": 3, "2-4": 1, "unknown": 2}),
        (["15-49", "15-29", "30-49", "65+"], {"": 2, "15-49": 1, "65+": 1}),
    ],
)
def test_a_group_is_published_only_from_bands_that_make_it_whole(tmp_path, bands, groups):
    assert by_age(listed(tmp_path, region="DE", age_group=bands, cases=1), "DE") == groups


def test_a_row_far_smaller_than_the_bands_is_not_taken_for_their_total(tmp_path):
    path = listed(tmp_path, region="DE", age_group=["10-19", "20-59", "Total sem idade"], cases=[30, 30, 20])
    assert "reads as the total" in refused("csv", path)


def test_dates_without_it_do_not_hide_a_false_total(tmp_path):
    days = ["2024-03-01", "2024-03-02", "2024-03-03", "2024-03-03"]
    path = listed(tmp_path, date=days, region="DE", age_group=[*["0-4"] * 3, "Total sem idade"], cases=[40, 40, 40, 2])
    assert "reads as the total" in refused("csv", path)


def test_a_true_total_elsewhere_does_not_hide_a_false_one(tmp_path):
    labels = ["0-4", "Total", "0-4", "Todos sem idade"]
    path = listed(tmp_path, region=["FR", "FR", "DE", "DE"], age_group=labels, cases=[900, 900, 60, 2])
    assert "reads as the total" in refused("csv", path)


@pytest.mark.parametrize(
    ("column", "young", "old", "total", "new"),
    [
        ("cumulative_cases", [10, 20, 30, 40], [5, 10, 15, 20], [16, None, 47, None], [16, 15, 16, 15]),
        ("cumulative_cases", [10, 20, 30, 40], [5, 10, 15, 20], [None, None, 45, 60], [15, 15, 15, 15]),
        ("cumulative_cases", [None, None, 30, 40], [None, None, 15, 20], [15, 30, None, None], [15, 15, 15, 15]),
        ("cumulative_cases", [None, 20, 30, 40], [None, 10, 15, 20], [15, None, 45, 60], [15, 15, 15, 15]),
        ("cases", [10, 20, 30, 40], [5, 10, 15, 20], [16, None, 47, None], [16, 30, 47, 60]),
        ("cases", [30, -30, 0, 0], [0, 10, 0, 0], [30, -20, 0, 0], [30, -20, 0, 0]),
    ],
)
def test_dates_without_a_total_count_once(tmp_path, column, young, old, total, new):
    days = pd.date_range("2024-03-01", periods=4)
    wide = pd.DataFrame({"date": days, "0-1": young, "65+": old, "Total": total})
    rows = wide.melt("date", var_name="age_group", value_name=column).dropna().astype({column: int})
    rows.assign(region="DE").to_csv(tmp_path / "covid.csv", index=False)
    assert checked("csv", tmp_path / "covid.csv").daily.tolist() == new


def test_bands_that_cross_are_not_added(tmp_path):
    assert "overlap" in refused("csv", listed(tmp_path, region="DE", age_group=["0-17", "12-49"], cases=1))


NAMES = ["Bom Jesus", "BOM JESUS", "Sao Tome das Letras", "Atlântida Perdida"]
STATES = ["PI", "Rio Grande do Sul", "31", "MG"]
FOUND = {"BR-PI-2201903": 1, "BR-RS-4302303": 1, "BR-MG-3165206": 1, "BR-MG": 2, "BR-PI": 1, "BR-RS": 1, "BR": 4}


@pytest.mark.parametrize(
    ("columns", "mapped"),
    [
        ({"municipio": NAMES, "uf": STATES}, ["state=uf"]),
        ({"municipio": NAMES, "uf": STATES}, ["region=uf"]),
        ({"municipio": ["Bom Jesus/PI", "Bom Jesus - RS", "São Thomé das Letras (MG)", "Atlântida Perdida/MG"]}, []),
    ],
)
def test_towns_by_name_are_found_in_their_state(tmp_path, columns, mapped):
    options = [word for pair in ("region=municipio", *mapped) for word in ("--column", pair)]
    counts = checked("csv", listed(tmp_path, **columns), *LIST, *options)
    assert counts.groupby("region_id").daily.sum().to_dict() == FOUND


def test_two_towns_of_one_name_are_never_merged(tmp_path):
    path = listed(tmp_path, region=["Bom Jesus", "Bom Jesus", "Recife"], uf=["PI", "RS", "PE"])
    assert "--column state=uf" in refused("csv", path, *LIST)
    path = listed(tmp_path, region=["Bom Jesus", "Teresina", "Porto Alegre"])
    assert "--column state=" in refused("csv", path, *LIST)
    path = listed(tmp_path, region=["Bom Jesus", "Teresina"])
    assert "BR-PI-2201903" in set(checked("csv", path, *LIST, "--region", "BR-PI").region_id)
    path = listed(tmp_path, region=["Centro", "Centro"], uf=["PI", "RS"], cases=[1, 2])
    assert set(checked("csv", path, "--column", "region=region", "--column", "state=uf").region_id) == {
        "Centro (PI)",
        "Centro (RS)",
    }


@pytest.mark.parametrize("name", ["id_caso", "CaseID", "numero_caso", "casos_seq", "classificacao_caso"])
def test_advice_offers_no_id_as_a_count(tmp_path, name):
    rows = pd.DataFrame({name: range(1001, 1009), "data_sintomas": "2024-03-13", "cod_ibge": "261160"})
    command = shlex.split(refused("csv", save(rows, tmp_path / "covid.csv")).split("This may work: ")[1])
    assert total(checked(*command[2:]), "BR") == 8


@pytest.mark.parametrize("known", [["DT_NOTIFIC"], ["DT_DIGITA"], []])
def test_januarys_file_adds_to_december(tmp_path, known):
    rows = notifications(40, "2025-03-01")
    halves = [own[["DT_SIN_PRI", "ID_MN_RESI", *known]] for _, own in rows.groupby(rows.DT_NOTIFIC.dt.year)]
    paths = [save(own, tmp_path / f"covid{k}.csv") for k, own in enumerate(halves)]
    pairs = ["date=DT_SIN_PRI", "region=ID_MN_RESI", *(["entry_date=DT_DIGITA"] if "DT_DIGITA" in known else [])]
    options = [word for pair in pairs for word in ("--column", pair)]
    assert total(checked("csv", *paths, *options), "BR") == len(rows)
    if known:
        columns = tuple(tuple(pair.split("=")) for pair in pairs)
        old, new = (read_files("csv", [path], Options(columns=columns))[0].parts[0] for path in paths)
        assert old.span[1] + 1 == new.span[0] == new.notified[0]


def tabnet(tmp_path, year, header, *rows):
    lines = ["Dengue - Notificações - Minas Gerais", "Casos por Município e Semana", f"Período:{year}", header, *rows]
    (tmp_path / f"{year}.csv").write_text("\n".join(lines) + "\n", "cp1252")
    return tmp_path / f"{year}.csv"


def test_tabnet_years_meet_with_zeros_and_share_week_53(tmp_path):
    first = tabnet(tmp_path, 2025, "Município;Semana 52;Semana 53;Total", "310620 BH;4;2;6", "Total;4;2;6")
    rows = "310620 BH;1;3;4", "310670 BETIM;5;1;6", "Total;6;4;10"
    counts = checked("csv", first, tabnet(tmp_path, 2026, "Município;Semana 02;Semana 53;Total", *rows))
    assert sorted(set(counts.date)) == ["2025-12-27", "2026-01-03", "2026-01-10", "2026-01-17"]
    found = counts.groupby("region_id").daily.agg(list)
    assert (found["BR-MG-3106200"], found["BR-MG-3106705"], found["BR-MG"]) == (
        [4, 5, 0, 1],
        [0, 1, 0, 5],
        [4, 6, 0, 6],
    )


def test_tabnet_towns_without_codes_and_months(tmp_path):
    rows = "31017 Betim;7;7", ".....  BETIM;4;4", ".....  BRUMADINHO;2;2", ".....  NENHURES;1;1", "Total;7;7"
    counts = checked("csv", tabnet(tmp_path, 2023, "Região/Município;Semana 01;Total", *rows))
    assert dict(zip(counts.region_id, counts.daily, strict=True)) == {
        "BR": 7,
        "BR-MG": 7,
        "BR-MG-HR31017": 7,
        "BR-MG-3106705": 4,
        "BR-MG-3109006": 2,
    }
    for lines in (("Município;Jan;Fev;Total", "310620 BH;4;2;6"), ("Mês notificação;Casos", "Jan;4")):
        message = refused("csv", tabnet(tmp_path, 2024, *lines))
        assert "Semana epidem" in message and "--column" not in message


@pytest.mark.parametrize("is_together", [False, True])
def test_a_tabnet_years_week_53_adds_to_the_stored_year_before(home, tmp_path, is_together):
    def table(year, **weeks):
        header, cells = ";".join(f"Semana {name[1:]}" for name in weeks), ";".join(map(str, weeks.values()))
        rows = (f"{place};{cells};{sum(weeks.values())}" for place in ("310620 BH", "Total"))
        return tabnet(tmp_path, year, f"Município;{header};Total", *rows)

    paths = [table(2025, w52=40, w53=50), table(2026, w01=30, w53=8)]
    for batch in [paths] if is_together else [paths[:1], paths[1:]]:
        home.ok("ingest", "csv", *batch)
    weeks = "select count from weekly_observations where region_id = 'BR-MG-3106200' order by week_end"
    assert home.rows(weeks) == [(40,), (58,), (30,)]
    home.ok("ingest", "csv", table(2026, w01=31, w02=20, w53=10))
    assert home.rows(weeks) == [(40,), (60,), (31,), (20,)]
