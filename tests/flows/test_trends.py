"""Trend calls and incidents, through the commands."""

import pandas as pd
import pytest
from harness import Warehouse, save, simulated


def test_each_simulated_incident_gets_a_right_trend_and_forecast(shared, direct, tmp_path):
    expected = pd.read_csv(shared / "incidents/expected.csv")
    for (file, source, as_of), rows in expected.groupby(["file", "source", "as_of"]):
        home = Warehouse(tmp_path / file)
        home.ok(
            "ingest",
            source,
            shared / "incidents" / file,
            "--as-of",
            as_of,
            *["--disease", "covid19"] * (source == "csv"),
        )
        home.ok("estimate", "--method", "kalman")
        home.ok("forecast", "--method", "ensemble")
        found = rows.merge(home.frame("select *, region_id as region from region_summary"), on=["disease", "region"])
        assert len(found) == len(rows)
        for row in found.itertuples():
            assert row.trend in row.right_trends.split(), (file, row.region)
            is_close = abs(row.forecast_cases / row.true_next_week - 1) <= (0.35 if "real" in row.region else 0.25)
            is_held = pd.notna(row.forecast_flag) and row.forecast_lower <= row.true_next_week <= row.forecast_upper
            assert is_close or is_held, (file, row.region, row.forecast_cases)
    kinds = dict(Warehouse(tmp_path / "totals.csv").rows("select region_id, kind from incidents"))
    assert {"flat", "real rise", "real fall"}.isdisjoint(kinds) and len(kinds) == 10
    assert (kinds["dump over three days"], kinds["total zero on the last day"]) == ("dump", "mistyped_total")
    assert ("entry_halt",) in Warehouse(tmp_path / "srag_entry_outage.csv").rows("select kind from incidents")
    assert ("revised_down",) in Warehouse(tmp_path / "revised_down.csv").rows("select kind from incidents")


def test_backtested_calls_carry_their_outcome_and_weights(home, tmp_path):
    rows = simulated(("DE", "FR"), 150)
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"))
    home.ok("backtest", "--method", "ensemble", "--start", "2021-03-01")
    calls = home.frame("from backtest_trends where region_id = 'DE' order by origin_date").set_index("origin_date")
    days = rows[rows.region == "DE"].set_index("date").cases
    call = calls.loc["2021-04-05"]
    assert (call.cases_before, call.cases_after) == (
        days["2021-03-21":"2021-04-03"].sum(),
        days["2021-04-04":"2021-04-17"].sum(),
    )
    assert pd.isna(calls.did_rise.iloc[-1]) and calls.is_right.dropna().mean() > 0.8
    assert (calls.p_rising[calls.trend == "rising"] >= 0.75).all() and (
        calls.p_rising[calls.trend == "falling"] <= 0.25
    ).all()
    totals = home.frame("select sum(weight) as total from ensemble_weights group by region_id, origin_date, measure")
    assert len(totals) > 20 and totals.total.to_numpy() == pytest.approx(1, abs=0.001)


@pytest.mark.xdist_group("published")
def test_the_outage_of_december_2021_is_no_reliable_collapse(published):
    december = (
        "source = 'brasilio' and date between '2021-12-11' and '2021-12-31' and method = 'kalman' and is_reliable"
    )
    assert published.value(f"select quantile_cont(rt, 0.02) from rt where {december}") > 0.6
    outages = "kind = 'outage' and start_date between '2021-12-08' and '2021-12-18'"
    assert (
        published.value(f"select count(distinct region_id) from incidents where source = 'brasilio' and {outages}") >= 8
    )
