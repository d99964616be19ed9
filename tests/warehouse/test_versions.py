import duckdb
import pandas as pd
import pytest
from harness import save, simulated

from epiduck import sql
from epiduck.warehouse import schema

TWINS = [name for name in sql.folder("marts") if "$run" in schema.mart_query(name)]
QUICK = "[backtest]\ndays = 14\n[report]\nenabled = false\n"


def offer(folder, rows):
    stamp = rows.date.max() + pd.Timedelta(days=1)
    for old in folder.glob("csv/*"):
        old.unlink()
    save(rows, folder / f"csv/covid_{stamp:%Y-%m-%d}.csv")
    return folder


def test_only_what_changed_is_recomputed_and_old_runs_stay_as_they_were(home, tmp_path):
    home.configure(QUICK)
    rows = simulated(("DE", "FR"))
    home.ok("refresh", "--from", offer(tmp_path, rows))
    twins = [f"{name}_at(1)" for name in TWINS]
    first, stored = home.fingerprint(*twins), home.value("select count(*) from store.results")
    assert home.fingerprint("rt") == home.fingerprint("rt_at(1)") and all(count for ((count, _),) in first[:3])

    assert "up to date" in home.steps("refresh", "--from", tmp_path)
    assert home.value("select count(*) from store.results") == stored

    rows.loc[50, "cases"] += 40
    home.ok("refresh", "--from", offer(tmp_path, rows))
    assert home.rows("select distinct region_id, run_id from fits order by 1") == [("DE", 3), ("FR", 1)]
    assert home.fingerprint(*twins) == first and home.fingerprint("rt") != home.fingerprint("rt_at(1)")

    home.ok("estimate", "--method", "sir_tv", "--region", "FR", "--set", "sir_tv.period=30", "--raw")
    assert home.rows("select region_id, method, variant from fits where variant <> 'default'") == [
        ("FR", "sir_tv", "period=30,raw")
    ]
    assert not home.rows("select 1 from rt group by source, region_id, method, date having count(*) > 1")
    home.ok("refresh", "--from", tmp_path)
    assert home.fingerprint("rt", "fits") == home.fingerprint("rt_at(3)", "fits_at(3)")

    home.ok("rollback", 1)
    shown = [name for name in TWINS if name not in ("region_summary", "live_forecasts")]
    assert home.fingerprint(*shown) == home.fingerprint(*(f"{name}_at(1)" for name in shown))
    home.ok("refresh", "--from", tmp_path)
    assert home.fingerprint("rt") == home.fingerprint("rt_at(3)")


def test_prune_shrinks_the_file_and_keeps_what_is_needed(home, tmp_path):
    home.ok("ingest", "csv", save(simulated([f"R{k}" for k in range(40)], 400), tmp_path / "covid.csv"))
    for period in (5, 6, 7, 8):
        home.ok("estimate", "--method", "sir_tv", "--set", f"sir_tv.period={period}")
    home.ok("pin", 3)
    needed = ("rt", "rt_at(3)", "observations_as_of(current_date)")
    before, size = home.fingerprint(*needed), home.home.warehouse.stat().st_size
    home.ok("prune", "--keep-runs", 1)
    assert home.fingerprint(*needed) == before and home.home.warehouse.stat().st_size < 0.8 * size
    with pytest.raises(duckdb.Error, match="pruned"):
        home.rows("from rt_at(2)")
    assert home.run("rollback", 4).status == 2


def test_daily_refreshes_add_origins_score_live_forecasts_and_stop_growing(home, tmp_path):
    home.configure(QUICK + "[retention]\nkeep_runs = 2\n")
    sizes = []
    for days in range(120, 129):
        home.ok("refresh", "--from", offer(tmp_path, simulated(days=days)))
        sizes.append(
            home.rows("select (select count(*) from store.counts), (select count(*) from store.sir_tv_days)")[0]
        )
    assert [counts for counts, _ in sizes] == list(range(240, 258, 2))
    assert sizes[-1][1] < 127 + 128, "two versions are kept, and share their settled days"
    made = home.rows(
        "select origin_date::varchar, min(run_id), max(run_id) from backtest_forecasts group by 1 order by 1"
    )
    assert made[:4] == [("2021-04-19", 1, 1), ("2021-04-26", 1, 1), ("2021-05-03", 1, 1), ("2021-05-04", 2, 2)]
    live = "method = 'ensemble' and measure = 'cases' and target = 'week' and origin_date = '2021-05-04'"
    outcome = simulated(days=126).cases.tail(7).sum()
    assert home.rows(f"select observed, is_live, used_real_releases from backtest_scores where {live}") == [
        (outcome, True, True)
    ]


def test_a_municipalitys_live_forecasts_expire_and_a_countrys_stay(home, tmp_path):
    home.configure("[backtest]\ndays = 0\n[report]\nenabled = false\n[retention]\nmunicipal_forecast_days = 10")
    for days in (99, 106, 113):
        home.ok("refresh", "--from", offer(tmp_path, simulated(("DE", "4314902"), days)))
    origins = "select region_id, count(distinct origin_date) from backtest_forecasts group by 1 order by 1"
    assert home.rows(origins) == [("BR-RS-4314902", 2), ("DE", 3)]


def test_an_older_format_is_backed_up_and_migrated_and_a_newer_one_refused(home, tmp_path, monkeypatch):
    home.ok("ingest", "csv", save(simulated(), tmp_path / "covid.csv"))
    before, old_bytes = home.fingerprint("observations"), home.home.warehouse.read_bytes()
    with monkeypatch.context() as patch:
        patch.setitem(sql.folder("migrations"), "9999_next", "alter table store.series add column note varchar")
        home.ok("publish")
        assert home.fingerprint("observations") == before and home.rows("select note from store.series") == [(None,)]
    assert [path.read_bytes() for path in (home.root / "backups").iterdir()] == [old_bytes]
    newer = home.home.warehouse.read_bytes()
    for command in (["sql", "from rt"], ["status"], ["estimate"]):
        result = home.run(*command)
        assert result.status == 1 and "newer epiduck" in result.err
    assert home.home.warehouse.read_bytes() == newer
