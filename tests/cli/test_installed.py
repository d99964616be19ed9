"""The package as a user installs it, away from the checkout. Its dependencies are borrowed, so no network is needed."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from harness import ROOT, Warehouse

NOT_SHIPPED = {"tests", "benchmarks", "docs", "deployments", "scripts"}


def run(*line, **options):
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def uv(*arguments):
    return run(sys.executable, "-m", "uv", *arguments, "--offline", "--no-cache")


def files(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def installed(requirement, place):
    """A new environment's package folder. The checkout's own editable install is not visible from it."""
    run(sys.executable, "-m", "venv", "--without-pip", place)
    site = Path(sysconfig.get_path("purelib", vars={"base": place}))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    uv("pip", "install", "--python", place / "bin/python", "--no-deps", "--no-build-isolation", requirement)
    return site / "epiduck"


def test_the_demo_runs_from_a_wheel_and_a_git_url_installs_the_same(tmp_path):
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "epiduck-*")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=litter)
    shipped = {
        path: content
        for path, content in files(source).items()
        if path.parts[0] not in NOT_SHIPPED and (len(path.parts) > 1 or path.suffix in (".py", ".typed"))
    }
    author = ("-c", "user.name=epiduck", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "."], [*author, "commit", "--message", "Copy"]):
        run("git", *command, cwd=source)
    uv("build", "--wheel", "--no-build-isolation", "--python", sys.executable, source, "--out-dir", tmp_path)
    assert files(installed(next(tmp_path.glob("*.whl")), tmp_path / "wheel")) == shipped
    assert files(installed(f"git+{source.as_uri()}", tmp_path / "git")) == shipped

    demo = Warehouse(tmp_path / "epiduck-demo")
    demo.configure('[backtest]\ndays = 0\n[thin]\nweekly_cases = 1000\nages = "main"')
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_API", "PREFECT_HOME"))}
    assert str(demo.home.report / "index.html") in run(tmp_path / "wheel/bin/epiduck", "demo", cwd=tmp_path, env=env)
    assert demo.value("select count(distinct method) from rt") == 5
