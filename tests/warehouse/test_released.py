"""Every released format opens whole."""

import json
import lzma
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from harness import SHARED, case_list, epiduck, outbreak, save

from epiduck import sql
from epiduck.warehouse import schema
from epiduck.warehouse.storage.runs import running

OURS = sorted((Path(__file__).parent / "released").glob("*.duckdb.xz"))
"""Written by scripts/write_released.py."""
RELEASED = {
    **{path.name: path for path in OURS},
    **{f"shared {path.name}": path for path in sorted((SHARED / "released").glob("*.duckdb.xz"))},
}
for_each_release = pytest.mark.parametrize("packed", RELEASED.values(), ids=RELEASED)


@for_each_release
def test_a_released_warehouse_upgrades_with_every_row(home, packed):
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
    trends = "select source, disease, region_id, trend from region_summary where source <> 'new' order by all"
    called = set(home.rows(trends))
    home.ok("ingest", "csv", outbreak(home.root.parent), "--name", "new")
    assert set(home.rows(trends)) >= called, "another source's release changes no trend"
    added = {row[2] for row in set(home.rows(trends)) - called}
    assert all(key[6:8] in ("HR", "HM") for key in added), "the built-in health regions are all that is new"
    home.ok("retract", "new")
    for command in ("estimate", "forecast", "prune", "report"):
        home.ok(command)
    kept = home.frame("from observations order by all")
    assert kept[~kept.region_id.isin(added)].reset_index(drop=True).equals(before["observations"])


@for_each_release
def test_a_releases_flags_still_exist(packed):
    flags = json.loads(packed.with_name(packed.name.replace(".duckdb.xz", "_flags.json")).read_text())
    for command, names in flags.items():
        assert [name for name in names if name not in epiduck(command, "--help").out] == []


@for_each_release
def test_an_export_upgrades_a_released_warehouse_first(home, packed):
    home.root.mkdir()
    home.home.warehouse.write_bytes(lzma.decompress(packed.read_bytes()))
    cases = home.value("select sum(daily) from observations")
    is_outdated = int(home.value("select value from store.meta where key = 'format'")) < schema.latest_format()
    assert ("epiduck publish" in home.run("sql", "from a_table_of_today").err) == is_outdated
    home.ok("export", "--format", "parquet", "--table", "weekly_observations")
    assert pd.read_parquet(home.root / "export/parquet/weekly_observations.parquet")["count"].sum() == cases
    assert len(list(home.root.glob("backups/*"))) == is_outdated


@pytest.mark.parametrize(("status", "table"), [("accepted", "parts"), ("retracted", "retracted_parts")])
def test_an_upgrade_gives_a_release_the_years_that_it_repeated_and_sends_no_old_alert(status, table):
    """Release 2 repeated the file `a`, and release 3 did not have it."""
    *released, third = list(sql.folder("migrations").values())[:3]
    with duckdb.connect() as db:

        def add(name, *row):
            db.execute(f"insert into store.{name} values ({', '.join('?' * len(row))})", row)

        db.execute(";".join(released))
        db.execute("insert into store.series (series_id, source, disease, region_id) values (1, 'srag', 'sari', 'BR')")
        db.execute(
            """insert into store.counts by name select 1 as series_id, 'cases' as measure, '2019' as part, 7 as count,
            date '2019-03-08' as date, date '2022-06-01' as as_of, 1 as present, 1 as reported, 0 as partial"""
        )
        for number, files, read in ((1, "ab", "ab"), (2, "ac", "c"), (3, "d", "d")):
            day, own = f"2022-06-0{number}", (status, table) if number == 2 else ("accepted", "parts")
            add("releases", number, number, "srag", day, own[0], "", [], list(files), "", 0, 0, 0, "", None)
            for file in read:
                year = "2019" if file == "a" else "2022"
                add(own[1], number, "srag", day, year, 1, day, day, day, None, [], [file], [])
        add("conditions", 1, "2022-06-03", "incident", 1, 9, None, None, 3, schema.OPEN)
        db.execute(third)
        query = f"select release_id, day(as_of) from store.{table} where part = '2019' and release_id > 1"
        assert db.execute(query).fetchall() == [(2, 2)]
        shelved = db.execute("select release_id, part, count from store.shelved_counts").fetchall()
        assert shelved == ([(2, "2019", 7)] if status == "retracted" else [])
        assert db.execute("select release_id from store.findings").fetchall() == [(3,)]
        assert db.execute("select kind, is_sent from store.outbox").fetchall() == [("incident", True)]


def opened(home, shared, name):
    home.root.mkdir()
    home.home.warehouse.write_bytes(lzma.decompress((shared.parent / f"released/{name}.duckdb.xz").read_bytes()))


def cases(home, source, disease):
    query = f"""select sum(daily) from observations where source = '{source}' and disease = '{disease}'
        and measure = 'cases' and region_id = 'BR'"""
    return home.value(query)


@pytest.mark.parametrize("name", ["a092b2f", "abbe08c", "dfe540a"])
def test_a_released_warehouse_takes_its_next_list(shared, home, tmp_path, name):
    """The same people again, with a week's more. Before that comes a piece of them, which would lose the rest."""
    opened(home, shared, name)
    query = """select region_id[7:12] as CO_MUN_RES, date as DT_SIN_PRI, entered as DT_DIGITA, count
        from store.counts join store.series using (series_id)
        where source = 'srag' and disease = 'sari' and measure = 'cases' and regexp_matches(region_id, '-[0-9]{7}')"""
    rows = home.frame(query)
    rows = rows.loc[rows.index.repeat(rows.pop("count"))].sort_values("DT_DIGITA")
    stored, more = cases(home, "srag", "sari"), rows.tail(50).copy()
    more[["DT_SIN_PRI", "DT_DIGITA"]] += pd.Timedelta(days=7)
    assert stored == len(rows)
    rows = pd.concat([rows, more]).assign(CLASSI_FIN="")
    piece = home.run("ingest", "srag", save(rows[rows.DT_SIN_PRI.median() < rows.DT_SIN_PRI], tmp_path / "SRAG.csv"))
    assert "lacks" in piece.err and cases(home, "srag", "sari") == stored
    home.ok("ingest", "srag", save(rows, tmp_path / "SRAG.csv"), "--allow-smaller")
    assert cases(home, "srag", "sari") == stored + 50
    home.ok("retract", home.value("select max(release_id) from releases"))
    assert cases(home, "srag", "sari") == stored


def test_years_that_were_stored_from_one_file_are_replaced_together(home, tmp_path):
    """Simulated, and cut by the calendar. The last release filed 1 and 2 January 2021 under 2020."""
    rows = case_list(9, "2021-05-31")[["DT_SIN_PRI", "DT_DIGITA", "CO_MUN_RES"]]
    rows[["DT_SIN_PRI", "DT_DIGITA"]] -= pd.Timedelta(days=70)
    paths = [save(own, tmp_path / f"SRAG{year}.csv") for year, own in rows.groupby(rows.DT_SIN_PRI.dt.year)]
    home.ok("ingest", "srag", *paths)
    with running(home.home, "publish") as run:
        run.db.execute(
            """update store.counts set part = if(date - since_onset < '2021-01-03', '2020', '2021');
            update store.exports set is_slot = true, name = if(name = '0', '2020', '2021'), checksums = ['both'],
                written = 0"""
        )
        run.publish()
    assert "stored together with 2020" in home.run("ingest", "srag", paths[1]).err
    home.ok("ingest", "srag", *(save(pd.read_csv(path)[::-1], path) for path in paths))
    assert cases(home, "srag", "sari") == len(rows)


def test_the_last_release_takes_its_next_dengue_and_a_year_that_it_had_erased(shared, home, tmp_path):
    opened(home, shared, "dfe540a")
    rows = pd.read_csv(shared / "faults/sinan_years/DENGBR25.csv", dtype=str)
    more = rows.tail(9).assign(DT_SIN_PRI="2025-06-23", DT_NOTIFIC="2025-06-24", DT_DIGITA="2025-06-26", CLASSI_FIN="")
    home.ok("ingest", "sinan", save(pd.concat([rows, more]), tmp_path / "DENGBR25.csv"))
    assert cases(home, "sinan", "dengue") == 1803 + 9
    home.ok("ingest", "csv", shared / "exports/table_next_year/1/csv/weeks_2025.csv", "--name", "weeks")
    assert cases(home, "weeks", "dengue") == 6191


def test_an_upgrade_renames_a_dataset_that_was_named_sinan(shared, home):
    opened(home, shared, "abbe08c")
    with duckdb.connect(home.home.warehouse) as db:
        query = "select table_name from duckdb_columns() where schema_name = 'store' and column_name = 'source'"
        for (table,) in db.execute(query).fetchall():
            db.execute(f"update store.{table} set source = 'sinan' where source = 'srag'")
    tables = ("observations", "forecasts", "region_summary", "releases", "leaderboard")
    before = [home.value(f"select count(*) from {table} where source = 'sinan'") for table in tables]
    home.ok("publish")
    assert [home.value(f"select count(*) from {table} where source = 'sinan_dataset'") for table in tables] == before
    assert all(before[:4]) and not home.value("select count(*) from sources where source = 'sinan'")


def test_files_of_an_earlier_format_stay_out_once_retracted(shared, home):
    opened(home, shared, "dfe540a")
    home.ok("retract", "sinan")
    assert "left out, as retracted" in home.ok("ingest", "sinan", *(shared / "faults/sinan_years").glob("*.csv"))
