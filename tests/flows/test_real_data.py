"""The figures that the docs quote for the methods, through the ordinary commands."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
from harness import ROOT, Warehouse

from epiduck.papers.batista import PLACES
from epiduck.papers.marinov import PLACES as COUNTRIES

on_published = pytest.mark.xdist_group("published")


@on_published
def test_published_totals(published):
    rows = published.rows(
        "select source, disease, region_id, measure, arg_max(cumulative, date) from observations group by all"
    )
    totals = {" ".join(row[:4]): row[4] for row in rows}
    expected = {
        "ses_rs covid19 BR-RS cases": 10_398,
        "ses_rs covid19 BR-RS deaths": 258,
        "ses_rs covid19 BR-RS-4314902 cases": 778,
        "brasilio covid19 BR cases": 29_849_740,
        "brasilio covid19 BR deaths": 659_159,
        "brasilio covid19 BR-RS cases": 2_263_880,
        "brasilio covid19 BR-RS deaths": 38_985,
        "hdx covid19 BR cases": 37_076_053,
        "hdx covid19 BR deaths": 699_276,
        "hdx covid19 CA cases": 4_617_095,
        "hdx covid19 KR cases": 30_615_522,
        "hdx covid19 NA cases": 171_156,
        "srag sari BR-MG-3106200 cases": 65_404,
        "srag covid19 BR-MG-3106200 cases": 31_641,
    }
    assert {key: totals[key] for key in expected} == expected
    assert sum(key.startswith("ses_rs covid19 BR-RS-43") and key.endswith("cases") for key in totals) == 306


@on_published
def test_published_results_are_sound(published):
    assert not published.rows("from fits where status = 'failed'")
    assert published.value("select count(distinct (region_id, method)) from rt where source = 'brasilio'") == 28 * 5
    assert (
        published.value("select count(distinct (region_id, method)) from rt where region_id in ('DE', 'WORLD')") == 10
    )
    assert not published.rows("from rt where not isfinite(rt) or rt < 0 or (is_reliable and rt > 10)")
    assert not published.rows("from region_summary where forecast_cases is null")
    errors = published.frame(
        """select source, region_id, sqrt(avg((fitted - observed) ** 2)) / avg(observed) as nrmse from fitted
        where method = 'sird' and (source = 'brasilio' or region_id in ('BR', 'DE'))
        group by source, region_id, measure"""
    )
    assert len(errors) == 60 and errors.nrmse.max() <= 0.02
    assert errors[errors.region_id.isin(["BR", "DE", "BR-PB"])].nrmse.max() <= 0.01


@on_published
def test_asir_matches_the_reference_table(published):
    expected = {
        7: [1.198, 1.050, 0.886, 0.597, 4.081],
        10: [1.284, 1.120, 0.856, 0.611, 2.740],
        14: [1.194, 1.025, 0.903, 0.597, 2.677],
    }
    regions = [region for region, _, _ in COUNTRIES.values()][1:]
    for window, values in expected.items():
        chosen = [word for region in regions for word in ("--region", region)]
        published.ok(
            "estimate", "--source", "hdx", "--method", "asir", "--raw", "--set", f"asir.window={window}", *chosen
        )
        found = dict(
            published.rows("select region_id, rt from asir_daily where source = 'hdx' and date = '2021-03-11'")
        )
        assert [found[region] for region in regions] == pytest.approx(values, rel=0.01)


def test_sir_tv_and_cori_on_770_days(shared, home):
    home.ok("ingest", "csv", shared / "series/rs_770_days.csv", "--disease", "covid19")
    for period, error, limit in (
        (1, "max(abs(e))", 0.01),
        (7, "sqrt(avg(e * e))", 3190),
        (30, "sqrt(avg(e * e))", 6110),
    ):
        home.ok("estimate", "--raw", "--set", f"sir_tv.period={period}")
        assert (
            home.value(f"select {error} from (select fitted - observed as e from fitted where method = 'sir_tv')")
            < limit
        )
    ours = home.frame("select rt, rt_lower, rt_upper from rt where method = 'cori' order by date")
    np.testing.assert_allclose(ours, pd.read_csv(shared / "reference/epiestim_rs_770_days.csv", index_col=0), rtol=1e-6)


def test_sird_matches_the_authors_kappa(shared, home):
    home.ok("ingest", "hdx", *(shared / "layouts/hdx/narrow_2021-09-05").iterdir())
    home.ok("ingest", "brasilio", shared / "published/brasilio/caso_full.csv")
    theirs = pd.read_csv(shared / "reference/sird_kappa.csv")
    for place in PLACES[:3]:
        values = {"mode": "paper", "start": place.days.start}
        values |= {name: getattr(place, name) for name in ("cutoff", "population", "birth_rate", "death_rate")}
        settings = [word for name, value in values.items() for word in ("--set", f"sird.{name}={value}")]
        chosen = ("--source", place.data.reader, "--region", place.region, "--until", place.days.stop)
        home.ok("estimate", "--method", "sird", "--raw", *chosen, *settings)
    both = theirs.merge(home.frame("select region_id, date::varchar as date, kappa as ours from sird_daily"))
    assert len(both) == len(theirs) and (both.kappa - both.ours).abs().max() < 1e-5


def test_campina_grande_and_the_2024_wave(shared, home):
    home.ok("ingest", "csv", shared / "series/campina_grande.csv", "--disease", "covid19")
    home.ok("ingest", "csv", shared / "series/srag_notified_2024.csv", "--name", "wave")
    home.ok("estimate", "--set", "sir_wave.waves=one")
    assert (
        home.value(
            "select greatest(nrmse, (details ->> 'nrmse_deaths')::double) from fits"
            " where source = 'csv' and method = 'sird'"
        )
        <= 0.01
    )
    assert home.value("select refined_mse from sir_waves where source = 'wave'") < 40_000


@pytest.fixture
def accuracy(shared):
    spec = importlib.util.spec_from_file_location("accuracy", ROOT / "benchmarks/accuracy.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.epiduck = lambda home, *arguments: Warehouse(home).ok(*arguments)  # Spares a process for each command.
    return module


def test_the_ensemble_beats_the_european_hub(accuracy, home):
    table = accuracy.europe(home.root)
    assert accuracy.overall(table.vs_reference) <= 0.82 and table.vs_reference.max() <= 1.08
    assert 0.92 <= table.cover_95.mean() <= 0.98 and 0.45 <= table.cover_50.mean() <= 0.58


def test_the_nowcast_and_rts_interval_on_real_srag_releases(accuracy, home):
    table = accuracy.srag(home.root)
    assert accuracy.overall(table.vs_baseline) <= 0.21 and table.cover_95.mean() >= 0.88
    coverage = accuracy.live_rt(home.root)
    assert coverage.n.min() > 500 and 0.9 <= coverage.share.cori <= 0.98
    # `kalman` aims at the true Rt, which is further off than its own settled estimate. So its width is what is bounded.
    assert coverage.share.kalman >= 0.9 and coverage.width.kalman <= 1.25 * coverage.width.cori


def test_the_ensemble_on_brazils_states(accuracy, home):
    table = accuracy.brazil(home.root)
    assert accuracy.overall(table.vs_baseline) <= 0.80 and table.vs_baseline.max() <= 1
    assert_calls_are_right(accuracy.trend_calls(home.root))
    omicron = "origin_date = '2022-01-10' and trend = 'rising' and region_id <> 'BR'"
    assert home.value(f"select count(*) from backtest_trends where {omicron}") >= 14


def test_the_ensemble_beats_the_influenza_hub(accuracy, home):
    table = accuracy.us_flu(home.root)
    assert accuracy.overall(table.vs_reference) <= 0.97 and 0.9 <= table.cover_95.mean() <= 0.98
    assert_calls_are_right(accuracy.trend_calls(home.root))
    assert home.rows("select name, level, parent_id from regions where region_id = 'US-CA'") == [
        ("California", "state", "US")
    ]


def assert_calls_are_right(calls):
    called = calls.loc[["rising", "falling"]]
    assert called.right.min() >= 0.8 and called.share.sum() >= 0.3


def test_the_ensemble_on_one_series_alone(accuracy, home):
    errors = accuracy.one_series(home.root)
    assert errors.ensemble[7] < 0.95 and errors.ensemble[14] < 1.90
    assert (errors.baseline[7], errors.baseline[14]) == pytest.approx((1.02, 2.05), abs=0.01)
