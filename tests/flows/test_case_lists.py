"""The live job on simulated case lists: when things became known, where a list ends, and what a week costs."""

import numpy as np
import pandas as pd
import pytest
from harness import case_list, checked, save, total

from epiduck.sources import registry
from epiduck.sources.built_in import every_town

RELEASED = "2021-05-31"
QUICK = "[backtest]\ndays = 0\n[report]\nenabled = false\n"
LAST_WEEK = (
    "select value from forecasts where method = 'nowcast' and horizon = 0 and quantile = 0.5 and measure = 'cases'"
)
INFLUENZA = "disease = 'influenza' and region_id = 'BR-DF'"


def refreshed(home, folder, rows, stamp=RELEASED):
    home.configure(QUICK)
    save(rows, folder / stamp / f"srag/INFLUD21_{stamp}.csv")
    return home.ok("refresh", "--from", folder / stamp)


@pytest.mark.parametrize("named_by", ["closing", "test"])
def test_a_virus_is_nowcast_from_when_it_became_known(home, tmp_path, named_by):
    rows = case_list(60, RELEASED)
    if named_by == "test":
        tested = rows.DT_DIGITA + pd.to_timedelta(np.random.default_rng(1).poisson(4, len(rows)), "D")
        tested = tested.where(tested < RELEASED)
        rows = rows.assign(DT_PCR=tested, CLASSI_FIN=np.where(tested.notna(), "1", ""))
    refreshed(home, tmp_path, rows)
    assert home.value(f"{LAST_WEEK} and {INFLUENZA}") == pytest.approx(420, rel=0.25)
    interval = "method = 'nowcast' and horizon = 0 and quantile in (0.025, 0.975) order by quantile"
    (lower,), (upper,) = home.rows(f"select value from forecasts where {INFLUENZA} and {interval}")
    assert lower <= 420 <= upper
    ((reported, trend),) = home.rows(f"select cases_last_week, trend from region_summary where {INFLUENZA}")
    assert reported < 60 and trend in ("stable", "unclear")


def test_what_has_no_such_dates_is_flagged_until_releases_show_the_delay(home, tmp_path):
    for number, day in enumerate(("2021-05-10", "2021-05-17", "2021-05-24")):
        rows = case_list(60, day)
        rows = rows.assign(EVOLUCAO=np.where(rows.DT_ENCERRA.notna(), "2", ""), DT_EVOLUCA=rows.DT_SIN_PRI)
        refreshed(home, tmp_path, rows.drop(columns="DT_ENCERRA"), day)
        flagged = "select distinct disease, measure from forecasts where flag = 'uncorrected_delay' order by all"
        if number == 0:
            assert home.rows(flagged) == [("influenza", "cases"), ("influenza", "deaths"), ("sari", "deaths")]
            assert home.value(f"select trend from region_summary where {INFLUENZA}") == "unclear"
    assert not home.rows(flagged)
    assert home.value(f"{LAST_WEEK} and {INFLUENZA}") == pytest.approx(420, rel=0.25)


@pytest.mark.parametrize(
    ("rates", "drawn", "as_of", "last_date"),
    [
        ([9] * 50 + [2] * 10 + [0] * 90, RELEASED, RELEASED, "2021-05-30"),  # the outbreak is over
        ([9] * 63 + [0] * 87, RELEASED, RELEASED, "2021-03-06"),  # no outbreak ends so: it is an export of some weeks
        ([9] * 150, "2021-03-15", RELEASED, "2021-03-14"),  # an old copy, cut off in full flow
        ([9] * 150, "2021-03-15", None, "2021-03-14"),  # the same, ingested today
    ],
)
def test_a_list_has_zeros_up_to_its_release_only_if_it_was_still_kept(home, tmp_path, rates, drawn, as_of, last_date):
    dated = ["--as-of", as_of] if as_of else []
    home.ok("ingest", "srag", save(case_list(rates, drawn), tmp_path / "list.csv"), *dated)
    home.ok("forecast", "--method", "ensemble", "--disease", "sari")
    assert str(home.value("select max(date) from observations")) == last_date
    summary = "select last_date::varchar, forecast_cases from region_summary where disease = 'sari' and level = 'state'"
    assert home.rows(summary) == [(last_date, pytest.approx(0 if 2 in rates else 63, rel=0.3, abs=1))]


def test_an_onset_after_the_release_is_a_slip(home, tmp_path):
    rows = case_list(9, RELEASED).reset_index(drop=True)
    rows.loc[:2, "DT_SIN_PRI"] = pd.to_datetime(["2021-06-01", "2021-06-02", "2021-11-05"])
    home.ok("ingest", "srag", save(rows, tmp_path / "list.csv"), "--as-of", RELEASED)
    assert home.rows("select line from rejected_rows where reason like '%after the release%' order by 1") == [
        (3,),
        (4,),
    ]
    assert home.rows("select line from rejected_rows where reason like '%newest entry%'") == [(2,)]
    assert str(home.value("select max(last_date) from region_summary")) == "2021-05-30"


def test_a_code_that_is_no_municipalitys_counts_for_its_state(home, tmp_path):
    path = save(case_list([1, 1, 1], RELEASED, towns=("431490", "439999", "431491")), tmp_path / "list.csv")
    counts = checked("srag", path, "--home", home.root)
    assert set(counts.region_id) == {"BR", "BR-RS", "BR-RS-4314902"}
    assert total(counts, "BR-RS", disease="sari") == len(pd.read_csv(path))
    founded = pd.DataFrame({"city_ibge_code": [431491], "population": 9})
    home.ok("ingest", "population", save(founded, tmp_path / "p.csv"))
    assert "BR-RS-4314910" in set(checked("srag", path, "--home", home.root).region_id)

    own = pd.DataFrame({"date": "2021-03-01", "region": ["431490", "439999"], "cases": [5, 2]})
    counts = checked("csv", save(own, tmp_path / "covid.csv"))
    assert dict(zip(counts.region_id, counts.daily, strict=True)) == {"BR": 7, "BR-RS": 7, "BR-RS-4314902": 5}


def test_thin_towns_get_a_forecast_and_few_fits_and_a_week_stores_little(home, tmp_path):
    towns, rates = [key[6:12] for key in every_town() if key[3:5] == "RS"][:120], [30] + [0.15] * 118 + [0]
    rates = np.array(rates)[:, None] * np.ones(710)
    rates[-1, :20] = 1
    for day in ("2022-11-28", "2022-12-05"):
        refreshed(home, tmp_path, case_list(rates, day, 710, towns=towns), day)
    town = "region_id like 'BR-RS-43%'"
    assert home.value(f"select count(forecast_cases) from region_summary where disease = 'sari' and {town}") == 120
    assert home.value(f"select count(distinct region_id) from sird_daily join fits using (region_id) where {town}") <= 1
    reason = "select reason from fits where disease = 'sari' and method = 'cori' and region_id like 'BR-RS-{}_'"
    assert "thin.weekly_cases" in home.value(reason.format(towns[1])) and "dormant" in home.value(
        reason.format(towns[-1])
    )
    whole = f"from forecasts where flag = 'thin' and target = 'week' and horizon = 2 and {town}"
    assert home.value(f"select bool_and(value = round(value)) {whole}")
    assert home.value(f"select median(value) {whole} and quantile = 0.5 and disease = 'sari'") == 1

    shown = home.value("select count(*) from rt where method = 'cori'")
    added = """select count(*) from store.rt_days where block_id > (select max(block_id) from store.blocks
        join store.results using (result_id) where run_id = 1) and block_id in (select block_id from store.blocks
        join store.results using (result_id) where method = 'cori')"""
    assert 0 < home.value(added) < 0.6 * shown, "the settled months are not stored again"
    thin = home.value(f"select region_id from regions where region_id like 'BR-RS-{towns[1]}_'")
    home.ok("estimate", "--region", thin, "--set", "cori.window=28")
    assert "thin" not in str(home.value(reason.format(towns[1])))


def test_settled_years_are_not_read_again(home, tmp_path, monkeypatch):
    def year(number, stamp, rows=40):
        days = pd.date_range(f"20{number}-03-01", periods=rows)
        frame = pd.DataFrame({"DT_SIN_PRI": days, "SG_UF": "RS"})
        return save(frame, tmp_path / f"INFLUD{number}-{stamp}.csv")

    old = [year(number, "01-06-2022") for number in (19, 20, 21)]
    home.ok("ingest", "srag", *old, year(22, "01-06-2022"))
    opened, read_tables = [], registry.read_tables
    monkeypatch.setattr(registry, "read_tables", lambda path, *rest: opened.append(path) or read_tables(path, *rest))
    home.ok("ingest", "srag", *old, year(22, "08-06-2022", 45))
    assert [path.name[:8] for path in opened] == ["INFLUD21", "INFLUD22"]
    assert home.value("select sum(daily) from observations where region_id = 'BR-RS'") == 165
