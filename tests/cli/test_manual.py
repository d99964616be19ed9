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

import numpy as np
import pandas as pd
import pytest
from browser import browsing
from exports import as_dbf, notifications, towns_of
from harness import ROOT, Warehouse, case_list, epiduck, save, simulated
from installing import run
from publishers import Publishers

from epiduck.cli import app
from epiduck.core.settings import Settings, load_settings
from epiduck.methods import registry
from epiduck.sources.registry import SOURCES, Source

GUIDE, NEVER_STALE = "docs/guia.md", "\n[stale_after_days]\nsrag = 99999\nsinan = 99999"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


def commands_in(block):
    """The arguments of each epiduck command."""
    lines = re.findall(r'^(?:\.venv/bin/)?epiduck ((?:[^"\n]|"[^"]*")*)', block, re.MULTILINE)
    return [shlex.split(line) for line in lines]


def commands(page):
    return commands_in("".join(blocks(page, "sh")))


def in_a_shell(block):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return run("bash", "-ec", block, env=os.environ | {"PATH": path})


def in_this_process(block):
    results = [epiduck(*arguments) for arguments in commands_in(block)]
    assert results and [result.err for result in results if result.status] == []
    return "".join(result.out for result in results)


def test_the_tutorial_prints_what_it_shows(direct, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    writing, checking, *others = blocks("docs/tutorial.md", "sh")
    printed = in_a_shell(writing + checking) + "".join(map(in_this_process, others))
    shown = blocks("docs/tutorial.md", "text")
    assert len(shown) == 4 and [text for text in shown if text not in printed] == [], printed
    assert Path(printed.splitlines()[-1]).is_file()


def test_the_readmes_make_targets_run_what_they_say():
    targets = re.findall(r"^make (\w+)", blocks("README.md", "sh")[0], re.MULTILINE)
    planned = [subprocess.check_output(["make", "--dry-run", name], cwd=ROOT, text=True) for name in targets]
    assert (
        targets == ["demo", "test", "quick"]
        and "epiduck demo" in planned[0]
        and "pytest" in planned[1]
        and "pytest" in planned[2]
    )


@pytest.fixture
def server():
    publishers = Publishers()
    yield publishers
    publishers.stop()


def test_the_readmes_commands_run_against_local_publishers(home, server):
    server.publish_all()
    home.configure(server.settings() + NEVER_STALE)
    outputs = [home.ok(*arguments) for arguments in commands("README.md")]
    assert any("trend" in text for text in outputs)
    assert home.value("select population from regions where region_id = 'BR-RS-HR43010'") == 1_400_000
    assert home.value("select count(*) from boundaries where geojson like '%[-50.0,-29.0]%'") == 2, "the downloaded"


@pytest.fixture
def department(direct, tmp_path, monkeypatch):
    """The guide's home, set up as it says."""
    monkeypatch.chdir(tmp_path)
    in_a_shell(blocks(GUIDE, "sh")[1])
    home = Warehouse(tmp_path / "epiduck-data")
    home.configure(blocks(GUIDE, "toml")[0])
    return home


def test_the_guide_leads_from_a_states_dbf_to_a_bulletin_and_an_alert(department, server):
    _, _, refreshing, alerts, testing, querying, _ = blocks(GUIDE, "sh")
    own, posting, _ = blocks(GUIDE, "toml")
    department.configure(own + re.sub('"https.*"', f'"{server.url}/hook"', posting) + NEVER_STALE)
    per_day = 12 + 300 * np.exp(np.minimum(np.arange(600) - 105, 0) / 15)
    rows = notifications(per_day, "2025-04-21", "2025-01-05", towns_of("RR")).drop(columns="is_case")
    Path("entrada/sinan/DENGON_21-04-2025.dbf").write_bytes(as_dbf(rows))
    in_this_process(testing)
    said = in_this_process(refreshing)
    assert "Dengue, SE 16 (13/04 a 19/04) de 2025. Roraima: em alta." in said
    assert f"Relatório: {department.home.report / 'index.html'}" in said
    assert "became_rising" in in_this_process(alerts) and "Roraima (BR-RR), dengue passou a subir" in str(server.posts)
    weeks, regions = in_this_process(querying.replace("BR-RS", "BR-RR")).split("recent_trend")
    assert weeks.count("2025") == 12 and "rising" in regions
    with browsing(department) as page:
        page.show("")
        page.click("text=Boletim")
        page.wait_for_selector("button:has-text('Imprimir')")
        assert "Secretaria Estadual da Saúde" in page.inner_text("main") and "Roraima" in page.inner_text("h1")


def test_the_guide_gives_recifes_bulletin(shared, department):
    shutil.copy(shared / "arbovirus/dengue_recife.csv.gz", "entrada/sinan")
    assert "Recife" in in_this_process(blocks(GUIDE, "sh")[2])
    with browsing(department) as page:
        page.show("")
        page.click("text=Boletim")
        page.wait_for_selector("button:has-text('Imprimir')")
        assert "Recife" in page.inner_text("h1")


def test_the_guide_gets_the_open_data(direct, server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    server.publish_all()
    home = Warehouse(tmp_path / "dados-abertos")
    local = server.settings().split("[report]")[0]
    home.configure(blocks(GUIDE, "toml")[2].replace("RS", "SP") + local + NEVER_STALE)
    assert "Relatório" in in_this_process(blocks(GUIDE, "sh")[-1])
    assert home.rows("select distinct left(region_id, 5) from region_summary where source = 'srag'") == [("BR-SP",)]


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
    home.ok(*shlex.split(re.search(r"(?m)^    epiduck (ingest .*)", (ROOT / "docs/files.md").read_text())[1]))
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
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_notebook_examples_run():
    names = {}
    exec(blocks("docs/notebook.md", "python")[0], names)
    names["rows"].columns = ["DT_SIN_PRI", "DT_DIGITA", "ID_MN_RESI"]
    exec(blocks("README.md", "python")[0], names)
    town = names["result"].region_summary.set_index("region_id").loc["BR-PE-2611606"]
    assert town.epi_week_cases < 180 and town.epi_week_corrected == pytest.approx(210, rel=0.2)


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
    home.ok("ingest", "csv", save(simulated(), tmp_path / "covid.csv"))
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
