"""The Superset dashboard on a simulated warehouse, in Chromium, across a refresh. Run with `make dashboard`."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx
import pandas as pd
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


def refresh(folder: Path, weeks: int) -> str:
    """With so many weeks of simulated counts by age. Returns their last day."""
    days = pd.date_range("2025-01-04", periods=weeks, freq="7D")
    rows = pd.MultiIndex.from_product(
        [days, ["BR", "BR-RS", "BR-SP"], ["0-1", "65+"]], names=["date", "region", "age_group"]
    )
    rows = rows.to_frame(index=False).assign(disease="sari")
    level = 100 * 1.12 ** ((rows.date - days[0]).dt.days / 7) * (1 + 2 * (rows.region == "BR"))
    # Counts that only ever rise are refused as a running total, so every fourth week dips.
    rows["cases"] = level.where((rows.date - days[0]).dt.days % 28 != 7, 0.8 * level).round()
    (folder / "in/csv").mkdir(parents=True, exist_ok=True)
    (folder / "in/csv/README-simulated.txt").write_text("These files are simulated.")
    rows.to_csv(folder / f"in/csv/covid_{days[-1] + pd.Timedelta(days=2):%Y-%m-%d}.csv", index=False)
    subprocess.run(
        [sys.executable, "-m", "epiduck", "refresh", "--from", folder / "in", "--home", folder], check=True, cwd=folder
    )
    return f"{days[-1]:%Y-%m-%d}"


def main(tools: Path, folder: Path) -> None:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"http://127.0.0.1:{probe.getsockname()[1]}"
    (folder / "config.py").write_text("TALISMAN_ENABLED = False\n")
    password = secrets.token_hex()
    own = {"SUPERSET_HOME": str(folder), "SUPERSET_CONFIG_PATH": str(folder / "config.py"), "SCARF_ANALYTICS": "false"}
    quietly = {"env": os.environ | own | {"SUPERSET_SECRET_KEY": password}, "cwd": folder, "stdout": subprocess.DEVNULL}
    last_day = refresh(folder, 20)
    admin = f"--username admin --firstname epiduck --lastname admin --email admin@example.invalid --password {password}"
    for line in ("db upgrade", f"fab create-admin {admin}", "init"):
        subprocess.run([tools / "superset", *line.split()], check=True, **quietly)
    subprocess.run(
        [tools / "python", ROOT / "deployments/superset/load.py", folder / "epiduck.duckdb"], check=True, **quietly
    )
    line = [tools / "superset", "run", "--host", "127.0.0.1", "--port", address.rsplit(":")[-1], "--with-threads"]
    server = subprocess.Popen(line, stderr=subprocess.DEVNULL, **quietly)
    try:
        for _ in range(120):
            with suppress(httpx.HTTPError):
                httpx.get(f"{address}/health", trust_env=False)
                break
            time.sleep(1)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS.split())
            page = browser.new_page(viewport={"width": 1600, "height": 1300})
            page.route(lambda url: not url.startswith(address), lambda route: route.abort())
            page.goto(f"{address}/login/")
            page.fill("#username", "admin")
            page.fill("#password", password)
            page.press("#password", "Enter")
            page.wait_for_url("**/welcome/", timeout=90_000)
            # The dashboard opens on srag, and these counts are the dataset csv.
            only = "(NATIVE_FILTER-source:(id:NATIVE_FILTER-source,extraFormData:(filters:!((col:source,op:IN,val:!(csv)))),filterState:(value:!(csv))))"  # noqa: E501
            for is_first in (True, False):
                last_day = last_day if is_first else refresh(folder, 21)
                page.goto(f"{address}/superset/dashboard/epiduck/?native_filters={only}")
                try:
                    expect(page.get_by_text(last_day)).to_have_count(2, timeout=90_000)
                    expect(page.locator(".chart-container canvas")).to_have_count(3, timeout=30_000)
                    long_numbers = re.findall(r"[0-9]+\.[0-9]{3,}", page.inner_text("body"))
                    assert not long_numbers, f"Numbers are not rounded: {long_numbers}"
                finally:
                    page.wait_for_timeout(2000)
                    page.screenshot(path=tools.parent / "dashboard.png")
                print(f"The dashboard shows the data to {last_day}. Picture: {tools.parent / 'dashboard.png'}")
    finally:
        server.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).absolute(), Path(scratch))
