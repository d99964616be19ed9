import io
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from epiweeks import Week
from harness import ROOT, save, simulated

from epiduck import sql
from epiduck.warehouse import schema
from epiduck.warehouse.exports import dictionary

pytestmark = pytest.mark.xdist_group("demo")
TABLES = list(sql.folder("marts"))


def test_every_published_table_and_column_has_a_comment(demo):
    assert sorted(name for (name,) in demo.rows("show tables")) == TABLES
    mine = "database_name = 'epiduck' and schema_name = 'main' and not internal and coalesce(comment, '') = ''"
    assert not demo.rows(f"select view_name from duckdb_views() where {mine}")
    assert not demo.rows(f"select column_name from duckdb_columns() where {mine}")


def test_the_dictionary_in_the_docs_is_current():
    assert (ROOT / "docs/dictionary.md").read_text() == dictionary.markdown() + "\n", "run `make dictionary`"


@pytest.mark.parametrize("name", sql.folder("examples"))
def test_example_queries_answer(demo, name):
    rows = json.loads(demo.ok("sql", ROOT / f"sql/examples/{name}.sql", "--format", "json"))
    assert rows and any(value is not None for value in rows[0].values())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_query_comes_from_an_argument_a_file_or_standard_input(demo, tmp_path, monkeypatch, encoding):
    query = "-- a = b\nselect region_id\nfrom regions where name = 'Paraná' and level = 'state';\n"
    (path := tmp_path / "mine.txt").write_text(query, encoding, newline="\r\n")
    for arguments in ([query], [path], ["--file", path], [], ["-"]):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
        assert demo.ok("sql", *arguments, "--format", "csv") == "region_id\nBR-PR\n"


@pytest.mark.parametrize("arguments", [["absent.sql"], ["--fromat"], ["-- nothing\n"], ["select 1", "--file", "a.sql"]])
def test_a_missing_query_is_wrong_usage(demo, arguments):
    assert demo.run("sql", *arguments).status == 2


def test_sql_prints_rows_as_they_come(demo):
    """No machine could hold these rows."""
    assert len(demo.ok("sql", "from range(1000000000000)").splitlines()) == 202
    assert json.loads(demo.ok("sql", "from range(2500)", "--format", "json")) == [{"range": k} for k in range(2500)]
    assert json.loads(demo.ok("sql", "from range(0)", "--format", "json")) == []


def test_a_dashboards_export_has_the_curve_and_the_forecast_in_few_rows(demo, tmp_path):
    demo.ok("export", "--dashboard", "--table", "fits", "--format", "parquet", "--to", tmp_path)
    found = {path.stem: pd.read_parquet(path) for path in tmp_path.glob("parquet/*")}
    assert {"region_summary", "regions", "alerts", "fits"} < set(found) and "observations" not in found
    weeks = found["recent_weekly_observations"].query("source == 'sinan'")
    years = weeks.groupby(weeks.region_id.str.len() > 5).epi_year.nunique()
    assert years[True] == 2 < years[False] and set(weeks.measure) == {"cases", "deaths"}
    ahead = found["weekly_forecasts"].query("measure == 'cases'").astype({"week_end": "datetime64[us]"})
    summary = demo.frame("select * replace (forecast_date::timestamp as forecast_date) from region_summary")
    key = ["source", "disease", "region_id"]
    both = summary.merge(ahead, left_on=[*key, "forecast_date"], right_on=[*key, "week_end"])
    assert len(both) == summary.forecast_cases.count() and both.forecast.equals(both.forecast_cases)
    assert both.forecast_lower_x.equals(both.forecast_lower_y) and both.forecast_upper_x.equals(both.forecast_upper_y)


def test_the_calendar_has_mmwr_weeks(demo):
    for day, year, week in demo.rows("select date, epi_year, epi_week from calendar where year between 2008 and 2032"):
        assert Week.fromdate(day).weektuple() == (year, week)


LARGE = ("observations", "rt_at", "fitted", "cleaned", "sir", "asir", "forecasts", "live_forecasts", "backtest_f")


@pytest.mark.parametrize("version", ["1.1.3", "1.4.1"])
def test_older_clients_read_everything(demo, version):
    client = ROOT / ".venv/clients" / version
    if not client.is_dir():
        pytest.skip(f"DuckDB {version} is not installed; `make test` installs it")
    twins = [f"{name}_at(1)" for name in TABLES if "$run" in schema.mart_query(name)]
    tables = [
        name + (" where region_id = 'BR-RS'" if name.startswith(LARGE) else "")
        for name in [*TABLES, *twins, "observations_as_of('2022-01-01')"]
    ]
    queries = [f"select count(*), max(columns(*)) from {table}" for table in tables]
    script = f"""
import duckdb
db = duckdb.connect({str(demo.home.warehouse)!r}, read_only=True).execute('set enable_progress_bar = false')
print(duckdb.__version__, *(db.execute(query).fetchall()[0][0] for query in {queries!r}))"""
    done = subprocess.run(
        [sys.executable, "-P", "-c", script],
        env=os.environ | {"PYTHONPATH": str(client)},
        capture_output=True,
        text=True,
    )
    ours = [str(demo.value(f"select count(*) from {table}")) for table in tables]
    assert done.stdout.split() == [version, *ours], done.stderr


def test_the_file_is_read_only_and_can_be_attached_from_ones_own_database(demo, tmp_path):
    assert demo.home.warehouse.stat().st_mode & 0o222 == 0
    db = duckdb.connect(tmp_path / "mine.duckdb")
    db.execute(f"attach '{demo.home.warehouse}' as epi (read_only); set search_path = 'mine.main,epi.main,epi.store'")
    db.execute("create table notes as from epi.region_summary; use epi")
    assert db.execute(
        "select (select count(*) from mine.notes) = (select count(*) from region_summary_at(1))"
    ).fetchall() == [(True,)]


@pytest.mark.parametrize(
    "query",
    [
        "delete from store.counts",
        "select 1; drop view rt",
        "copy rt to '{}'",
        "explain analyze copy rt to '{}'",
        "attach '{}' as other",
        "set enable_external_access = true",
    ],
)
def test_sql_cannot_write(demo, tmp_path, query):
    assert demo.run("sql", query.format(tmp_path / "out")).status == 1
    assert not list(tmp_path.iterdir())


def test_the_leaderboard_uses_shared_targets_only(demo):
    keys = ["region_id", "origin_date"]
    row = "source = 'srag' and disease = 'sari' and measure = 'cases' and target = 'week' and horizon = 2"
    scores = demo.frame(f"from backtest_scores where {row} and region_id like 'BR-%' and not is_provisional")
    wis = scores.pivot(index=keys, columns="method", values="wis").dropna()
    board = demo.frame(f"from leaderboard where {row} and level = 'state'").set_index("method")
    assert set(board.n) == {len(wis)}
    assert board.relative_wis.to_dict() == pytest.approx((wis.sum() / wis.baseline.sum()).to_dict())


def test_exports_hold_the_tables_and_hubdata_reads_the_forecasts(demo, tmp_path):
    from hubdata import connect_hub

    demo.ok("export", "--to", tmp_path, "--format", "parquet", "--format", "hubverse")
    for table in TABLES:
        assert duckdb.sql(f"select count(*) from '{tmp_path}/parquet/{table}.parquet'").fetchall() == demo.rows(
            f"select count(*) from {table}"
        )
    hub = connect_hub(tmp_path / "hubverse/hdx-covid19").get_dataset().to_table().to_pandas()
    assert len(hub) == demo.value("select count(*) from backtest_forecasts where source = 'hdx' and target = 'week'")
    latest = hub[(hub.model_id == "epiduck-ensemble") & (hub.origin_date == hub.origin_date.max())]
    assert latest.value.sum() == pytest.approx(
        demo.value("select sum(value) from forecasts where source = 'hdx' and method = 'ensemble' and target = 'week'")
    )


def test_names_never_become_formulas_in_csv(home, tmp_path):
    rows = simulated(["=1+1", "@home", "plain"], 10)
    rows.loc[5, "cases"] = -3
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"))
    home.ok("export", "--format", "csv", "--table", "observations")
    exported = pd.read_csv(home.root / "export/csv/observations.csv")
    assert set(exported.region_id) == {"'=1+1", "'@home", "plain"} and exported.daily.min() == -3
    assert "'=1+1" in home.ok("sql", "from regions", "--format", "csv")


@pytest.fixture
def postgres():
    initdb = next(Path("/usr/lib/postgresql").glob("*/bin/initdb"), None) or shutil.which("initdb")
    if not initdb:
        pytest.skip("no PostgreSQL server is installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        user = {"user": "nobody"} if os.geteuid() == 0 else {}  # the server refuses to run as root
        if user:
            shutil.chown(folder, **user)
        options = {"check": True, "cwd": folder, "stdout": subprocess.DEVNULL, **user}
        subprocess.run([initdb, "-D", "data", "-U", "tester", "-A", "trust", "-E", "UTF8", "--no-sync"], **options)
        control = [Path(initdb).with_name("pg_ctl"), "-D", "data", "-w"]
        subprocess.run([*control, "-l", "log", "-o", f"-p {port} -h 127.0.0.1 -k {folder} -F", "start"], **options)
        yield f"postgresql://tester@127.0.0.1:{port}/postgres"
        subprocess.run([*control, "-m", "immediate", "stop"], **options)


def test_postgres_gets_every_table_in_one_transaction(home, tmp_path, postgres):
    psycopg = pytest.importorskip("psycopg")
    home.configure("[backtest]\ndays = 14\n[report]\nenabled = false")
    save(simulated(["DE", 'São "João", 1']), tmp_path / 'csv/o "meu", ção.csv')
    home.ok("refresh", "--from", tmp_path, "--disease", "covid19")
    home.ok("export", "--postgres", postgres)
    with psycopg.connect(postgres, autocommit=True) as server:

        def counts():
            return [server.execute(f"select count(*) from epiduck.{table}").fetchone()[0] for table in TABLES]

        loaded = counts()
        assert loaded == [home.value(f"select count(*) from {table}") for table in TABLES]
        assert server.execute("select files from epiduck.releases").fetchall() == home.rows(
            "select files from releases"
        )
        server.execute("create view dashboard as select * from epiduck.rt")
        server.execute("alter table epiduck.sources add check (source = 'csv')")
        home.ok("ingest", "csv", save(simulated(), tmp_path / "covid_more.csv"), "--name", "more")
        assert home.run("export", "--postgres", postgres).status == 1 and counts() == loaded
        server.execute("alter table epiduck.sources drop constraint sources_source_check")
        home.ok("export", "--postgres", postgres)
        assert counts() == [home.value(f"select count(*) from {table}") for table in TABLES]
