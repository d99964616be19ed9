"""Every released format opens whole."""

import json
import lzma

import pandas as pd
import pytest
from harness import SHARED, epiduck

from epiduck import sql

RELEASED = sorted((SHARED / "released").glob("*.duckdb.xz")) or [None]


@pytest.mark.parametrize("packed", RELEASED, ids=lambda path: path and path.name)
def test_a_released_warehouse_upgrades_with_every_row(shared, home, packed):
    home.root.mkdir()
    home.home.warehouse.write_bytes(lzma.decompress(packed.read_bytes()))
    tables = [name for (name,) in home.rows("show tables") if name not in ("runs", "calendar")]
    twins = (
        "select function_name from duckdb_functions() where function_name like '%\\_at' escape '\\' and not internal"
    )
    run = home.value("select min(run_id) from runs where not is_pruned and status = 'ok'")
    tables += [f"{name}({run})" for (name,) in home.rows(twins)]
    first = home.value("select min(as_of) from releases where source not in ('population', 'territory')")
    tables += [f"observations_as_of('{first}')"]
    before = {table: home.frame(f"from {table} order by all") for table in tables}
    assert set(sql.folder("marts")) >= {name for name in tables if "(" not in name}
    assert sum(len(rows) > 0 for rows in before.values()) > 20
    home.ok("publish")
    for table, old in before.items():
        columns = ", ".join(f'"{name}"' for name in old.columns)
        assert home.frame(f"select {columns} from {table} order by all").equals(old), table
    for command in ("estimate", "forecast", "prune", "report"):
        home.ok(command)
    assert home.frame("from observations order by all").equals(before["observations"])


@pytest.mark.parametrize("packed", RELEASED, ids=lambda path: path and path.name)
def test_a_releases_flags_still_exist(shared, packed):
    flags = json.loads(packed.with_name(packed.name.replace(".duckdb.xz", "_flags.json")).read_text())
    for command, names in flags.items():
        assert [name for name in names if name not in epiduck(command, "--help").out] == []


@pytest.mark.parametrize("packed", RELEASED, ids=lambda path: path and path.name)
def test_an_export_upgrades_a_released_warehouse_first(shared, home, packed):
    home.root.mkdir()
    home.home.warehouse.write_bytes(lzma.decompress(packed.read_bytes()))
    cases = home.value("select sum(daily) from observations")
    assert "epiduck publish" in home.run("sql", "from weekly_observations").err
    home.ok("export", "--format", "parquet", "--table", "weekly_observations")
    assert pd.read_parquet(home.root / "export/parquet/weekly_observations.parquet")["count"].sum() == cases
    assert len(list(home.root.glob("backups/*"))) == 1
