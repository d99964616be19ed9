"""Have a released commit write a small warehouse from simulated counts, for the tests of migrations.

    .venv/bin/python scripts/write_released.py COMMIT

The warehouse and that commit's flags go to tests/warehouse/released.
"""

import json
import lzma
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests/support"))
FLAGS = "from epiduck.cli import app; print(*(c.callback.__name__ for c in app.registered_commands))"


def write(commit: str, folder: Path) -> None:
    import pandas as pd
    from harness import case_list, outbreak, save, simulated

    def python(*arguments: object) -> str:
        env = os.environ | {"PYTHONPATH": str(folder / "code"), "COLUMNS": "200"}
        return subprocess.check_output([sys.executable, "-P", *map(str, arguments)], cwd=folder, env=env, text=True)

    def epiduck(*arguments: object) -> str:
        return python("-c", "from epiduck.cli import main; main()", *arguments)

    archive = subprocess.check_output(["git", "archive", "--prefix=code/epiduck/", commit], cwd=ROOT)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    home = folder / "epiduck-data"
    home.mkdir()
    (home / "epiduck.toml").write_text("sources = []\n[backtest]\ndays = 21\n[report]\nenabled = false\n")
    for day, days in (("2021-04-12", 99), ("2021-04-19", 106)):
        save(simulated(["DE"], days), folder / f"in/csv/simulated_{day}.csv")
        save(case_list(6, pd.Timestamp(day), towns=("431490",)), folder / "INFLUD21.csv")
        epiduck("ingest", "srag", "INFLUD21.csv", "--as-of", day)
        epiduck("refresh", "--from", "in")
    epiduck("ingest", "csv", outbreak(folder, 12, 25, 50).relative_to(folder), "--name", "simulated")
    epiduck("refresh", "--from", "in")
    names = python("-c", FLAGS).split()
    if "retract" in names:
        epiduck("ingest", "csv", save(simulated(["FR"], 20), folder / "mistake.csv").name, "--name", "mistake")
        epiduck("retract", "mistake")
    flags = {name: sorted(set(re.findall(r"--[a-z][a-z-]+", epiduck(name, "--help")))) for name in sorted(names)}
    target = ROOT / "tests/warehouse/released"
    (target / f"{commit}.duckdb.xz").write_bytes(lzma.compress((home / "epiduck.duckdb").read_bytes()))
    lines = (f" {json.dumps(name)}: {json.dumps(own)}" for name, own in flags.items())
    (target / f"{commit}_flags.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(sys.argv[1], Path(scratch))
