"""Each job beside its baseline, in one run on two cores. Run with `make bench [ONLY="kernels reading"]`."""

import os
import socket
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import baselines
import duckdb
import inputs
import numpy as np
import pandas as pd
import psutil
import pyarrow.parquet as pq

from epiduck import analyse
from epiduck.methods import cori, sir_tv, sird
from epiduck.methods.forecasting.markov import sample_paths

POPULATION = 11.3e6
MISSED: list[str] = []
LOAD_READER = "from epiduck.sources.registry import read_files"
"""Neither side's loading of its code is timed."""


def best(action: Callable[[], object], repeat: int = 5) -> float:
    return min(timeit.repeat(action, number=1, repeat=repeat))


def show(work: str, result: str) -> None:
    print(f"| {work} | {result} |", flush=True)


def watch(line: list[object]) -> tuple[float, float, list[tuple[float, str]]]:
    """A process's seconds, the peak memory of it and its children in GB, and when it printed each line."""
    with tempfile.NamedTemporaryFile("r") as log, open(log.name, "w") as output:
        began, peak, lines = time.perf_counter(), 0, []
        process = psutil.Popen(list(map(str, line)), stdout=output, stderr=output, cwd=Path(__file__).parent)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children(True))))
            time.sleep(0.05)
            lines += [(time.perf_counter() - began, text.strip()) for text in log.readlines()]
        lines += [(time.perf_counter() - began, text.strip()) for text in log.readlines()]
    if process.returncode:
        raise SystemExit("\n".join(text for _, text in lines))
    return time.perf_counter() - began, peak / 1e9, lines


def epiduck(home: Path, *arguments: object) -> tuple[float, float, list[tuple[float, str]]]:
    return watch([sys.executable, "-m", "epiduck", *arguments, "--home", home])


def save(rows: pd.DataFrame, folder: Path, name: str = "covid.csv") -> Path:
    (folder / "csv").mkdir(parents=True, exist_ok=True)
    rows.to_csv(folder / "csv" / name, index=False)
    return folder


def live_job(folder: Path) -> None:
    """All of SRAG from nothing, then the next week's release. Each line ends with its limit."""
    first, second = inputs.srag_releases(folder)
    home, files = folder / "home", first / "srag/*.parquet"
    query = f"set enable_progress_bar = false; create table bare as from read_parquet('{files}', union_by_name = true)"
    bare, sizes = best(lambda: duckdb.connect().execute(query), 3), []
    for work, source, limit in (("cold SRAG refresh", first, 18), ("the next week's", second, 6)):
        seconds, peak, lines = epiduck(home, "refresh", "--from", source)
        within(work, f"{seconds:.0f} s, in bare reads of {bare:.1f} s", seconds / bare, limit)
        show("  of which", by_step(lines, seconds))
        within("  peak memory", "GB", peak, 2.5)
        sizes.append((home / "epiduck.duckdb").stat().st_size / 1e9)
    within("warehouse", "GB", sizes[0], 1)
    within("  the week adds", "GB", sizes[1] - sizes[0], 0.15)
    within("report", "MB", sum(file.stat().st_size for file in home.glob("report/**/*.*")) / 1e6, 150)
    queries(home)
    seconds, peak, _ = epiduck(home, "export", "--format", "parquet")
    within("export --format parquet", "s", seconds, 120)
    within("  peak memory", "GB", peak, 4)
    seconds, peak, _ = epiduck(home, "export", "--dashboard", "--format", "parquet", "--to", folder / "dashboard")
    files = list(folder.glob("dashboard/parquet/*"))
    rows, size = sum(pq.read_metadata(file).num_rows for file in files), sum(file.stat().st_size for file in files)
    show("export --dashboard", f"{seconds:.0f} s; {peak:.1f} GB; {rows / 1e6:.1f} million rows in {size / 1e6:.0f} MB")


def notebook(_: Path) -> None:
    """From São Paulo's real list, in a data frame, to the four tables."""
    rows = pd.read_csv(inputs.SHARED / "data/vintages/srag_sao_paulo_list.csv.gz")

    def tables() -> object:
        result = analyse(rows, disease="sari", columns={"date": "onset", "region": "district", "entry_date": "entered"})
        return result.region_summary, result.weekly_observations, result.forecasts, result.rt

    with warnings.catch_warnings(action="ignore"):
        show(f"analyse on {len(rows):,} rows, the first call", f"{best(tables, 1):.1f} s")
        within("  a later call", "s", best(tables, 3), 3)


def queries(home: Path) -> None:
    """What SQL clients and BI tools ask, each in a new process."""
    with duckdb.connect(home / "epiduck.duckdb", read_only=True) as db:
        tables = [name for (name,) in db.execute("show tables").fetchall()]
        ((run, day),) = db.execute("select max(run_id), min(as_of) from releases where source = 'srag'").fetchall()
        twins = "select function_name from duckdb_functions() where function_type = 'table_macro' and not internal"
        for (name,) in db.execute(twins).fetchall():
            tables.append(f"{name}({run})" if name.endswith("_at") else f"{name}('{day}')")
    previews = {name: timed_query(home, f"from {name} limit 5") for name in tables}
    slowest, peaks = max(previews, key=previews.__getitem__), [peak for _, peak in previews.values()]
    within("from observations limit 5", "s", previews["observations"][0], 1)
    within(f"the slowest of {len(previews)} previews, {slowest}", "s", previews[slowest][0], 1)
    joined = "inner join regions using (region_id) where disease = 'sari' and measure = 'cases'"
    for table, count in (("observations", "daily"), ("weekly_observations", "count")):
        totals = f"select state_id, sum({count}) from {table} {joined}"
        for work, query, limit in (
            (f"select distinct disease from {table}", f"select distinct disease from {table}", 3),
            ("  totals by state", f"{totals} and level = 'state' group by all", 1),
            ("  the same, summed from the towns", f"{totals} and level = 'municipality' group by all", 1),
        ):
            seconds, peak = timed_query(home, query)
            within(work, "s", seconds, limit)
            peaks.append(peak)
    within("peak memory of any of these queries", "GB", max(peaks), 1)


def timed_query(home: Path, query: str) -> tuple[float, float]:
    """Its seconds, and the process's peak memory in GB."""
    script = f"""import duckdb, re, timeit
db = duckdb.connect({str(home / "epiduck.duckdb")!r}, read_only=True).execute("set enable_progress_bar = false")
print(timeit.timeit(lambda: db.execute({query!r}).fetchall(), number=1))
print(re.search(r"VmHWM:\\s*([0-9]+)", open("/proc/self/status").read())[1])"""
    seconds, kilobytes = subprocess.check_output([sys.executable, "-P", "-c", script], text=True).split()
    return float(seconds), int(kilobytes) * 1024 / 1e9


def dengue(folder: Path) -> None:
    """Ten real years of every municipality, as a dataset: from nothing to its report and export."""
    home = inputs.dengue_home(folder)
    for work, line in (("refresh of dengue by town", ["refresh", "--from", folder]), ("  its export", ["export"])):
        seconds, peak, _ = epiduck(home, *line)
        within(work, f"{seconds:.0f} s; GB", peak, 4)
    with duckdb.connect(home / "epiduck.duckdb", read_only=True) as db:
        ((cases,),) = db.execute("select cases_last_week from region_summary where region_id = 'BR'").fetchall()
    within("  Brazil's last week", f"{cases:,}; off the file's 93,376 by", abs(cases - 93_376), 0)


def sinan(folder: Path) -> None:
    """All of Brazil's dengue notifications since 2021, from nothing. Then the same files in a home of one state."""
    files = inputs.sinan_release(folder / "files", "2025-02-10")
    bare = best(lambda: baselines.unzip_and_read(sorted(files.glob("sinan/*.zip")), inputs.SINAN_COLUMNS), 3)
    seconds, peak, lines = epiduck(folder / "home", "refresh", "--from", files)
    within("cold SINAN refresh", f"{seconds:.0f} s, in bare reads of {bare:.1f} s", seconds / bare, 30)
    show("  of which", by_step(lines, seconds))
    within("  peak memory", "GB", peak, 4)
    query = """select region_id, target_date, list(value order by quantile) as ends from forecasts
        where method = 'nowcast' and measure = 'cases' and region_id like 'BR-__'
        and quantile in (0.025, 0.05, 0.95, 0.975) group by all"""
    with duckdb.connect(folder / "home/epiduck.duckdb", read_only=True) as db:
        made = db.sql(query).df().set_index(["region_id", "target_date"])
    ends, real = np.stack(made.ends), inputs.real_dengue().reindex(made.index, fill_value=0).to_numpy()
    inside_95, inside_90 = (((ends[:, k] <= real) & (real <= ends[:, -1 - k])).mean() for k in (0, 1))
    show(
        f"  {len(real)} nowcasts of states' weeks hold the real count",
        f"{inside_90:.0%} at 90%, {inside_95:.0%} at 95%",
    )
    within("  the 95% intervals miss it", "share", 1 - inside_95, 0.15)
    (folder / "state").mkdir()
    (folder / "state/epiduck.toml").write_text('states = ["RS"]')
    own, peak, _ = epiduck(folder / "state", "refresh", "--from", files)
    show("the same for one state, RS", f"{own:.0f} s, {own / seconds:.0%} of the time; {peak:.1f} GB")


def within(work: str, unit: str, value: float, limit: float) -> None:
    show(work, f"{unit}: {value:.3g} (limit {limit:g}{'' if value <= limit else ', MISSED'})")
    if value > limit:
        MISSED.append(work.strip())


def by_step(lines: list[tuple[float, str]], seconds: float) -> str:
    steps = [(0.0, "start"), *((at, text.removesuffix(" ...")) for at, text in lines if text.endswith(" ..."))]
    ends = [*(at for at, _ in steps[1:]), seconds]
    return "; ".join(f"{text} {end - at:.0f} s" for (at, text), end in zip(steps, ends, strict=True))


def published(folder: Path) -> None:
    seconds, peak, lines = epiduck(folder / "home", "refresh", "--from", inputs.SHARED / "data/published")
    show("refresh of the real files", f"{seconds:.0f} s; {peak:.1f} GB")
    show("  of which", by_step(lines, seconds))


def national(folder: Path) -> None:
    path, home = inputs.national(folder), folder / "home"
    bare = best(lambda: duckdb.connect().execute(f"create table bare as from read_csv('{path}')"), 3)
    seconds, peak, lines = epiduck(home, "refresh", "--from", folder)
    show(
        "cold national refresh",
        f"{seconds:.0f} s, {seconds / bare:.0f} times the bare read of {bare:.2f} s; {peak:.1f} GB",
    )
    show("  of which", by_step(lines, seconds))
    seconds = epiduck(home, "refresh", "--from", folder)[0]
    show("refresh with nothing changed", f"{seconds:.1f} s, {seconds / bare:.1f} times")
    db = duckdb.connect(home / "epiduck.duckdb", read_only=True)
    (town,) = db.execute("select max(region_id) from regions where level = 'municipality'").fetchall()[0]
    towns = "inner join regions using (region_id) where level = 'municipality'"
    asked = {
        "latest Rt for all municipalities": f"from rt_latest {towns} and is_headline",
        "the same from region_summary": "select region_id, rt from region_summary where level = 'municipality'",
        "one region's Rt history": f"from rt where region_id = '{town}'",
        "one region's observations": f"from observations where region_id = '{town}'",
    }
    for name, query in asked.items():
        show(name, f"{1e3 * best(lambda query=query: db.execute(query).fetchall(), 3):.0f} ms")
    size = (home / "epiduck.duckdb").stat().st_size / 1e6
    first = [*home.glob("report/*.*"), home / "report/data/index.js", *home.glob("report/data/*/overview.js")]
    page = sum(file.stat().st_size for file in first if "plotly" not in file.name) / 1e6
    show("sizes", f"warehouse {size:.0f} MB; the report's first page {page:.2f} MB before the chart library")


def reading(folder: Path) -> None:
    jobs = (
        (
            "ses_rs",
            inputs.rs_list,
            inputs.RS_COLUMNS,
            "COD_IBGE",
            ["DATA_CONFIRMACAO", "DATA_SINTOMAS", "DATA_EVOLUCAO"],
        ),
        ("srag", inputs.srag_list, inputs.SRAG_COLUMNS, "CO_MUN_RES", ["DT_SIN_PRI", "DT_NOTIFIC", "DT_EVOLUCA"]),
    )
    for source, make, columns, place, dates in jobs:
        path = make(folder)
        calls = (
            (LOAD_READER, f"read_files({source!r}, [Path({str(path)!r})])"),
            ("from baselines import line_list", f"line_list({str(path)!r}, {columns}, {place!r}, {dates})"),
        )
        script = "import timeit\nfrom pathlib import Path\n{}\nprint(timeit.timeit(lambda: {}, number=1))"
        lines = [[sys.executable, "-c", script.format(*call)] for call in calls]
        # In turns, so that both sides meet the same load on the machine.
        times = [[float(subprocess.check_output(line, cwd=Path(__file__).parent)) for line in lines] for _ in range(7)]
        ours, theirs = np.median(times, axis=0)
        peak = watch(lines[0])[1]  # watching takes some of a core, so it is done apart from the timing
        size = path.stat().st_size / 1e9
        show(
            f"reading {source}, {size:.1f} GB",
            f"{ours:.2f} s, {theirs / ours:.1f} times faster than {theirs:.2f} s; {peak:.2f} GB",
        )
        path.unlink()


def kernels(_: Path) -> None:
    cases, deaths = inputs.one_series()
    baselines.sir_tv(cases[:20], POPULATION, 7)
    began, residuals = time.perf_counter(), baselines.sir_tv(cases, POPULATION, 7)
    theirs, ours = time.perf_counter() - began, best(lambda: sir_tv.fit(cases, POPULATION, 7))
    errors = [np.sqrt(np.mean(r**2)) for r in (sir_tv.fit(cases, POPULATION, 7).cumulative_cases - cases, residuals)]
    show(
        "sir_tv",
        f"{1e3 * ours:.2f} ms, {theirs / ours:,.0f} times faster than {theirs:.2f} s; "
        f"RMSE {errors[0]:,.1f} against {errors[1]:,.1f}",
    )

    def fit_and_forecast() -> None:
        fit = sird.fit(cases, deaths, POPULATION, mode="paper", cutoff=0.4)
        sample_paths(fit, np.array([28]), np.random.default_rng(0), 1000, look_ahead=6)

    with warnings.catch_warnings(action="ignore"):
        theirs, ours = best(lambda: baselines.sird(cases, deaths, POPULATION, 1000, 28), 1), best(fit_and_forecast)
    show(
        "sird, with 1,000 paths of 28 days",
        f"{1e3 * ours:.1f} ms, {theirs / ours:,.0f} times faster than {theirs:.1f} s",
    )
    daily = np.diff(cases, prepend=0)
    in_r, ours = baselines.epiestim_seconds(daily), best(lambda: cori.fit(daily))
    versus = f"{in_r / ours:,.0f} times faster than {in_r:.2f} s" if in_r else "no baseline: install r-cran-epiestim"
    show("cori", f"{1e3 * ours:.2f} ms, {versus}")


def scaling(folder: Path) -> None:
    """The time leaves out the start-up, which would hide any growth."""
    for regions, days in ((300, 400), (3000, 400), (300, 4000)):
        place = save(inputs.own_rows(regions, days), folder / f"{regions}-{days}")
        epiduck(place / "home", "ingest", "csv", place / "csv/covid.csv")
        runs = [epiduck(place / "home", command) for command in ("estimate", "forecast")]
        seconds = sum(total - lines[0][0] for total, _, lines in runs)
        show(
            f"estimate and forecast, {regions:,} regions of {days:,} days",
            f"{seconds:.1f} s; {max(run[1] for run in runs):.1f} GB",
        )


def start(folder: Path) -> None:
    epiduck(folder / "home", "ingest", "csv", save(inputs.own_rows(1, 770), folder) / "csv/covid.csv")
    show("one-region estimate, whole process", f"{epiduck(folder / 'home', 'estimate')[0]:.1f} s")
    show("sql, whole process", f"{epiduck(folder / 'home', 'sql', 'from region_summary')[0]:.1f} s")


def cluster(folder: Path) -> None:
    save(inputs.own_rows(1000, 770), folder)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with ExitStack() as stack:
        for role in (["scheduler", "--port", str(port)], *[["worker", address, "--nthreads", "1", "--no-nanny"]] * 2):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *role, *local], cwd=folder, stderr=subprocess.DEVNULL
            )
            stack.callback(process.kill)
        for name, options in (("two threads", []), ("two Dask workers", ["--dask-scheduler", address])):
            seconds, _, lines = epiduck(folder / name, "refresh", "--from", folder, *options)
            at = {
                text.split()[1]: moment
                for moment, text in reversed(lines)
                if text.startswith("csv:") and text.endswith("...")
            }
            show(
                f"refresh of 1,000 regions, {name}",
                f"{seconds:.0f} s, of which the methods {at['score'] - at['run']:.0f} s",
            )


def growth(folder: Path) -> None:
    """Sixty daily releases of 27 regions, each adding one day to 700."""
    rows, home, sizes = inputs.own_rows(27, 760), folder / "home", []
    for number, day in enumerate(sorted(set(rows.date))[700:], 1):
        for old in folder.glob("csv/*"):
            old.unlink()
        epiduck(home, "refresh", "--from", save(rows[rows.date < day], folder, f"covid_{day:%Y-%m-%d}.csv"))
        sizes.append((home / "epiduck.duckdb").stat().st_size / 1e6)
        if number % 10 == 0:
            with duckdb.connect(home / "epiduck.duckdb", read_only=True) as db:
                stored = db.execute("select count(*) from store.counts").fetchall()[0][0]
            span = f"{min(sizes[-10:]):.0f} to {max(sizes[-10:]):.0f} MB"
            show(f"releases {number - 9} to {number}", f"{stored:,} stored counts at the end; {span}")


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory() as scratch:
        seconds = epiduck(Path(scratch) / "home", "refresh", "--from", save(inputs.own_rows(1, 300), Path(scratch)))[0]
    print("| Work | Result |\n|---|---|")
    show("warm-up: a tiny refresh, which compiles any kernel not yet cached", f"{seconds:.0f} s")
    on_shared = (live_job, notebook, sinan, dengue, published) if inputs.SHARED.is_dir() else ()
    if not on_shared:
        show("SRAG and the real files", f"skipped: {inputs.SHARED} is absent")
    for benchmark in (*on_shared, national, reading, kernels, scaling, start, cluster, growth):
        if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                benchmark(Path(scratch))
    if MISSED:
        raise SystemExit(f"Over the limit: {', '.join(MISSED)}")


if __name__ == "__main__":
    main()
