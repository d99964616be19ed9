"""SRAG's viruses, from simulated rows."""

import json

import pandas as pd
import pytest
from harness import checked, save, total

from epiduck.core.days import to_date
from epiduck.sources.registry import read_files

COLUMNS = "CLASSI_FIN PCR_RESUL RES_AN POS_PCRFLU TP_FLU_PCR POS_AN_FLU TP_FLU_AN PCR_SARS2 AN_SARS2 PCR_VSR AN_VSR"
COLUMNS += " PCR_RINO PCR_METAP PCR_ADENO AN_ADENO UTI DT_PCR DT_RES_AN DT_ENCERRA DT_ENTUTI"


def listed(tmp_path, *cases):
    usual = dict.fromkeys(COLUMNS.split(), "") | {"DT_SIN_PRI": "2024-05-06", "DT_DIGITA": "2024-05-07"}
    usual |= {"CO_MUN_RES": 530010, "NU_IDADE_N": 1, "TP_IDADE": 3}
    return save(pd.DataFrame([usual | case for case in cases]), tmp_path / "INFLUD24-03-06-2024.csv")


def totals(path, measure="cases"):
    rows = checked("srag", path).query("region_id == 'BR-DF' and measure == @measure")
    return {disease: count for disease, count in rows.groupby("disease").daily.sum().items() if count}


def test_each_right_total_of_the_shared_file(shared):
    right = json.loads((shared / "faults/expected.json").read_text())["sivep_viruses.csv"]
    counts = checked("srag", shared / "faults/sivep_viruses.csv")
    del right["aged 0-1"]
    assert {disease: total(counts, "BR", disease=disease) for disease in right} == right


def test_an_open_case_counts_for_each_virus_that_a_test_found(tmp_path):
    path = listed(
        tmp_path,
        {"POS_PCRFLU": 1, "TP_FLU_PCR": 1, "PCR_RINO": 1},
        {"POS_AN_FLU": 1, "TP_FLU_AN": 2},
        {"POS_PCRFLU": 2, "AN_SARS2": 1, "AN_ADENO": 1},
        {"CLASSI_FIN": 5},
        {"CLASSI_FIN": 1, "POS_PCRFLU": 2, "PCR_METAP": 1},
    )
    singles = dict.fromkeys(("influenza_a", "influenza_b", "rhinovirus", "adenovirus", "metapneumovirus"), 1)
    assert totals(path) == {"sari": 5, "influenza": 2, "covid19": 2} | singles


def test_a_result_is_awaited_until_a_pcr_answers_or_a_virus_is_found(tmp_path):
    results = [(5, ""), (5, 2), ("", 5), (2, 5), (1, 5), (4, 4), (5, 1)]
    path = listed(tmp_path, *({"PCR_RESUL": pcr, "RES_AN": antigen} for pcr, antigen in results))
    assert (totals(path, "awaited"), totals(path, "positives")) == ({"sari": 3}, {"sari": 2})


def test_a_file_with_some_viruses_columns_gives_no_positives(tmp_path):
    path = listed(tmp_path, {"PCR_VSR": 1}, {"CLASSI_FIN": 5})
    assert totals(path, "positives") == {"sari": 2}
    save(pd.read_csv(path).drop(columns="PCR_RINO"), path)
    assert totals(path, "positives") == {}


def test_a_state_without_an_icu_admission_has_zero(home, tmp_path):
    days = pd.date_range("2024-01-01", "2024-05-25").strftime("%Y-%m-%d")
    towns = {530010: 1, 140010: 2}
    cases = [{"DT_SIN_PRI": d, "DT_DIGITA": d, "CO_MUN_RES": t, "UTI": icu} for d in days for t, icu in towns.items()]
    home.ok("ingest", "srag", listed(tmp_path, *cases))
    query = "select icu_8w > 0 from region_summary where level = 'municipality' order by region_id"
    assert home.rows(query) == [(True,), (False,)]


def test_icu_admissions_are_dated_by_admission_or_else_by_onset(tmp_path):
    path = listed(tmp_path, {"UTI": 1, "DT_ENTUTI": "2024-05-07"}, {"UTI": 1}, {"UTI": 2}, {"UTI": 9})
    days = checked("srag", path).query("region_id == 'BR-DF' and measure == 'icu' and daily > 0")
    assert days[["date", "daily"]].to_numpy().tolist() == [["2024-05-06", 1], ["2024-05-07", 1]]


def test_a_virus_is_known_from_the_test_that_found_it(tmp_path):
    days = {"DT_RES_AN": "2024-05-08", "DT_PCR": "2024-05-17"}
    path = listed(tmp_path, days | {"RES_AN": 2, "PCR_VSR": 1}, days | {"AN_SARS2": 1, "PCR_SARS2": 1})
    (release,) = read_files("srag", [path])
    rows = release.counts.query("region_id == 'BR-DF' and measure == 'cases'")
    known = {row.disease: str(to_date(row.entered)) for row in rows.itertuples() if row.disease.isalnum()}
    assert known == {"sari": "2024-05-07", "rsv": "2024-05-17", "covid19": "2024-05-08"}


def test_shares_are_of_each_ages_positives(home, tmp_path):
    infant, elder = {"PCR_RESUL": 1}, {"PCR_RESUL": 1, "NU_IDADE_N": 80}
    cases = [infant | {"PCR_RINO": 1}] * 3 + [infant | {"PCR_VSR": 1, "PCR_RINO": 1}, elder | {"PCR_SARS2": 1}]
    ends = [{"DT_SIN_PRI": day, "DT_DIGITA": day} for day in ("2024-01-02", "2024-05-25")]
    home.ok("ingest", "srag", listed(tmp_path, *cases, {"PCR_RESUL": 5}, {"PCR_RESUL": 2}, *ends))
    where = "where region_id = 'BR-DF' and share_of_positives > 0"
    shares = dict(home.rows(f"select disease, share_of_positives from region_summary {where}"))
    assert shares == pytest.approx({"rhinovirus": 0.8, "rsv": 0.2, "covid19": 0.2})
    by_age = home.rows(f"select age_group, disease, share_of_positives from summary_by_age {where} order by all")
    assert by_age == [("0-1", "rhinovirus", 1), ("0-1", "rsv", 0.25), ("65+", "covid19", 1)]
    tests = "select positives_4w, awaited_4w, icu_8w from region_summary where region_id = 'BR-DF' and disease = 'sari'"
    assert home.rows(tests) == [(5, 1, None)]


@pytest.mark.parametrize(("open_positives", "known"), [(9, "2024-05-08"), (0, "2024-05-24")])
def test_a_virus_is_dated_by_closing_only_if_far_fewer_of_its_rows_are_open(tmp_path, open_positives, known):
    def hundred(tests, still_open):
        return [tests | {"DT_ENCERRA": "" if k < still_open else "2024-05-24"} for k in range(100)]

    positives = hundred({"PCR_RINO": 1, "DT_PCR": "2024-05-08"}, open_positives)
    (release,) = read_files("srag", [listed(tmp_path, *positives, *hundred({}, 13), *hundred({}, 20))])
    rows = release.counts.query("region_id == 'BR-DF' and measure == 'cases' and disease == 'rhinovirus'")
    assert {str(to_date(day)) for day in rows.entered} == {known}
