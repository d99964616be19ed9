import errno
import json
import os
import shutil
import signal
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import psutil
import pytest
from direct import directly
from harness import Warehouse, save, simulated, wait_for

from epiduck.methods import cori, registry

QUICK = "[backtest]\ndays = 14\n"
VERSION = """select (select sum(daily) from observations where measure = 'cases'), (select max(date) from rt),
    (select max(origin_date) from forecasts), (select sum(cases_total) from region_summary)"""


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory, empty):
    folder = tmp_path_factory.mktemp("refreshed")
    home = Warehouse(folder / "home")
    home.configure(QUICK)
    with directly(empty):
        home.ok("refresh", "--from", save(simulated(("DE", "FR"), 100), folder / "in/csv/covid.csv").parents[1])
    return home


@pytest.fixture
def due(refreshed, home, tmp_path):
    """A published warehouse, and a newer release waiting in `folder`."""
    shutil.copytree(refreshed.root, home.root)
    home.folder = save(simulated(("DE", "FR"), 110), tmp_path / "in/csv/covid.csv").parents[1]
    return home


def servers_of(home):
    found = []
    for process in psutil.process_iter(["cmdline", "environ"]):
        if "server_process" in " ".join(process.info["cmdline"] or []):
            found += [process] if (process.info["environ"] or {}).get("PREFECT_HOME") == str(home.home.prefect) else []
    return found


def test_a_refresh_killed_at_any_point_leaves_a_whole_version(due, tmp_path):
    """`make kills` runs this with 24 points. Two thirds of them fall after the start-up.

    A kill in the start-up may leave the server's database half made, so the next refresh has a server of its own.
    With `make kills`, every one has.
    """
    points, old = int(os.environ.get("EPIDUCK_KILL_POINTS", 3)), due.rows(VERSION)

    def attempt(name):
        home = Warehouse(shutil.copytree(due.root, tmp_path / name))
        return home, time.monotonic(), home.start("refresh", "--from", due.folder, own_server=True)

    home, began, process = attempt("whole")
    process.stderr.readline()
    starting = time.monotonic() - began
    assert process.wait() == 0
    working, new = time.monotonic() - began - starting, home.rows(VERSION)
    assert new != old
    for number in range(points):
        home, _, process = attempt(str(number))
        if number < points // 3:
            time.sleep(starting * (number + 0.7) / (points // 3))
        else:
            process.stderr.readline()
            time.sleep(working * (number - points // 3 + 0.5) / (points - points // 3))
        process.kill()
        process.communicate()
        print(f"kill {number + 1}: the {'old' if home.rows(VERSION) == old else 'new'} version")
        assert home.rows(VERSION) in (old, new)
        wait_for(lambda home=home: not servers_of(home), 20, "the server's exit")
        if number < points // 3 or "EPIDUCK_KILL_POINTS" in os.environ:
            process = home.start("refresh", "--from", due.folder, own_server=True)
            assert process.wait() == 0, process.communicate()
        else:
            home.ok("refresh", "--from", due.folder)
        assert home.rows(VERSION) == new and not home.home.work.exists()


def test_a_kill_is_on_record(due):
    die = "from epiduck.warehouse.summaries import summary\nimport os\n"
    die += "summary.update = lambda *_: os.kill(os.getpid(), 9)"
    old = due.rows(VERSION)
    assert due.start("refresh", "--from", due.folder, before=die).wait() == -signal.SIGKILL
    status = due.run("status", "--format", "json")
    assert status.status == 1 and json.loads(status.out)["last_run"]["status"] == "crashed" and due.rows(VERSION) == old
    due.ok("refresh", "--from", due.folder)
    assert due.rows("select status from runs order by run_id") == [("ok",), ("crashed",), ("ok",)]


def test_a_reader_sees_only_whole_versions_and_a_second_refresh_is_turned_away(due):
    seen = {tuple(due.rows(VERSION))}
    pair = [due.start("refresh", "--from", due.folder) for _ in range(2)]
    while any(process.poll() is None for process in pair):
        seen.add(tuple(due.rows(VERSION)))
        time.sleep(0.02)
    seen.add(tuple(due.rows(VERSION)))
    assert len(seen) == 2 and all(cases == summed for ((cases, _, _, summed),) in seen)
    loser = max(pair, key=lambda process: process.returncode)
    assert sorted(process.returncode for process in pair) == [0, 1] and "already writing" in loser.stderr.read()
    assert due.value("select count(*) from runs") == 2


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.calls, server.setting = [], f'webhook_url = "http://127.0.0.1:{server.server_port}/secret"\n'
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.mark.orchestrated
def test_a_crashing_task_publishes_only_its_failure_and_calls_the_webhook(due, webhook, monkeypatch):
    due.configure(f"{QUICK}[run]\n{webhook.setting}")
    old = due.rows(VERSION)
    with monkeypatch.context() as patch:
        patch.setattr("epiduck.methods.jobs.ForecastJob.run", lambda _: 1 / 0)
        assert due.run("refresh", "--from", due.folder).status == 1
    assert due.rows(VERSION) == old and "ZeroDivision" in due.value("select message from runs where status = 'failed'")
    assert [call["status"] for call in webhook.calls] == ["failed"]
    due.ok("refresh", "--from", due.folder)
    assert not due.rows("from runs where settings like '%secret%'")


@pytest.mark.parametrize(
    ("setting", "where"),
    [("task_timeout_seconds = 3", "methods.jobs.EstimateJob"), ("timeout_seconds = 3", "flows.fan_out.Workers")],
)
def test_a_hang_ends_the_run_on_record(due, setting, where):
    due.configure(f"{QUICK}[run]\n{setting}")
    hang = f"import time, epiduck.flows.refresh\nepiduck.{where}.run = lambda *_: time.sleep(999)"
    old, process = due.rows(VERSION), due.start("refresh", "--from", due.folder, before=hang)
    assert process.wait(90) == 1 and due.rows(VERSION) == old
    assert setting.split()[0] in json.loads(due.run("status", "--format", "json").out)["last_run"]["message"]


def test_a_full_disk_leaves_the_last_version(due):
    """A limit on file size fails the draft's writes as a full disk does."""
    size = due.home.warehouse.stat().st_size + 4096
    limit = f"import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"
    old, process = due.rows(VERSION), due.start("refresh", "--from", due.folder, before=limit)
    assert process.wait() == 1 and "disk is full" in process.stderr.read()
    assert due.rows(VERSION) == old and due.run("status").status == 1
    due.ok("refresh", "--from", due.folder)
    assert due.rows("select status from runs order by run_id") == [("ok",), ("failed",), ("ok",)]


def test_a_version_that_cannot_be_swapped_in_is_kept(due, monkeypatch):
    old, swap = due.rows(VERSION), os.replace

    def as_on_windows(source, target):
        if target == due.home.warehouse:
            raise PermissionError(errno.EACCES, "in use")
        swap(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        result = due.run("refresh", "--from", due.folder)
    assert result.status == 1 and "epiduck publish" in result.err and due.rows(VERSION) == old
    due.ok("publish")
    assert due.rows(VERSION) != old and due.run("status").status == 0


@pytest.mark.parametrize("fault", ["raises", "negative", "infinite"])
def test_one_bad_fit_stops_nothing_and_its_last_good_result_stays(due, monkeypatch, fault):
    def faulty(series, settings):
        result = cori.estimate(series, settings)
        if series.region == "FR":
            result.tables["rt_days"]["rt"][20] = {"negative": -1, "infinite": np.inf}[fault]
        return result

    query = "select region_id, max(date)::varchar from rt where method = 'cori' group by 1 order by 1"
    with monkeypatch.context() as patch:
        patch.setitem(registry.METHODS, "cori", replace(registry.METHODS["cori"], estimate=faulty))
        assert due.run("refresh", "--from", due.folder).status == 1
    assert due.rows("select region_id, method from fits where status = 'failed' and reason is not null") == [
        ("FR", "cori")
    ]
    assert due.rows(query) == [("DE", "2021-04-22"), ("FR", "2021-04-12")]
    assert due.rows("from data_quality where is_open and severity = 'error' and stage = 'estimate'")
    due.ok("refresh", "--from", due.folder)
    assert due.rows(query) == [("DE", "2021-04-22"), ("FR", "2021-04-22")]
