"""Nothing published after an origin, or dated from it on, reaches its forecast."""

import numpy as np
import pandas as pd
import pytest
from harness import Warehouse, save, simulated

from epiduck.methods.registry import FORECASTERS

pytestmark = pytest.mark.usefixtures("direct")

FORECASTS = (
    "select method, region_id, measure, target, origin_date, target_date, quantile, value from backtest_forecasts"
)


CALLS = "select region_id, origin_date, p_rising, trend from backtest_trends"


def with_delays(rows, as_of):
    """Simulated counts as a release of that day would have them, with the latest days mostly still to come."""
    known = rows[rows.date < as_of]
    share = 1 - np.exp(-(as_of - known.date).dt.days / 8)
    return known.assign(as_of=as_of, cases=(known.cases * share).astype(int), deaths=(known.deaths * share).astype(int))


def test_later_releases_leave_every_methods_earlier_forecasts_unchanged(tmp_path):
    days = pd.date_range("2023-08-28", periods=14, freq="7D")  # outside the pandemic, so that `seasonal` runs too
    rows = simulated(("DE", "FR", "IT"), 380, start="2023-01-01")
    early = pd.concat(with_delays(rows, day) for day in days[:11])
    revised = simulated(("DE", "AT", "FR", "IT"), 380, seed=1, population=3_000_000, start="2023-01-01")
    late = pd.concat(with_delays(revised, day) for day in days[11:])
    made = []
    for name, releases in (("early", early), ("all", pd.concat([late, early]))):
        home = Warehouse(tmp_path / name)
        home.ok("ingest", "csv", save(releases, tmp_path / f"{name}.csv"), "--disease", "covid19")
        home.ok("backtest", "--start", "2023-08-21", "--end", days[10].date(), "--every", 35)
        made.append([home.rows(f"{query} order by all") for query in (FORECASTS, "from ensemble_weights", CALLS)])
    assert made[0] == made[1] and all(made[0]) and {row[0] for row in made[0][0]} == set(FORECASTERS)
    assert home.rows("select distinct basis from backtest_forecasts order by 1") == [("cut",), ("release",)]


@pytest.mark.parametrize("options", [[], ["--raw", "--set", "sird.mode=paper", "--set", "sir_tv.forecast=paper"]])
def test_counts_from_the_origin_on_do_not_reach_it(tmp_path, options):
    rows, made = simulated(("DE", "FR")), []
    changed = rows.assign(cases=rows.cases.where(rows.date < "2021-04-07", 5000))
    for name, data in (("same", rows), ("changed", changed)):
        home = Warehouse(tmp_path / name)
        home.ok("ingest", "csv", save(data, tmp_path / f"{name}.csv"), "--disease", "covid19")
        home.ok("backtest", "--start", "2021-04-07", "--end", "2021-04-08", "--every", 1, *options)
        made.append([home.rows(f"{FORECASTS} where origin_date = '2021-04-0{day}' order by all") for day in (7, 8)])
    assert made[0][0] == made[1][0] and made[0][0]
    assert made[0][1] != made[1][1], "the next origin does see the change"


def test_a_line_list_is_wound_back_by_entry_date(tmp_path):
    random, made = np.random.default_rng(0), []
    onset = pd.date_range("2021-01-03", periods=150).repeat(30)
    rows = pd.DataFrame(
        {"DT_SIN_PRI": onset, "SG_UF": "RS", "DT_DIGITA": onset + pd.to_timedelta(random.poisson(8, len(onset)), "D")}
    )
    for name, known in (("then", rows[rows.DT_DIGITA < "2021-05-03"]), ("now", rows)):
        home = Warehouse(tmp_path / name)
        home.ok("ingest", "srag", save(known, tmp_path / f"{name}.csv"))
        home.ok("backtest", "--start", "2021-05-03", "--end", "2021-05-03", "--every", 1)
        made.append(home.rows(f"{FORECASTS} order by all"))
    assert made[0] == made[1]
    assert home.rows("select distinct basis, is_nowcast from backtest_forecasts") == [("entry_dates", True)]
    medians = dict(home.rows("select method, median from backtest_scores where horizon = 0"))
    assert medians["baseline"] < 60 and medians["nowcast"] == pytest.approx(210, rel=0.2)

    home = Warehouse(tmp_path / "then")
    latest = "select rt from rt where method = 'cori' order by date desc limit 1"
    home.ok("estimate", "--method", "cori", "--raw")
    assert home.value(latest) < 0.5, "uncorrected, a steady epidemic looks over"
    home.ok("estimate", "--method", "cori")
    assert home.value(latest) == pytest.approx(1, abs=0.15)
    settled, corrected = rt_widths(home)
    assert corrected > settled


def rt_widths(home):
    widths = "select is_nowcast, last(rt_upper / rt_lower order by date) from rt where method = 'cori' group by 1"
    return [width for _, width in sorted(home.rows(widths))]


def test_the_nowcasts_own_uncertainty_is_part_of_rts(home, tmp_path):
    """Simulated: 210 a week, typed after 5 to 11 days on average, as the week happens to go."""
    random, onset = np.random.default_rng(0), pd.date_range("2021-01-03", periods=147).repeat(30)
    entered = onset + pd.to_timedelta(random.poisson(random.uniform(5, 11, 21).repeat(210)), "D")
    rows = pd.DataFrame({"DT_SIN_PRI": onset, "SG_UF": "RS", "DT_DIGITA": entered})
    home.ok("ingest", "srag", save(rows[entered < "2021-05-03"], tmp_path / "uneven.csv"))
    home.ok("estimate", "--method", "cori")
    settled, corrected = rt_widths(home)
    assert corrected > 1.1 * settled


def test_a_regions_forecast_does_not_depend_on_which_others_were_asked_for(home, tmp_path):
    home.ok("ingest", "csv", save(simulated(("DE", "FR", "IT")), tmp_path / "covid.csv"))
    other = Warehouse(tmp_path / "other")
    other.ok("ingest", "csv", tmp_path / "covid.csv")
    home.ok("forecast")
    other.ok("forecast", "--region", "FR")
    query = f"{FORECASTS.replace('backtest_', '')} where region_id = 'FR' order by all"
    assert home.rows(query) == other.rows(query) != []


def test_a_weekly_report_that_is_already_in_is_not_scored_as_a_forecast(home, tmp_path):
    rows = (
        simulated(days=280)
        .set_index("date")
        .resample("W-SUN")
        .agg({"cases": "sum", "region": "first", "population": "first"})
    )
    home.ok("ingest", "csv", save(rows.iloc[1:-1].reset_index(), tmp_path / "weekly.csv"), "--disease", "covid19")
    home.ok("backtest", "--start", "2021-06-07")
    home.ok("estimate")
    board = home.frame("from leaderboard where target = 'week' and method = 'ensemble'")
    assert sorted(board.horizon) == [2, 3, 4] and board.relative_wis.max() < 1
    ((low, high),) = home.rows("select min(rt), max(rt) from sir_tv_daily where is_reliable and date > '2021-03-01'")
    assert (low, high) == pytest.approx((1.1 * np.exp(-0.4), 1.1 * np.exp(0.4)), rel=0.1)
