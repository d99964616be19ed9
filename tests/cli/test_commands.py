import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import samples
from filelock import FileLock
from harness import epiduck, save, simulated

from epiduck.cli import app
from epiduck.cli.pipeline import DEMO_QUERY
from epiduck.core.regions import STATES
from epiduck.sources.simulated import pandemic

on_demo = pytest.mark.xdist_group("demo")


@pytest.mark.parametrize("command", [entry.callback.__name__ for entry in app.registered_commands])
def test_every_command_has_help_and_a_home(command):
    result = epiduck(command, "--help")
    assert result.status == 0 and "--home" in result.out and "<bool>" not in result.out


@on_demo
def test_the_demo_says_it_is_simulated_and_ends_with_the_report_and_a_query(demo):
    ending = demo.output[-500:]
    assert "simulated" in ending and str(demo.home.report / "index.html") in ending and DEMO_QUERY in ending
    assert len(demo.rows(DEMO_QUERY)) == 5 and demo.run("status").status == 0
    assert demo.rows("select source from sources where is_simulated and series > 0 order by 1") == [
        ("brasilio",),
        ("hdx",),
        ("ses_rs",),
        ("sinan",),
        ("srag",),
    ]


def test_a_demo_that_is_refused_leaves_nothing_in_the_home(home):
    home.root.mkdir()
    with FileLock(home.root / "epiduck.lock"):
        assert "already writing" in home.run("demo").err
    assert {path.name for path in home.root.iterdir()} <= {"epiduck.lock"}
    home.configure("no_such_key = 1")
    assert home.run("demo").status == 2
    assert {path.name for path in home.root.iterdir()} <= {"epiduck.lock", "epiduck.toml"}


def errors_of_beta(home, true_rates):
    query = "select source, region_id as region, date::text as date, beta as ours from sir_tv_daily where is_reliable"
    both = pd.read_csv(true_rates).query("source == 'brasilio'").merge(home.frame(query))
    return np.abs(both.ours / both.beta - 1)


@on_demo
def test_the_demo_recovers_the_rates_that_it_simulated(demo):
    errors = errors_of_beta(demo, demo.root / "simulated/true_rates.csv")
    assert len(errors) > 500 and errors.median() < 0.04


def test_the_simulated_rates_are_recovered_in_every_state(home, tmp_path, monkeypatch):
    monkeypatch.setattr(pandemic, "BULLETIN_STATES", tuple(STATES))
    files = pandemic.files()
    (name,) = (name for name in files if name.startswith("brasilio"))
    home.ok("ingest", "brasilio", save(files[name], tmp_path / name))
    home.ok("estimate", "--method", "sir_tv")
    errors = errors_of_beta(home, save(files["true_rates.csv"], tmp_path / "true_rates.csv"))
    assert len(errors) > 5000 and errors.median() < 0.04


@on_demo
def test_simulated_and_real_data_never_mix(demo, home, tmp_path):
    real = save(simulated(), tmp_path / "covid.csv")
    assert demo.run("ingest", "csv", real).status == 2
    home.ok("ingest", "csv", real)
    assert home.run("demo").status == home.run("refresh", "--from", demo.root / "simulated").status == 2
    assert home.rows("select source from releases") == [("csv",)] and demo.run("status").status == 0


@on_demo
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("estimate --method sirtv", 'Did you mean "sir_tv"'),
        ("estimate --method ensemble", "makes no estimate"),
        ("estimate --set sir_tv.perod=3", 'Did you mean "sir_tv.period"'),
        ("estimate --set sir_tv.period=0", "sir_tv.period is '0'"),
        ("estimate --set period=3", "METHOD.KEY=VALUE"),
        ("forecast --region BR-XX", "Unknown region"),
        ("forecast --source brasil", 'Did you mean "brasilio"'),
        ("backtest --start 2021-05-01 --end 2021-04-01", "is after"),
        ("backtest --start 01/05/2021", "not a date"),
        ("backtest --start 2030-01-01", "No origin"),
        ("ingest sragg file.csv", 'Did you mean "srag"'),
        ("ingest csv file.csv --name hdx", "--name"),
        ("export --table rts", 'Did you mean "rt"'),
        ("rollback 99", "does not exist"),
    ],
)
def test_wrong_usage_exits_2_with_a_hint(demo, arguments, message):
    result = demo.run(*arguments.split())
    assert result.status == 2 and message in " ".join(result.err.replace("│", "").split())


@on_demo
@pytest.mark.parametrize(
    "arguments", [["sql", "from rt limit 1"], ["status"], ["report"], ["export", "--table", "runs"], ["check", "hdx"]]
)
def test_commands_that_only_read_never_import_prefect(demo, arguments):
    files = list((demo.root / "simulated/hdx").glob("*.csv")) if "check" in arguments else []
    process = demo.start(
        *arguments, *files, before="import sys\nsys.modules['prefect.flows'] = sys.modules['great_expectations'] = None"
    )
    assert process.communicate()[0] and process.returncode == 0


def test_without_a_warehouse_it_says_how_to_make_one(home):
    for command in (["sql", "from rt"], ["status"], ["estimate"], ["report"], ["export"]):
        result = home.run(*command)
        assert result.status == 1 and "epiduck refresh" in result.err


@pytest.mark.parametrize(("source", "days_ago", "status"), [("srag", 20, 0), ("srag", 60, 1), ("ses_rs", 400, 0)])
def test_only_a_live_source_goes_stale(home, tmp_path, source, days_ago, status):
    rows = samples.SAMPLES[source](pd.date_range(date.today() - timedelta(days_ago), periods=12))
    home.ok("ingest", source, save(rows, tmp_path / "rows.csv"))
    result = home.run("status", "--format", "json")
    assert result.status == status and json.loads(result.out)["sources"][0]["is_stale"] == bool(status)
