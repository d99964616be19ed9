"""What a refresh tells, exports and checks when no one is watching."""

import json
import re
import ssl
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest
from harness import ROOT, save, simulated
from publishers import Publishers

from epiduck.core.checks import Check
from epiduck.methods.jobs.output import HEADLINE_CHECKS, RESULT_CHECKS
from epiduck.sources import quality
from epiduck.tasks import suites

QUICK = "\n[report]\nenabled = false\n[backtest]\ndays = 0\n"


@pytest.fixture
def folder(tmp_path):
    return save(simulated(), tmp_path / "in/csv/covid_2021-05-03.csv").parents[1]


@pytest.fixture
def server():
    publishers = Publishers()
    yield publishers
    publishers.stop()


@pytest.mark.parametrize("fault", ["empty folder", "no folder", "typo"])
def test_a_refresh_that_fails_early_is_on_record_and_told(home, folder, tmp_path, server, fault):
    home.configure(server.settings())
    home.ok("refresh", "--from", folder)
    home.configure(server.settings() + ("dayz = 1" if fault == "typo" else ""))
    assert (
        home.run("refresh", "--from", {"typo": folder, "empty folder": home.root}.get(fault, tmp_path / "no")).status
        == 2
    )
    assert home.run("status").status == 1 and [post["status"] for post in server.posts] == ["failed"]
    home.configure(QUICK)
    home.ok("refresh", "--from", folder)
    assert home.rows("select status from runs order by run_id") == [("ok",), ("failed",), ("ok",)]
    home.ok("status")


def test_status_fails_once_a_scheduled_refresh_is_overdue(home, folder, monkeypatch):
    home.configure('[schedule]\ncron = "0 6 * * *"' + QUICK)
    home.ok("refresh", "--from", folder)
    home.ok("status")

    class Later(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(UTC) + timedelta(hours=26)

    monkeypatch.setattr("epiduck.warehouse.watching.overdue.datetime", Later)
    result = home.run("status")
    assert result.status == 1 and "OVERDUE" in result.out


def test_an_ended_source_that_we_hold_may_vanish(home, server):
    server.publish_all()
    home.configure(server.settings())
    home.ok("refresh", "--source", "brasilio")
    server.files.clear()
    assert "Warning" not in home.run("refresh", "--source", "brasilio").err
    home.ok("status")
    result = home.run("refresh", "--source", "hdx")
    assert result.status == 0 and "Warning: hdx" in result.err


def test_a_refresh_runs_the_exports_and_a_hub_has_its_metadata(home, folder):
    home.configure('[export]\nformats = ["parquet", "hubverse"]\ntables = ["region_summary"]' + QUICK)
    home.ok("refresh", "--from", folder)
    assert pd.read_parquet(home.root / "export/parquet/region_summary.parquet").region_id.tolist() == ["DE"]
    hub = home.root / "export/hubverse/csv-covid19"
    assert {"contact", "repository"} <= set(json.loads((hub / "hub-config/admin.json").read_text()))
    assert {path.stem for path in hub.glob("model-metadata/*")} == {path.name for path in hub.glob("model-output/*")}
    home.configure('[export]\npostgres = "host=/nowhere password=secret"' + QUICK)
    assert home.run("refresh", "--from", folder).status == 1 and home.run("status").status == 1
    assert "secret" not in home.value("select string_agg(settings) from runs")


def test_the_tests_quick_verdicts_are_great_expectations():
    checks = [*RESULT_CHECKS, *HEADLINE_CHECKS, Check("has_counts", "error", "counted", low=1)]
    values = np.random.default_rng(0).choice([-1, 0, 0, 0, 0.3, 2, 1e9, np.nan], (30, len(checks)))
    facts = pd.DataFrame(dict(zip((check.column for check in checks), values.T, strict=True)))
    facts = facts.assign(count=1, example=[f"row {k}" for k in facts.index])
    verdicts = suites.validate("both", checks, facts)
    assert verdicts == quality.verdicts("both", checks, facts) and any(rows for _, rows in verdicts)


def test_the_manuals_suite_keeps_a_release_out_and_another_keeps_results_out(home, folder, tmp_path):
    home.configure(QUICK)
    (home.root / "expectations").mkdir()
    example = re.search(r"```json\n(.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)[1]
    (home.root / "expectations/release.json").write_text(example)
    home.ok("refresh", "--from", folder)
    before, rows = home.fingerprint("observations", "forecasts"), simulated(days=127)
    assert home.run("ingest", "csv", save(rows.assign(cases=10**6), tmp_path / "covid_2021-05-10.csv")).status == 1
    assert home.fingerprint("observations", "forecasts") == before
    rule = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "rt", "min_value": 50}}
    (home.root / "expectations/region_summary.json").write_text(json.dumps({"expectations": [rule]}))
    save(rows, folder / "csv/covid_2021-05-10.csv")
    assert home.run("refresh", "--from", folder).status == 1 and home.fingerprint("forecasts") == before[1:]
    assert home.rows("select stage from data_quality where is_open and severity = 'error'") == [("region_summary",)]
    held = home.fingerprint("region_summary")
    assert home.run("ingest", "csv", save(simulated(days=128), tmp_path / "covid_2021-05-11.csv")).status == 1
    assert home.fingerprint("region_summary") == held, "a later command must not publish what was held back"
    home.run("retract", "csv", "--as-of", "2021-05-11")
    (home.root / "expectations/region_summary.json").write_text(
        json.dumps({"expectations": [rule | {"severity": "warning"}]})
    )
    home.ok("refresh", "--from", folder)
    assert home.value("select max(origin_date)::varchar from forecasts") == "2021-05-10"


def test_the_health_check_follows_prefects_tls_settings(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context, server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler)
    context.load_cert_chain(certificate, key)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address = f"https://127.0.0.1:{server.server_port}/api"
    line = [sys.executable, "-P", "-c", f"from epiduck.flows.server import Server; Server('{address}').wait()"]
    base = {"PREFECT_HOME": str(tmp_path), "PREFECT_API_URL": address, "DO_NOT_TRACK": "1"}
    try:
        for trust, status in (({}, 1), ({"PREFECT_API_SSL_CERT_FILE": str(certificate)}, 0)):
            assert subprocess.run(line, env=base | trust, capture_output=True).returncode == status
    finally:
        server.shutdown()
