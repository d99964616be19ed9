import gc
import os
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from epiduck.core.home import Home
from epiduck.flows.server import prefect_server

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["NUMBA_BOUNDSCHECK"] = "1"
settings.register_profile(
    "quick", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
_session, _SERVER = ExitStack(), pytest.StashKey()
SLOW = ("test_download", "test_saved_files")
SMOKE = ("test_a_repair_brings_the_results_back", "test_the_dictionary_in_the_docs_is_current")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """One Prefect server on loopback for all test processes, started before anything imports Prefect."""
    if hasattr(session.config, "workerinput"):
        return
    for name in [name for name in os.environ if name.startswith(("PREFECT_", "EPIDUCK_HOME", "EPIDUCK_DEBUG"))]:
        del os.environ[name]
    folder = Path(_session.enter_context(tempfile.TemporaryDirectory()))
    os.environ["PREFECT_PROFILES_PATH"] = str(folder / "no-profiles.toml")
    session.stash[_SERVER] = _session.enter_context(prefect_server(Home(folder)))


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    """The server has started while the tests were collected. What they imported stays, so sweeps can leave it out."""
    gc.freeze()
    if _SERVER in session.stash:
        session.stash[_SERVER].wait()


def pytest_collection_modifyitems(items):
    """The quick tests are those that need no warehouse, and a few that take one through a whole refresh.

    They go last, so that no process is left alone with a long test.
    """
    for item in items:
        is_light = not {"home", "demo", "published", "shared"} & set(item.fixturenames)
        if (
            is_light and item.path.parent.name in ("core", "methods", "sources") and item.path.stem not in SLOW
        ) or item.name in SMOKE:
            item.add_marker(pytest.mark.quick)
    items.sort(key=lambda item: bool(item.get_closest_marker("quick")))


def pytest_unconfigure():
    _session.close()


@pytest.fixture(scope="session", autouse=True)
def _compiled_once(tmp_path_factory):
    from compiling import take_turns

    with pytest.MonkeyPatch.context() as patch:
        if "PYTEST_XDIST_WORKER" in os.environ:
            take_turns(patch, tmp_path_factory.getbasetemp().parent)
        yield


@pytest.fixture(scope="session")
def empty(tmp_path_factory):
    from epiduck.warehouse.storage.draft import Draft

    home = Home(tmp_path_factory.mktemp("empty"))
    Draft(home).publish()
    return home.warehouse


@pytest.fixture
def direct(empty):
    from direct import directly

    with directly(empty):
        yield


@pytest.fixture
def home(tmp_path, request):
    """Commands run in it without Prefect, unless the test is marked `orchestrated`."""
    from harness import Warehouse

    if not request.node.get_closest_marker("orchestrated"):
        request.getfixturevalue("direct")
    return Warehouse(tmp_path / "home")


@pytest.fixture(scope="session")
def shared():
    from harness import SHARED

    if not SHARED.is_dir():
        pytest.skip("the real data in ../shared are absent")
    return SHARED / "data"


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """As a user runs it, from a wheel, and then with backtests of the pandemic, which it leaves out.

    Tests that use it carry the group `demo`, so that it is built once.
    """
    from compiling import lend_kernels
    from harness import Warehouse
    from installing import installed, run, wheel_in

    folder = tmp_path_factory.mktemp("demo")
    built = Warehouse(folder / "epiduck-demo")
    built.package = installed(wheel_in(folder), folder / "wheel")
    lend_kernels(built.package)
    ours = ("PREFECT_API", "PREFECT_HOME", "NUMBA_CACHE_DIR")
    env = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    built.output = run(folder / "wheel/bin/epiduck", "demo", cwd=folder, env=env)
    built.ok("backtest", "--source", "hdx", "--source", "brasilio", "--start", "2021-06-07")
    built.ok("backtest", "--source", "ses_rs", "--level", "municipality", "--start", "2021-07-05")
    return built


@pytest.fixture(scope="session")
def published(shared, tmp_path_factory):
    """Tests that use it carry the group `published`."""
    from harness import Warehouse

    built = Warehouse(tmp_path_factory.mktemp("published") / "home")
    built.configure("[backtest]\ndays = 42")
    built.ok("refresh", "--from", shared / "published")
    yield built
    shutil.rmtree(built.root)
