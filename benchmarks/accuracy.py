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
from epiduck.core.series import Vintage
from epiduck.methods.estimators import cori
from epiduck.methods.forecasting.view import Cut, view_of
from epiduck.methods.preparation.preparing import prepare
from epiduck.warehouse.catalog import Catalog
from epiduck.warehouse.published import reading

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


def scored(home: Path, targets: str, method: str, *options: object) -> pd.DataFrame:
    """Backtest over the targets' origins, and score every one of them."""
    scorer = runpy.run_path(str(SHARED / "score.py"))
    wanted = scorer["read"](DATA / f"vintages/{targets}_targets.csv")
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
    epiduck(home, "ingest", "csv", DATA / "vintages/europe.parquet")
    return scored(home, "europe", "ensemble")


def srag(home: Path) -> pd.DataFrame:
    epiduck(home, "ingest", "csv", DATA / "vintages/srag_states.parquet")
    return scored(home, "srag_states", "nowcast")


def brazil(home: Path) -> pd.DataFrame:
    epiduck(home, "ingest", "brasilio", DATA / "published/brasilio/caso_full.csv")
    return scored(home, "brazil_states", "ensemble", "--level", "state")


def one_series(home: Path) -> pd.DataFrame:
    """Mean absolute percentage error in cumulative cases. The first origin is the day after day 100."""
    epiduck(home, "ingest", "csv", DATA / "series/rs_770_days.csv")
    epiduck(home, "backtest", "--method", "ensemble", "--method", "baseline", "--start", "2020-06-19", "--every", 1)
    board = query(home, "from leaderboard where measure = 'cases' and target = 'cumulative' and horizon <= 14")
    return board.pivot(index="horizon", columns="method", values="mean_absolute_percentage_error")


def live_rt(home: Path) -> pd.DataFrame:
    """The latest reliable Rt of each SRAG release beside its settled value, for releases 90 days before the last.

    A command estimates the latest release only, so this calls what `estimate` calls.
    """
    epiduck(home, "ingest", "csv", DATA / "vintages/srag_states.parquet")
    with reading(Home.at(home)) as db:
        catalog = Catalog(db, "csv")
        history = catalog.history([key for key in catalog.series if key.level == "state"], catalog.releases[-1])

    def estimates(release: int) -> Iterator[pd.DataFrame]:
        vintage, cases = Vintage(release), history.changes["cases"]
        cut = Cut(vintage, int(cases.day[vintage.sees(cases)].max()))
        view = view_of(history, history, None, cut)
        if late := view.nowcasts().get("cases"):
            for row, region in enumerate(view.history.regions):
                correction = late.by_day(view.panel.start, view.panel.days)
                series, _ = prepare(view.panel, row, False, view.published, correction)
                yield pd.DataFrame(cori.estimate(series, cori.Settings()).tables["rt_days"]).assign(region=region)

    early = [release for release in history.releases if release <= history.releases[-1] - 90]
    rows = pd.concat(frame[frame.is_reliable].tail(1) for release in early for frame in estimates(release))
    rows = rows.merge(pd.concat(estimates(history.releases[-1])), on=["region", "date"], suffixes=("", "_settled"))
    likely_lower, likely_upper = (rows.rt * (rows[name] / rows.rt) ** 0.43 for name in ("rt_lower", "rt_upper"))
    right = {
        "inside the 95% interval": rows.rt_settled.between(rows.rt_lower, rows.rt_upper),
        "above 1 when called rising": rows.rt_settled[(likely_lower > 1) & (rows.rt >= 1.05)] > 1,
        "below 1 when called falling": rows.rt_settled[(likely_upper < 1) & (rows.rt <= 0.95)] < 1,
    }
    return pd.DataFrame([(len(v), v.mean()) for v in right.values()], list(right), ["n", "share"])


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


def one_city(home: Path) -> pd.DataFrame:
    """Belo Horizonte's SRAG list, wound back by its entry dates."""
    epiduck(home, "ingest", "population", *(DATA / "published/population").iterdir())
    epiduck(home, "ingest", "srag", DATA / "published/srag/belo_horizonte.csv.gz")
    methods = [word for name in ("ensemble", "baseline", "nowcast") for word in ("--method", name)]
    epiduck(home, "backtest", *methods, "--disease", "sari", "--start", "2020-07-06")
    return _board(home, "method <> 'baseline'")


def main() -> None:
    if not DATA.is_dir():
        raise SystemExit(f"The real data are not in {DATA}.")
    for check in (europe, srag, brazil, one_series, live_rt, every_method, later_years, one_city):
        if check.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as home:
                table = check(Path(home))
            print(f"\n{check.__name__}\n{table.round(3).to_string()}")
            if "vs_baseline" in table:
                ratios = ", ".join(f"{overall(table[name]):.3f} {name}" for name in ("vs_baseline", "vs_reference"))
                print(
                    f"overall: {ratios}; coverage {table.cover_50.mean():.3f} and {table.cover_95.mean():.3f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
