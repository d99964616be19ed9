"""Running the whole pipeline: once, on a schedule, or on simulated data."""

import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import BusyError, EpiduckError, UsageError
from ..core.home import Home
from . import options as o
from .console import errors
from .session import session

DEMO_QUERY = "select name, recent_trend, p_rose_6w, intensity, forecast_cases from region_summary where disease = 'sari' and level = 'state' order by p_rose_6w desc limit 5"  # fmt: skip  # noqa: E501
DEMO_SETTINGS = """# Less is backtested and fitted than by default, to keep the demo quick.
[backtest]
days = 49
diseases = ["sari"]
towns_per_size = 0

[thin]
weekly_cases = 250
ages = "main"
"""


def _refresh(
    run: o.Run,
    sources: list[str] | None,
    folder: Path | None,
    dask: str | None,
    disease: str | None = None,
    meanwhile: AbstractContextManager[None] | None = None,
) -> None:
    has_begun = False
    try:
        with session(run.home, run.verbose, validates=not run.home.warehouse.exists(), meanwhile=meanwhile) as lines:
            from ..flows.refresh import refresh as flow

            has_begun = True
            lines += flow(str(run.home.root), sources, str(folder.resolve()) if folder else None, dask, disease)
    except Exception as error:
        if not has_begun and not isinstance(error, BusyError):
            from ..flows.delivery import failed_to_start

            failed_to_start(run.home, error)
        raise
    print(f"Warehouse: {run.home.warehouse}")


def demo(
    home: Annotated[Path, typer.Option(metavar="DIR", file_okay=False, help="Where to put it.")] = Path("epiduck-demo"),
    verbose: o.Verbose = False,
) -> None:
    """Run the whole refresh offline, on simulated epidemics in the publishers' layouts."""
    from ..core.settings import load_settings
    from ..warehouse.published import reading, scalar
    from ..warehouse.storage.lock import locked

    place = Home.at(home)
    # Refuse before the refresh starts, which would post its failure to the home's webhook.
    load_settings(place.settings)
    if place.warehouse.exists():
        with reading(place) as db:
            if scalar(db, "select count(*) from sources where not is_simulated"):
                raise UsageError(f"{place.root} holds real data, and the demo's are simulated. Choose another --home.")
    with locked(place):
        errors.print("These data are simulated. A first run also compiles the methods.")
        if not place.settings.exists():
            place.settings.write_text(DEMO_SETTINGS)
        folder = place.root / "simulated"
        _refresh(o.Run(place, verbose), None, folder, None, meanwhile=_simulating(folder))
    print(f"\nEvery figure here is simulated. Open {place.report / 'index.html'}, or try:\n")
    print(f'  {_program()} sql --home {shlex.quote(str(home))} "{DEMO_QUERY}"')


@contextmanager
def _simulating(folder: Path) -> Iterator[None]:
    """Write the demo's files. Then two other processes compile the kernels, while this one starts and reads."""
    from ..core.memory import lasting

    with lasting():
        from ..sources.simulated import write_files

        write_files(folder)
    line = [sys.executable, "-P", "-m", "epiduck.methods.warm_up"]
    processes = [subprocess.Popen([*line, share], stderr=subprocess.DEVNULL) for share in ("estimates", "forecasts")]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _program() -> str:
    """How to call this command again: by name if that finds it."""
    if shutil.which("epiduck"):
        return "epiduck"
    return (
        shlex.quote(sys.argv[0]) if Path(sys.argv[0]).stem == "epiduck" else f"{shlex.quote(sys.executable)} -m epiduck"
    )


@o.shared(run=o.run)
def refresh(
    run: o.Run,
    source: o.Sources = None,
    from_dir: o.FromDir = None,
    disease: o.FolderDisease = None,
    dask_scheduler: o.Dask = None,
) -> None:
    """The main job: download, validate, store, estimate, forecast, backtest and publish what has changed."""
    if disease and not from_dir:
        raise UsageError("--disease is for the files in --from. A dataset's goes in its settings.")
    _refresh(run, source, from_dir, dask_scheduler, disease)


def schedule(
    cron: Annotated[str | None, typer.Option(help="When to refresh. Default: schedule.cron, 06:00 daily.")] = None,
    timezone: Annotated[str | None, typer.Option(help="The cron's time zone. Default: America/Sao_Paulo.")] = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Loopback port of Prefect's UI. Default: 4200.")
    ] = None,
    off: Annotated[bool, typer.Option("--off", help="Only tell `status` to expect no more refreshes.")] = False,
    source: o.Sources = None,
    from_dir: o.FromDir = None,
    home: o.HomeDir = None,
) -> None:
    """Refresh on a schedule until stopped, with Prefect's UI. Uses your own Prefect server if one is set."""
    from filelock import FileLock, Timeout

    from ..core.settings import load_settings
    from ..flows.server import prefect_server
    from ..warehouse.watching import overdue

    place = Home.at(home)
    if off:
        return overdue.path(place).unlink(missing_ok=True)
    if from_dir and not from_dir.is_dir():
        raise UsageError(f"{from_dir} is not a folder.")
    settings = load_settings(place.settings).schedule
    cron, timezone = cron or settings.cron, timezone or settings.timezone
    place.root.mkdir(parents=True, exist_ok=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            FileLock(place.root / "schedule.lock", blocking=False),
            prefect_server(place, verbose=True, ui_port=port or settings.port) as server,
            suppress(KeyboardInterrupt),
        ):
            from ..flows.schedule import checked_cron, serve

            when = checked_cron(cron, timezone)
            server.wait()
            overdue.expect(place, cron, timezone)
            print(f'Refreshing {place.warehouse} at "{cron}" in {timezone}.')
            print(f"Prefect: {server.api_url.removesuffix('/api')}. Stop with Ctrl-C.", flush=True)
            serve(place, when, source, str(from_dir.resolve()) if from_dir else None)
            if server.process and server.process.poll() is not None:
                raise EpiduckError(f"The local Prefect server stopped. Its log is {server.log}.")
    except Timeout:
        raise BusyError(f"A scheduler is already serving {place.root}.") from None
