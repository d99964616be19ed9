"""Whatever happened on the way, a refresh ends where one from nothing would. `make histories` tries hundreds."""

import os
import shutil
from collections import Counter

import pytest
from harness import attached
from histories import History

from epiduck import sql
from epiduck.core.selection import Selection
from epiduck.flows import steps

HISTORIES = int(os.environ.get("EPIDUCK_HISTORIES", 3))
RECORDS = {"runs", "releases", "rejected_rows", "data_quality", "live_forecasts", "alerts"}
"""These tell what happened, and so differ."""
BACKTESTS = ("backtest_forecasts", "backtest_scores", "backtest_trends", "ensemble_weights")
ELSEWHERE = {"leaderboard", "leaderboard_by_size", "calendar", "regions"}
"""The first two sum up live forecasts too. Regions keep their names after a retraction, for the record's sake."""
STATE = sorted(set(sql.folder("marts")) - RECORDS - ELSEWHERE - set(BACKTESTS))
LIVE = "select distinct result_id from store.publications where role = 'record' and to_run = 2147483647"
LIVE += " and result_id in (select result_id from store.results where is_live)"
"""Nothing removes these."""
LEFT_OVER = "select source from region_summary union select source from alerts except select source from sources"
ALERTS = "select source, as_of, disease, region_id, kind from alerts"


class Chat:
    """Takes messages, except while it is down."""

    def __init__(self):
        self.is_down, self.alerts = False, Counter()

    def send(self, address, body):
        if self.is_down:
            return "it is down"
        keys = ("source", "as_of", "disease", "region_id", "kind")
        self.alerts.update(tuple(alert[key] for key in keys) for alert in body.get("alerts", ()))
        return None


@pytest.fixture
def chat(monkeypatch, direct):
    chat = Chat()
    monkeypatch.setattr("epiduck.flows.channels.send", chat.send)
    monkeypatch.setattr("epiduck.warehouse.releases.catalog.MANY_REGIONS", 4)  # so that a few towns can be thin
    return chat


def started(root, seed, empty):
    history = History(root, seed)
    shutil.copyfile(empty, history.home.warehouse)
    return history


def differences(db, table, where="true", both_ways=True):
    """Up to three rows that only one of the two warehouses has."""
    columns = "columns(lambda name: name not in ('run_id', 'seconds', 'is_live'))"
    ours, theirs = (
        Counter(map(repr, db.execute(f"select {columns} from {name}.main.{table} where {where}").fetchall()))
        for name in ("lived", "fresh")
    )
    lived = [f"lived: {row}" for row in sorted(ours - theirs)[:3] if both_ways]
    return "\n".join([*lived, *(f"fresh: {row}" for row in sorted(theirs - ours)[:3])])


@pytest.mark.parametrize("seed", range(HISTORIES))
def test_any_history_ends_where_a_fresh_warehouse_does(tmp_path, monkeypatch, empty, chat, seed):
    lived, said, raised = started(tmp_path / "lived", seed, empty), set(), set()
    history = lived.steps()
    for number, step in enumerate(history, 1):
        chat.is_down = number < len(history) and lived.chance.random() < 0.3
        step()
        db = attached(lived=lived)
        now, left, alerts = (set(db.execute(query).fetchall()) for query in (LIVE, LEFT_OVER, ALERTS))
        assert now >= said and not left, lived.log
        said, raised = now, raised | alerts
    print(*lived.log, sep="\n")
    assert lived.rows("select message from runs where status <> 'ok'") == []

    assert alerts <= set(chat.alerts) <= raised and set(chat.alerts.values()) <= {1}, "each alert is sent, and once"

    fresh = started(tmp_path / "fresh", seed, empty)
    monkeypatch.setattr("epiduck.warehouse.releases.offers.unchanged_files", lambda *_: {})  # it reads every file
    fresh.build_from(lived)
    db = attached(lived=lived, fresh=fresh)
    for table in STATE:
        assert not (found := differences(db, table)), f"{table}\n{found}"
    check_backtests(lived, fresh)
    check_alerts(lived, fresh)


def check_backtests(lived, fresh):
    """A forecast made live stands in for a rebuilt one. Any rebuilt one is as it would be made today."""
    key = "source, disease, region_id, origin_date"
    earlier = f"""({key}) in (select ({key}) from lived.main.backtest_forecasts join lived.main.sources
        using (source) where is_live and origin_date < last_release)"""
    db = attached(lived=lived, fresh=fresh)
    for table in BACKTESTS:
        assert not (found := differences(db, table, f"not {earlier}", both_ways=False)), f"{table}\n{found}"
    query = f"select distinct {key} from backtest_forecasts where not is_live and method = 'ensemble' order by all"
    if extra := sorted(set(lived.rows(query)) - set(fresh.rows(query))):
        source, disease, region, day = lived.chance.choice(extra)
        if fresh.rows(f"from region_summary where ({key[:-13]}) = ('{source}', '{disease}', '{region}')"):
            wanted = Selection((source,), (disease,), (region,), methods=("ensemble",), start=day, end=day, every=1)
            fresh.command(steps.compute, "backtest", wanted)
            where = f"method = 'ensemble' and ({key}) = ('{source}', '{disease}', '{region}', date '{day}')"
            db = attached(lived=lived, fresh=fresh)
            assert not (found := differences(db, "backtest_forecasts", where)), found


def check_alerts(lived, fresh):
    """What a fresh warehouse would tell has been told, at this release or an earlier one, unless too much was new."""
    latest = (
        "select source, disease, region_id, kind from alerts join sources using (source) where as_of = last_release"
    )
    told = set(lived.rows("select source, disease, region_id, kind from alerts"))
    told |= {(*place, "reached_high") for *place, kind in told if kind == "reached_very_high"}
    if "below_state" not in lived.settings["alerts"]:
        assert set(lived.rows(latest)) <= set(fresh.rows(latest)) <= told
    else:
        assert max(Counter(source for source, *_ in lived.rows(latest)).values(), default=0) <= 2
