"""`epiduck.analyse` is the warehouse's own work, without a warehouse."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from harness import case_list, save, simulated

import epiduck
from epiduck.core.errors import EpiduckError

COLUMNS = {"date": "DT_SIN_PRI", "entry_date": "DT_DIGITA", "region": "CO_MUN_RES"}
TABLES = ("region_summary", "weekly_observations", "forecasts", "rt")


@pytest.fixture
def cases():
    rates = [[30.0], [4.0], [0.5]]
    return case_list(rates, "2021-05-31", towns=("431490", "430510", "430003"))[list(COLUMNS.values())]


def assert_same(result, home):
    for name in TABLES:
        ours, stored = getattr(result, name), home.frame(f"from {name} order by all")
        assert len(stored) > 0
        pd.testing.assert_frame_equal(*(own.drop(columns="run_id", errors="ignore") for own in (ours, stored)))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_list_gives_the_warehouses_tables_as_a_frame_and_as_a_file(home, cases, tmp_path):
    path, mapping = save(cases, tmp_path / "list.csv"), [f"--column={a}={b}" for a, b in COLUMNS.items()]
    home.ok("ingest", "csv", path, "--disease", "dengue", "--as-of", "2021-05-31", *mapping)
    home.ok("estimate")
    home.ok("forecast")
    for rows in (cases, path):
        result = epiduck.analyse(rows, disease="dengue", columns=COLUMNS, as_of="2021-05-31")
        assert_same(result, home)
    assert result.region_summary.is_nowcast.all()
    (axes,) = result.plot("BR-RS-4314902").axes
    weeks = result.weekly_observations.query("region_id == 'BR-RS-4314902' and measure == 'cases'")
    assert [bar.get_height() for bar in axes.patches] == weeks["count"].tolist() and len(axes.lines) == 2


def test_counts_give_the_warehouses_tables(home, tmp_path):
    rows = simulated(("DE", "FR"))
    home.ok("ingest", "csv", save(rows, tmp_path / "counts.csv"), "--disease", "covid19", "--as-of", "2021-05-03")
    home.ok("estimate")
    home.ok("forecast")
    assert_same(epiduck.analyse(rows, disease="covid19", as_of="2021-05-03"), home)


def test_it_imports_no_prefect_and_leaves_no_file(tmp_path):
    path, empty = save(simulated(), tmp_path / "covid.csv"), tmp_path / "empty"
    empty.mkdir()
    script = f"import sys, epiduck; print(len(epiduck.analyse({str(path)!r}).region_summary), 'prefect' in sys.modules)"
    env = os.environ | dict.fromkeys(("HOME", "TMPDIR", "EPIDUCK_HOME"), str(empty))
    assert subprocess.check_output([sys.executable, "-c", script], cwd=empty, env=env, text=True) == "1 False\n"
    assert not list(empty.iterdir())


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"columns": COLUMNS | {"date": "ONSET"}}, "ONSET"),
        ({"colums": COLUMNS}, "colums"),
        ({"columns": COLUMNS, "as_of": "31/05/2021"}, "such as 2024-01-19"),
    ],
)
def test_a_mistake_is_named(cases, options, said):
    with pytest.raises(EpiduckError, match=said):
        epiduck.analyse(cases, disease="dengue", **options)


def test_nothing_that_came_after_as_of_is_counted(cases):
    """Cut by onset, a list still has the cases that were typed later."""
    known = (cases.DT_DIGITA <= "2021-05-21") | (cases.index % 50 == 0)
    rows = cases[known & (cases.DT_SIN_PRI < "2021-05-20")]
    with pytest.warns(UserWarning, match="entry_date.*after the release's date"):
        result = epiduck.analyse(rows, disease="dengue", columns=COLUMNS, as_of="2021-05-20")
    counted = result.table("observations").query("region_id == 'BR'").daily.sum()
    assert counted == (rows.DT_DIGITA <= "2021-05-21").sum() < len(rows)
    assert "Porto Alegre" in result.plot(431490).axes[0].get_title()
    with pytest.raises(EpiduckError, match="leave later entries out"):
        epiduck.analyse(cases, disease="dengue", columns=COLUMNS, as_of="2021-04-01")
    with pytest.raises(EpiduckError, match="Counts run to 2021-05-02"):
        epiduck.analyse(simulated(), disease="covid19", as_of="2021-04-01")
