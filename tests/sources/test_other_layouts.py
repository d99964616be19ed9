"""Other publishers' files and mapped columns, under the source csv. The written samples are simulated."""

import shlex

import numpy as np
import pandas as pd
import pytest
from harness import case_list, checked, epiduck, refused, save, total


def written(tmp_path, text, name="covid.csv", encoding="utf-8"):
    (tmp_path / name).write_text(text.lstrip("\n"), encoding)
    return tmp_path / name


@pytest.mark.parametrize(
    ("file", "options", "layout", "region", "disease", "cases"),
    [
        ("wcota_cases-brazil-states.csv.gz", [], "wcota", "BR-SP", "covid19", 5_363_464),
        ("ms_arquivo_geral.csv", [], "Ministry", "BR-SP", "covid19", 32_187),
        ("owid-covid-data.csv.gz", [], "Our World", "BR", "covid19", 614_941),
        ("infodengue_sao_paulo.csv", ["--region", "3550308"], "InfoDengue", "BR-SP-3550308", "dengue", 778_223),
        ("tabnet_datasus_dengue_sc_2023.csv", [], "TabNet", "BR-SC-4209102", "dengue", 44_115),
        ("tabnet_datasus_dengue_br_2025_weeks_in_rows.csv", [], "TabNet", "BR", "dengue", 1_663_284),
    ],
)
def test_a_real_file_gives_its_total_and_reaches_a_forecast(
    shared, home, file, options, layout, region, disease, cases
):
    assert layout in home.run("ingest", "csv", shared / "others" / file, *options).err
    assert home.value(f"select cases_total from region_summary where region_id = '{region}'") == cases
    assert home.rows("select distinct disease from region_summary") == [(disease,)]
    assert home.rows("select name from regions where level = 'other' and region_id <> 'WORLD'") == []
    home.ok("forecast", "--region", region, "--method", "ensemble")
    is_late = "weeks_in_rows" in file  # it ends in 8,808, 2,237 and 9 cases
    made = "select p_rising is null, forecast_flag = 'late' is true from region_summary where forecast_cases >= 0"
    assert home.rows(made) == [(is_late, is_late)]


def test_dengue_gets_an_rt_and_no_sir_fit(shared, home):
    home.ok("ingest", "csv", shared / "others/infodengue_sao_paulo.csv", "--region", "BR-SP-3550308")
    home.ok("estimate")
    home.ok("report")
    towns = home.rows("select region_id, rt < 1, trend from region_summary where level not like 'health%'")
    assert towns == [("BR-SP-3550308", True, "falling")]
    reasons = dict(home.rows("select method, reason from fits where reason is not null"))
    assert set(reasons) == {"sir_tv", "sird", "asir", "sir_wave"} and all(
        "mosquito" in text for text in reasons.values()
    )


PANEL = """
regiao;estado;municipio;coduf;codmun;data;semanaEpi;populacaoTCU2019;casosAcumulado;casosNovos;obitosAcumulado
Brasil;;;76;;2021-03-13;10;210147125;100;100;9
Norte;RO;;11;;2021-03-13;10;1777225;60;60;5
Norte;RO;;11;110000;2021-03-13;10;;7;7;0
Norte;RO;Ariquemes;11;110002;2021-03-13;10;107863(1);40;40;3
"""
CITIES = """
date,country,state,city,ibgeID,newDeaths,deaths,newCases,totalCases
2021-03-13,Brazil,RO,Ariquemes/RO,1100023,0,3,40,40
2021-03-13,Brazil,RO,CASO SEM LOCALIZAÇÃO DEFINIDA/RO,11,0,0,7,7
2021-03-13,Brazil,TOTAL,TOTAL,0,0,3,47,47
"""
HUB = """
target_end_date,location,target,observation
2025-01-04,35,wk inc flu hosp,12
2025-01-04,US,wk inc flu hosp,90
2025-01-04,35,wk inc flu prop ed visits,0.02
"""
TABNET = """
CHIKUNGUNYA - Notificações registradas no Sistema de Informação de Agravos de Notificação - Brasil
Casos Prováveis por UF de residência e Semana epidem. 1º Sintomas(s)
Período:2024
"UF de residência";"Em Branco/ign";"Semana 01";"Semana 03";"Total"
"Região Sul";-;5;1.002;1.007
".. 42 Santa Catarina";-;5;1.002;1.007
"Ignorado/exterior";1;2;-;3
"Total";1;7;1.002;1.010
 Fonte: Ministério da Saúde/SVSA; Sinan Net"""
BY_YEAR = """
DENGUE - Notificações - Paraná
Casos Prováveis por Semana epidem. 1º Sintomas(s) e Ano 1º Sintoma(s)
Período:2023-2024
"Semana epidem. 1º Sintomas(s)";"2023";"2024";"Total"
"Semana 01";3;10;13
"Semana 52";4;-;4
"Total";7;10;17
"""


@pytest.mark.parametrize(
    ("text", "disease", "totals"),
    [
        (PANEL, "covid19", {"BR": 100, "BR-RO": 60, "BR-RO-1100023": 40}),
        (CITIES, "covid19", {"BR": 47, "BR-RO": 47, "BR-RO-1100023": 40}),
        (HUB, "influenza", {"US": 90, "US-NM": 12}),
        (TABNET, "chikungunya", {"BR": 1009, "BR-SC": 1007}),
        (BY_YEAR, "dengue", {"BR": 17, "BR-PR": 17}),
        ("date,region,cases\n2021-03-13,A,1\n2021-03-13,B,2\n2021-03-13,Total,3\n", "covid19", {"A": 1, "B": 2}),
    ],
    ids=["panel", "wcota", "hubverse", "tabnet", "tabnet by year", "a total row"],
)
def test_totals_and_unplaced_rows_are_counted_once_and_are_no_places(tmp_path, text, disease, totals):
    counts = checked("csv", written(tmp_path, text, encoding="cp1252"))
    assert {region: total(counts, region, disease=disease) for region in set(counts.region_id)} == totals


def test_tabnet_fills_empty_weeks_and_refuses_what_it_cannot_date(tmp_path):
    counts = checked("csv", written(tmp_path, TABNET)).query("region_id == 'BR-SC'")
    assert list(zip(counts.date, counts.daily, strict=True)) == [
        ("2024-01-06", 5),
        ("2024-01-13", 0),
        ("2024-01-20", 1002),
    ]
    assert "sum over years" in refused("csv", written(tmp_path, TABNET.replace("Período:2024", "Período:2023-2024")))
    assert "add up" in refused("csv", written(tmp_path, BY_YEAR.replace('"Semana 52";4;-;4\n', "")))
    assert "only in part" in epiduck("check", "csv", written(tmp_path, CITIES)).err


def test_the_command_that_an_error_suggests_works(tmp_path):
    path = written(tmp_path, "report_date,state,confirmed_total,deaths\n2021-03-13,SP,5,0\n2021-03-14,SP,9,1\n")
    message = refused("csv", path)
    assert "report_date, state, confirmed_total, deaths" in message
    assert total(checked(*shlex.split(message.split("This may work: ")[1])[2:]), "BR-SP") == 9


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("date", ["202401", "202402", "202420"], []),
        ("ano,semana", ["2024,1", "2024,2", "2024,20"], []),
        ("week_start", ["2023-12-31", "2024-01-07", "2024-05-12"], []),
        ("inicio", ["2023-12-31", "2024-01-07", "2024-05-12"], ["--column", "date=inicio"]),
        ("wk", ["2023-12-31", "2024-01-07", "2024-05-12"], ["--column", "date=wk", "--weeks-dated", "first"]),
    ],
)
def test_weeks_land_on_their_saturday(tmp_path, header, cells, options):
    path = written(tmp_path, f"{header},cases\n" + "".join(f"{cell},3\n" for cell in cells))
    assert checked("csv", path, "--region", "DE", *options).date.tolist() == ["2024-01-06", "2024-01-13", "2024-05-18"]
    if "--weeks-dated" in options:
        assert "--weeks-dated" in refused("csv", path, "--region", "DE", *options[:2])


def test_running_totals_are_not_summed_without_a_word(tmp_path):
    totals = np.random.default_rng(0).poisson(5, 60).cumsum()
    path = save(
        pd.DataFrame({"date": pd.date_range("2021-01-01", periods=60), "region": "DE", "cases": totals}),
        tmp_path / "covid.csv",
    )
    assert "--column cumulative_cases=cases" in refused("csv", path)
    assert total(checked("csv", path, "--column", "cumulative_cases=cases"), "DE") == totals[-1]
    assert total(checked("csv", path, "--column", "new_cases=cases"), "DE") == totals.sum()


@pytest.mark.parametrize(("encoding", "name"), [("gbk", "北京"), ("shift_jis", "東京都"), ("cp1251", "Уфа")])
def test_a_stated_encoding_wins(tmp_path, encoding, name):
    path = written(tmp_path, f"date,region,cases\n2021-03-13,{name},1\n", encoding=encoding)
    assert checked("csv", path, "--encoding", encoding).region_id.tolist() == [name]


@pytest.mark.parametrize(("places", "region"), [(("530010",), "BR-DF"), (("Vila-Nova", "Centro"), "Vila-Nova")])
def test_any_list_of_cases_is_counted_and_nowcast_and_keeps_no_person(home, tmp_path, places, region):
    rows = case_list([30] * len(places), pd.Timestamp("2021-05-31"), towns=places).assign(
        nome="Pessoa Simulada", idade=4070
    )
    mapped = ("date=DT_SIN_PRI", "region=CO_MUN_RES", "entry_date=DT_DIGITA", "age=idade")
    options = [word for pair in mapped for word in ("--column", pair)]
    home.ok("ingest", "csv", save(rows, tmp_path / "list_2021-05-31.csv"), *options, "--disease", "dengue")
    home.ok("forecast", "--method", "nowcast")
    own = f"region_id = '{region}'"
    assert home.rows(f"select age_group, cases_total from summary_by_age where {own}") == [
        ("65+", (places[0] == rows.CO_MUN_RES).sum())
    ]
    assert home.value(f"select value from forecasts where {own} and horizon = 0 and quantile = 0.5") == pytest.approx(
        210, rel=0.25
    )
    assert b"Pessoa Simulada" not in home.home.warehouse.read_bytes()


def test_counts_whose_column_was_not_named_are_not_taken_for_a_list(tmp_path):
    path = written(tmp_path, "dia,region,n\n2021-03-13,DE,50\n2021-03-14,DE,70\n")
    assert "--line-list" in refused("csv", path, "--column", "date=dia")


def test_a_dataset_in_the_settings_is_refreshed_with_each_new_file(home):
    home.configure(
        "sources = []\n[report]\nenabled = false\n"
        '[datasets.mine]\npath = "in/*.csv"\nregion = "DE"\ndisease = "covid19"\ncolumns = { cases = "n" }'
    )
    for day in ("2021-03-14", "2021-03-15"):
        days = pd.date_range("2021-03-12", day, inclusive="left")
        save(pd.DataFrame({"date": days, "n": 5}), home.root / f"in/mine_{day}.csv")
        home.ok("refresh")
    assert home.rows("select source, releases, cases_total from sources join region_summary using (source)") == [
        ("mine", 2, 15)
    ]
