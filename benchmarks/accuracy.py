"""The forecasts' skill on real data, through the ordinary commands. Run with `make accuracy [ONLY=name]`.

It needs the real releases and the hubs' scores in ../shared, and uses the independent scorer there.
"""

import io
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from epiduck.core.home import Home
from epiduck.core.series import Cut, Group, Vintage
from epiduck.methods import cori, kalman
from epiduck.methods.pipeline import view_of
from epiduck.warehouse.published import reading
from epiduck.warehouse.releases.catalog import Catalog

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"


def epiduck(home: Path, *arguments: object) -> str:
    line = [sys.executable, "-P", "-m", "epiduck", *map(str, arguments), "--home", str(home)]
    done = subprocess.run(line, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def query(home: Path, text: str) -> pd.DataFrame:
    return pd.read_csv(
        io.StringIO(epiduck(home, "sql", text, "--format", "csv")), keep_default_na=False, na_values=[""]
    )


def overall(ratios: pd.Series) -> float:
    return float(np.exp(np.log(ratios).mean()))


def scored(home: Path, targets: str, method: str, *options: object, weeks: range = range(-3, 5)) -> pd.DataFrame:
    """Backtest over the targets' origins, and score every one of them."""
    scorer = runpy.run_path(str(SHARED / "score.py"))
    wanted = scorer["read"](DATA / f"vintages/{targets}_targets.csv")
    wanted = wanted[wanted.week.isin(weeks)]
    epiduck(
        home,
        "backtest",
        "--method",
        method,
        "--start",
        wanted.origin_date.min(),
        "--end",
        wanted.origin_date.max(),
        *options,
    )
    columns = "origin_date, region_id, measure, target_date, quantile, value"
    made = query(home, f"select {columns} from backtest_forecasts where method = '{method}' and target = 'week'")
    table = scorer["score"](wanted, made)
    if table.missing.any():
        raise SystemExit(f"{table.missing.sum()} targets have no forecast")
    return table.drop(columns="missing")


def europe(home: Path) -> pd.DataFrame:
    epiduck(home, "ingest", "csv", DATA / "vintages/europe.parquet", "--disease", "covid19")
    return scored(home, "europe", "ensemble")


def srag(home: Path) -> pd.DataFrame:
    epiduck(home, "ingest", "csv", DATA / "vintages/srag_states.parquet")
    return scored(home, "srag_states", "nowcast")


def _dengue(home: Path, name: str) -> pd.DataFrame:
    """Nowcasts and forecasts. It also prints how often the last week's nowcast is flagged, or far off with no flag."""
    epiduck(home, "ingest", "csv", DATA / f"vintages/{name}.parquet")
    parts = [scored(home, name, "nowcast", weeks=range(-3, 1)), scored(home, name, "ensemble", weeks=range(1, 5))]
    last = query(home, "from backtest_forecasts where method = 'nowcast' and horizon = 0 and quantile = 0.5")
    last = last.merge(pd.read_csv(DATA / f"vintages/{name}_targets.csv"))
    is_far_off = ~last.value.between(last.observed / 3, 3 * last.observed)
    print(
        f"\n{name}: median_vs_reference {overall(parts[0].median_vs_reference):.3f} for nowcasts and "
        f"{overall(parts[1].median_vs_reference):.3f} for forecasts. Of {len(last)} last weeks, "
        f"{last.flag.notna().mean():.1%} are flagged, and {(is_far_off & last.flag.isna()).mean():.1%} are off "
        "threefold with no flag"
    )
    return pd.concat(parts)


def dengue_states(home: Path) -> pd.DataFrame:
    return _dengue(home, "dengue_states")


def dengue_stalled(home: Path) -> pd.DataFrame:
    return _dengue(home, "dengue_stalled")


def brazil(home: Path) -> pd.DataFrame:
    epiduck(home, "ingest", "brasilio", DATA / "published/brasilio/caso_full.csv")
    return scored(home, "brazil_states", "ensemble", "--level", "state")


def one_series(home: Path) -> pd.DataFrame:
    """Mean absolute percentage error in cumulative cases. The first origin is the day after day 100."""
    epiduck(home, "ingest", "csv", DATA / "series/rs_770_days.csv", "--disease", "covid19")
    epiduck(home, "backtest", "--method", "ensemble", "--method", "baseline", "--start", "2020-06-19", "--every", 1)
    board = query(home, "from leaderboard where measure = 'cases' and target = 'cumulative' and horizon <= 14")
    return board.pivot(index="horizon", columns="method", values="mean_absolute_percentage_error")


def us_flu(home: Path) -> pd.DataFrame:
    epiduck(home, "ingest", "csv", DATA / "vintages/us_flu.parquet")
    return scored(home, "us_flu", "ensemble")


def us_covid(home: Path) -> pd.DataFrame:
    epiduck(home, "ingest", "csv", DATA / "vintages/us_covid.parquet")
    return scored(home, "us_covid", "ensemble")


def srag_seasons(home: Path) -> pd.DataFrame:
    epiduck(home, "ingest", "csv", DATA / "vintages/srag_seasons.csv")
    return scored(home, "srag_seasons", "ensemble", "--every", 7)


def srag_capitals(home: Path) -> pd.DataFrame:
    epiduck(home, "ingest", "csv", DATA / "vintages/srag_capitals.csv")
    return scored(home, "srag_capitals", "ensemble", "--every", 7, "--level", "municipality")


def trend_calls(home: Path) -> pd.DataFrame:
    """Of the backtest just made, for states and municipalities."""
    calls = """select trend, count(*) as n, count(*) / sum(count(*)) over () as share, avg(is_right::int) as right
        from backtest_trends join regions using (region_id)
        where did_rise is not null and (level <> 'country' or not exists (from regions where level = 'state'
            and region_id in (select region_id from backtest_trends))) group by trend order by trend"""
    return query(home, calls).set_index("trend")


def recent_calls(home: Path) -> pd.DataFrame:
    """Of the backtest just made, for states, over the weeks that have settled."""
    calls = """select coalesce(recent_trend, case is_called when true then 'called' else 'all' end) as word,
            count(*) as n, count(*) / max(count(*)) over () as share, avg(is_recent_right::int) as right,
            avg(p_rose_6w) as p_rose_6w, avg((change_6w > 1)::int) as rose_6w,
            avg(p_rose_3w) as p_rose_3w, avg((change_3w > 1)::int) as rose_3w
        from (select *, recent_trend <> 'unclear' as is_called from backtest_trends join regions using (region_id)
            where level = 'state' and change_6w is not null)
        group by grouping sets ((recent_trend), (is_called), ()) having is_called is not false order by word"""
    return query(home, calls).set_index("word")


def srag_trends(home: Path) -> pd.DataFrame:
    """Every Monday of the real releases."""
    epiduck(home, "ingest", "csv", DATA / "vintages/srag_states.parquet")
    epiduck(home, "backtest", "--method", "ensemble", "--start", "2020-01-01", "--every", 7)
    return recent_calls(home)


def flat_noise(home: Path) -> pd.DataFrame:
    """Simulated weeks that neither rise nor fall, by their mean count and their noise beyond Poisson's."""
    random, weeks = np.random.default_rng(0), pd.date_range("2022-01-01", periods=156, freq="7D")
    frames = [
        pd.DataFrame({"date": weeks, "region": f"{mean} {noise:.0%} #{copy}", "cases": random.poisson(rates)})
        for mean in (2, 10, 50, 500, 5000)
        for noise in (0, 0.1, 0.3)
        for copy, rates in enumerate(mean * random.lognormal(0, noise, (4, len(weeks))))
    ]
    pd.concat(frames).to_csv(home / "simulated.csv", index=False)
    epiduck(home, "ingest", "csv", home / "simulated.csv", "--disease", "covid19")
    epiduck(home, "backtest", "--method", "ensemble", "--start", "2023-01-02", "--every", 7, "--level", "other")
    shares = """select coalesce(series, 'all') as series, count(*) as n,
            avg((recent_trend in ('rising', 'falling'))::int) as rising_or_falling,
            avg((recent_trend = 'steady')::int) as steady
        from (select *, split_part(region_id, ' #', 1) as series from backtest_trends) group by rollup (series)"""
    return query(home, shares).set_index("series").sort_index()


def live_rt(home: Path) -> pd.DataFrame:
    """The latest reliable Rt of each SRAG release beside its settled value, for releases 90 days before the last.

    A command estimates the latest release only, so this calls what `estimate` calls.
    """
    epiduck(home, "ingest", "csv", DATA / "vintages/srag_states.parquet")
    with reading(Home.at(home)) as db:
        catalog = Catalog(db, "csv")
        cuts = [Cut(Vintage(release), release - 1) for release in catalog.releases]
        history = catalog.counts(catalog.main_disease, cuts)[Group("state")]

    def estimates(release: int) -> Iterator[pd.DataFrame]:
        vintage, cases = Vintage(release), history.changes["cases"]
        view = view_of(history, Cut(vintage, int(cases.day[vintage.sees(cases)].max())))
        for series, _ in view.prepared() if view.nowcasts()["cases"].has_delays.any() else ():
            for name, method in (("cori", cori), ("kalman", kalman)) if series.cases.any() else ():
                days = method.estimate(series, method.Settings()).tables["rt_days"]
                yield pd.DataFrame(days).assign(region=series.region, method=name)

    early = [release for release in history.releases if release <= history.releases[-1] - 90]
    keys = ["method", "region", "date"]
    rows = pd.concat(frame[frame.is_reliable].tail(1) for release in early for frame in estimates(release))
    rows = rows.merge(pd.concat(estimates(history.releases[-1])), on=keys, suffixes=("", "_settled"))
    rows["is_inside"] = rows.rt_settled.between(rows.rt_lower, rows.rt_upper)
    rows["width"] = rows.rt_upper - rows.rt_lower
    return rows.groupby("method").agg(n=("width", "size"), share=("is_inside", "mean"), width=("width", "median"))


def _board(home: Path, where: str = "true") -> pd.DataFrame:
    columns = "measure, horizon, method, n, relative_wis, relative_log_wis, coverage_50, coverage_95"
    board = query(home, f"select {columns} from leaderboard where target = 'week' and {where} order by all")
    summary = {
        "n": "sum",
        "relative_wis": overall,
        "relative_log_wis": overall,
        "coverage_50": "mean",
        "coverage_95": "mean",
    }
    return board.groupby(["measure", "method"]).agg(summary)


def every_method(home: Path) -> pd.DataFrame:
    """All forecasters on Brazil's states, over the same origins as `brazil`."""
    epiduck(home, "ingest", "brasilio", DATA / "published/brasilio/caso_full.csv")
    epiduck(home, "backtest", "--level", "state", "--start", "2020-07-06", "--end", "2022-02-28")
    return _board(home)


def later_years(home: Path) -> pd.DataFrame:
    """Every country, from March 2022, when many reported weekly and in lumps."""
    epiduck(home, "ingest", "population", *(DATA / "published/population").iterdir())
    epiduck(home, "ingest", "hdx", *(DATA / "published/hdx").iterdir())
    epiduck(
        home, "backtest", "--method", "ensemble", "--method", "baseline", "--level", "country", "--start", "2022-03-14"
    )
    return _board(home)


def _by_entry_dates(home: Path, first: str, *options: str) -> pd.DataFrame:
    """A list's nowcasts and forecasts, wound back to each Monday."""
    methods = [word for name in ("ensemble", "baseline", "nowcast") for word in ("--method", name)]
    epiduck(home, "backtest", *methods, "--start", first, *options)
    return _board(home, "method <> 'baseline'")


def _columns(**names: str) -> list[str]:
    return [word for ours, theirs in names.items() for word in ("--column", f"{ours}={theirs}")]


def sao_paulo_list(home: Path) -> pd.DataFrame:
    columns = _columns(date="onset", region="district", entry_date="entered")
    epiduck(home, "ingest", "csv", DATA / "vintages/srag_sao_paulo_list.csv.gz", "--disease", "sari", *columns)
    return _by_entry_dates(home, "2020-09-07", "--end", "2022-01-24")


def one_city(home: Path) -> pd.DataFrame:
    """Belo Horizonte's SRAG list."""
    epiduck(home, "ingest", "population", *(DATA / "published/population").iterdir())
    epiduck(home, "ingest", "srag", DATA / "published/srag/belo_horizonte.csv.gz")
    return _by_entry_dates(home, "2020-07-06", "--disease", "sari")


def recife_list(home: Path) -> pd.DataFrame:
    columns = _columns(date="DT_SIN_PRI", region="ID_MN_RESI", entry_date="DT_DIGITA")
    epiduck(home, "ingest", "csv", DATA / "arbovirus/dengue_recife.csv.gz", "--disease", "dengue", *columns)
    return _by_entry_dates(home, "2024-03-11", "--end", "2024-10-07", "--region", "BR-PE-2611606")


def _load_zika(home: Path) -> None:
    """Brazil's real list of 2021, in which two in three were discarded. One simulated row stands for the next year."""
    (after := home / "ZIKABR23.csv").write_text("ID_AGRAVO,DT_SIN_PRI,DT_DIGITA,SG_UF\nA928,2023-03-08,2023-03-08,29\n")
    epiduck(home, "ingest", "sinan", DATA / "arbovirus/ZIKABR21.dbc", after)


def zika_list(home: Path) -> pd.DataFrame:
    _load_zika(home)
    return _by_entry_dates(home, "2021-04-05", "--end", "2021-11-29", "--every", "7")


def zika_towns(home: Path) -> pd.DataFrame:
    """Only the weeks in which a town had a case reported. The many empty ones would flatter the coverage."""
    _load_zika(home)
    origins = ("--start", "2021-04-05", "--end", "2021-11-29", "--every", "28")
    epiduck(home, "backtest", "--method", "nowcast", "--method", "baseline", "--level", "municipality", *origins)
    return query(
        home,
        """with weeks as (from backtest_scores where measure = 'cases' and target = 'week' and horizon <= 0)
        select count(*) as n, sum(ours.wis) / sum(plain.wis) as relative_wis, avg(ours.covered_95::int) as coverage_95
        from weeks as ours inner join weeks as plain using (region_id, origin_date, horizon)
        where ours.method = 'nowcast' and plain.method = 'baseline' and plain.median > 0""",
    )


def main() -> None:
    if not DATA.is_dir():
        raise SystemExit(f"The real data are not in {DATA}.")
    seasons = (srag_seasons, srag_capitals, us_flu, us_covid)
    late = (srag, dengue_states, dengue_stalled, sao_paulo_list, one_city, recife_list, zika_list, zika_towns)
    others = (one_series, srag_trends, flat_noise, live_rt, every_method, later_years)
    for check in (*seasons, europe, brazil, *late, *others):
        if check.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as home:
                table = check(Path(home))
                calls = [trend_calls(Path(home))] if check in (*seasons, europe, brazil) else []
                calls += [recent_calls(Path(home))] if check in (srag_seasons, dengue_states, dengue_stalled) else []
            print(f"\n{check.__name__}\n{table.round(3).to_string()}")
            if "vs_baseline" in table:
                ratios = ", ".join(f"{overall(table[name]):.3f} {name}" for name in ("vs_baseline", "vs_reference"))
                print(
                    f"overall: {ratios}; coverage {table.cover_50.mean():.3f} and {table.cover_95.mean():.3f}",
                    flush=True,
                )
            for each in calls:
                print(each.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
