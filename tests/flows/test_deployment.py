import os
import re
import socket
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing, suppress

import httpx
import psutil
import pytest
import yaml
from harness import ROOT, Warehouse, save, simulated, wait_for


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def test_the_scheduler_survives_a_kill_in_a_run_leaves_an_artifact_and_stops(home, tmp_path, request):
    home.configure("[backtest]\ndays = 0")
    save(simulated(), tmp_path / "in/csv/covid.csv")
    port, log = free_port(), (tmp_path / "log").open("w")
    arguments = ("--cron", "* * * * *", "--port", port, "--from", tmp_path / "in")

    def post(path, **body):
        """Prefect's server answers 503 while its database is locked, and its own client then asks again."""

        def answer():
            found = httpx.post(f"http://127.0.0.1:{port}/api/{path}", json=body, timeout=60)
            return found.status_code != httpx.codes.SERVICE_UNAVAILABLE and found

        return wait_for(answer, 60, "the server's database").raise_for_status().json()

    def listed(kind, **filters):
        return post(f"{kind}/filter", **filters)

    def start_with_a_run():
        """So as not to wait for the minute."""
        started = home.start("schedule", *arguments, own_server=True, stdout=log, stderr=log)
        request.addfinalizer(started.kill)

        def deployment():
            with suppress(httpx.HTTPError):
                return listed("deployments")

        post(f"deployments/{wait_for(deployment, 120, 'a deployment')[0]['id']}/create_flow_run")
        return started

    killed = psutil.Process(start_with_a_run().pid)
    try:
        wait_for((home.root / "journal.json").exists, 120, "a run's start")
    finally:
        for process in (family := [killed, *killed.children(recursive=True)]):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        psutil.wait_procs(family, 30)
    scheduler = start_with_a_run()
    try:
        wait_for(lambda: home.home.warehouse.exists() or scheduler.poll() is not None, 240, "a scheduled refresh")
        assert scheduler.poll() is None, (tmp_path / "log").read_text()
        done = {"state": {"type": {"any_": ["COMPLETED"]}}}
        run = wait_for(lambda: listed("flow_runs", flow_runs=done), 60, "the flow run's end")[0]
        assert run["id"] in str(home.rows("select prefect_flow_run_id from runs")) and home.value(
            "select count(*) from rt"
        )
        assert "csv: estimates" in listed("artifacts")[-1]["data"] + listed("artifacts")[0]["data"]
        wait_for(lambda: "csv cori DE" in str(listed("task_runs")), 30, "a task run with a readable name")
        assert listed("deployments")[0]["schedules"][0]["schedule"]["timezone"] == "America/Sao_Paulo"
        assert "<html" in httpx.get(f"http://127.0.0.1:{port}/", follow_redirects=True).text
        family = psutil.Process(scheduler.pid).children(recursive=True)
    finally:
        scheduler.terminate()
        scheduler.wait(90)
        log.close()
    assert home.rows("select status from runs order by run_id limit 2") == [("crashed",), ("ok",)]
    assert scheduler.returncode == 0 and not psutil.wait_procs(family, 30)[1]


def test_a_commands_own_server_has_every_tasks_last_state_when_it_stops(home, tmp_path):
    command = home.start("ingest", "csv", save(simulated(), tmp_path / "covid.csv"), own_server=True)
    command.communicate(timeout=300)
    assert command.returncode == 0
    with closing(sqlite3.connect(home.home.prefect / "prefect.db")) as db:
        assert db.execute("select distinct state_type from task_run").fetchall() == [("COMPLETED",)]


def test_the_work_pool_file_names_the_real_flow():
    from prefect.flows import load_flow_from_entrypoint

    (deployment,) = yaml.safe_load((ROOT / "deployments/prefect.yaml").read_text())["deployments"]
    assert load_flow_from_entrypoint(deployment["entrypoint"]).validate_parameters(deployment["parameters"])
    assert "concurrency_limit" not in deployment, "a killed run would keep its slot"


def test_a_cluster_gives_the_threaded_results_even_when_a_worker_is_killed(home, tmp_path):
    distributed = pytest.importorskip("distributed")
    address, threaded = f"tcp://127.0.0.1:{free_port()}", Warehouse(tmp_path / "threaded")
    save(simulated([f"R{k}" for k in range(8)]), tmp_path / "in/csv/covid.csv")
    for warehouse in (home, threaded):
        warehouse.configure("[backtest]\ndays = 14\nlevels = ['other']\n[report]\nenabled = false")
    threaded.ok("refresh", "--from", tmp_path / "in")
    with ExitStack() as stack:

        def dask(*arguments):
            line = [
                sys.executable,
                "-P",
                "-m",
                "dask",
                *arguments,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL, env=os.environ)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", re.findall("[0-9]+$", address)[0])
        workers = {name: dask("worker", address, "--nthreads", "1", "--no-nanny", "--name", name) for name in "ab"}
        client = stack.enter_context(distributed.Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=90)
        refresh = home.start("refresh", "--from", tmp_path / "in", "--dask-scheduler", address)
        stack.callback(refresh.kill)

        def busy_after_some_work():
            counts = client.run(
                lambda dask_worker: (
                    dask_worker.name,
                    dask_worker.state.executed_count,
                    dask_worker.state.executing_count,
                )
            )
            return next((name for name, done, running in counts.values() if done >= 2 and running), None)

        workers[wait_for(busy_after_some_work, 120, "work on the cluster")].kill()
        assert refresh.wait(240) == 0, refresh.communicate()
    tables = ("rt", "fitted", "sir_waves", "forecasts", "backtest_forecasts", "backtest_scores")
    assert home.fingerprint(*tables) == threaded.fingerprint(*tables)
