"""The manual's commands and code run, and print what it shows."""

import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from harness import ROOT, case_list, epiduck, save, simulated
from publishers import Publishers

from epiduck.cli import app
from epiduck.core.settings import Settings, load_settings
from epiduck.methods import registry
from epiduck.sources.registry import SOURCES, Source

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    """The arguments of each epiduck command in a page's shell blocks."""
    lines = re.findall(r'^(?:\.venv/bin/)?epiduck ((?:[^"\n]|"[^"]*")*)', "".join(blocks(page, "sh")), re.MULTILINE)
    return [shlex.split(line) for line in lines]


def test_the_tutorial_prints_what_it_shows(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    line = ["bash", "-ec", "".join(blocks("docs/tutorial.md", "sh"))]
    done = subprocess.run(line, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    shown = blocks("docs/tutorial.md", "text")
    assert len(shown) == 4 and [text for text in shown if text not in done.stdout] == [], done.stdout
    assert Path(done.stdout.splitlines()[-1]).is_file()


def test_the_readmes_make_targets_run_what_they_say():
    targets = re.findall(r"^make (\w+)", blocks("README.md", "sh")[0], re.MULTILINE)
    planned = [subprocess.check_output(["make", "--dry-run", name], cwd=ROOT, text=True) for name in targets]
    assert (
        targets == ["demo", "test", "quick"]
        and "epiduck demo" in planned[0]
        and "pytest" in planned[1]
        and "pytest" in planned[2]
    )


@pytest.mark.parametrize("page", ["README.md", "docs/guia.md"])
def test_the_first_commands_run_against_local_publishers(home, page):
    server = Publishers()
    try:
        server.publish_all()
        own = "".join(blocks(page, "toml")).split("[report]")[0]
        home.configure(own + server.settings() + "[stale_after_days]\nsrag = 99999\nsinan = 99999")
        outputs = [home.ok(*arguments) for arguments in commands(page)]
    finally:
        server.stop()
    assert any("trend" in text for text in outputs)
    assert home.value("select population from regions where region_id = 'BR-RS-HR43010'") == 1_400_000
    assert home.value("select count(*) from boundaries where geojson like '%[-50.0,-29.0]%'") == 2, "the downloaded"


@pytest.mark.xdist_group("demo")
def test_the_other_pages_commands_run(demo, home):
    """`schedule` and a cluster's commands need servers, and are run in test_deployment.py."""
    shutil.copytree(demo.root, home.root, ignore=shutil.ignore_patterns("report"))
    pages = [f"docs/{name}.md" for name in ("operations", "commands", "connecting")]
    lines = [line for page in pages for line in commands(page) if line[0] != "schedule"]
    assert len(lines) == 9
    for line in lines:
        home.ok(*line, *(["--table", "alerts"] if line == ["export"] else []))


def test_the_examples_for_own_files_load(home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = case_list(5, pd.Timestamp("2021-05-31")).rename(columns={"DT_SIN_PRI": "onset"})
    rows = rows.assign(town="Brasília", uf="DF", age=30, **{"class": rows.CLASSI_FIN.replace("1", "discarded")})
    save(rows, tmp_path / "cases.csv")
    home.configure(blocks("docs/files.md", "toml")[0])
    home.ok(*shlex.split(re.search(r"(?m)^    epiduck (.*)", (ROOT / "docs/files.md").read_text())[1]))
    assert home.rows("select distinct age_group, cases_total from summary_by_age") == [
        ("15-49", (rows.CLASSI_FIN == "").sum())
    ]


def test_every_option_that_the_manual_names_exists():
    helps = "".join(epiduck(entry.callback.__name__, "--help").out for entry in app.registered_commands)
    prose = "".join(re.sub(r"(?m)^(dask|\.venv/bin/pip) .*", "", page.read_text()) for page in PAGES)
    named = set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", prose))
    assert len(named) > 20 and named - set(re.findall(r"--[a-z-]+", helps)) == set()


def test_the_settings_shown_are_the_defaults(home):
    (text,) = blocks("docs/commands.md", "toml")
    home.configure(text)
    assert load_settings(home.home.settings) == Settings()
    assert set(Settings.model_fields) - set(tomllib.loads(text)) == {"addresses", "methods"}


@pytest.mark.xdist_group("demo")
def test_the_python_examples_run(demo, tmp_path):
    (tmp_path / "epiduck-data").symlink_to(demo.root)
    checks = "assert len(summary) and db.sql('from mine.first_look').fetchall()"
    code = "".join([*blocks("docs/methods.md", "python"), *blocks("docs/connecting.md", "python"), checks])
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_example_forecaster_is_run_and_ranked(home, tmp_path, monkeypatch):
    (tmp_path / "recent_mean.py").write_text(blocks("docs/extending.md", "python")[1])
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("recent_mean")
    monkeypatch.setitem(registry.METHODS, "recent_mean", registry.Method(module.Settings, forecast=module.forecast))
    monkeypatch.setattr(registry, "FORECASTERS", (*registry.FORECASTERS, "recent_mean"))
    home.ok("ingest", "csv", save(simulated(), tmp_path / "own.csv"))
    home.ok("backtest", "--method", "recent_mean", "--method", "baseline", "--start", "2021-03-01")
    assert home.value("select min(relative_wis) from leaderboard where method = 'recent_mean'") > 0


def test_the_example_source_and_estimator_work_with_one_line_each(home, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for name, code in zip(("toy", "weekly_ratio"), blocks("docs/extending.md", "python")[::2], strict=True):
        (tmp_path / f"{name}.py").write_text(code)
    toy, ratio = map(importlib.import_module, ("toy", "weekly_ratio"))
    monkeypatch.setitem(SOURCES, "toy", Source(toy.LAYOUT, toy.read))
    monkeypatch.setitem(registry.METHODS, "weekly_ratio", registry.Method(ratio.Settings, ratio.estimate))
    monkeypatch.setattr(registry, "ESTIMATORS", (*registry.ESTIMATORS, "weekly_ratio"))
    rows = pd.DataFrame({"dia": pd.date_range("2024-01-01", periods=40), "uf": "RS", "internados": 50})
    home.ok("ingest", "toy", save(rows, tmp_path / "toy.csv"))
    home.ok("estimate", "--method", "weekly_ratio")
    assert home.rows("select source, region_id, rt from rt_latest") == [("toy", "BR-RS", 1)]


def test_the_names_promised_to_stay_exist():
    section = (ROOT / "docs/architecture.md").read_text().split("## What stays stable")[1]
    rows = [re.findall(r"`(\w+)`", line) for line in section.splitlines() if line.startswith("| `")]
    assert len(rows) >= 8
    for module, *names in rows:
        assert set(names) <= set(dir(importlib.import_module(f"epiduck.methods.{module}")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
