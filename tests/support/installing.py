"""The package as a user installs it, away from the checkout. Its dependencies are borrowed, so no network is needed."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from harness import ROOT


def run(*line, **options):
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def uv(*arguments):
    return run(sys.executable, "-m", "uv", *arguments, "--offline", "--no-cache")


def copy_of_checkout(folder):
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "epiduck-*")
    return shutil.copytree(ROOT, folder, ignore=litter)


def wheel_in(folder):
    source = copy_of_checkout(folder / "source")
    uv("build", "--wheel", "--no-build-isolation", "--python", sys.executable, source, "--out-dir", folder)
    return next(folder.glob("*.whl"))


def installed(requirement, place):
    """A new environment's package folder. The checkout's own editable install is not visible from it."""
    run(sys.executable, "-m", "venv", "--without-pip", place)
    site = Path(sysconfig.get_path("purelib", vars={"base": place}))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    uv("pip", "install", "--python", place / "bin/python", "--no-deps", "--no-build-isolation", requirement)
    return site / "epiduck"
