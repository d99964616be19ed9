"""Estimating, forecasting and backtesting what is stored."""

from dataclasses import replace
from datetime import date
from typing import Annotated

import typer

from ..core.errors import UsageError
from ..core.selection import Selection
from . import options as o
from .session import run_step

_with_options = o.shared(selection=o.selection, run=o.run)


@_with_options
def estimate(selection: Selection, run: o.Run, dask_scheduler: o.Dask = None) -> None:
    """Estimate Rt with kalman and cori, and fit sir_tv, sird, asir and sir_wave."""
    run_step("compute", run, "estimate", selection, dask_scheduler, validates=True)


@_with_options
def forecast(
    selection: Selection,
    run: o.Run,
    origin: Annotated[date | None, o.day_option("Forecast as on this day. Default: the latest release's.")] = None,
    dask_scheduler: o.Dask = None,
) -> None:
    """Nowcast late reports, forecast with the ensemble and the single methods, and call the trends."""
    run_step("compute", run, "forecast", replace(selection, origin=origin), dask_scheduler, validates=True)


@_with_options
def backtest(
    selection: Selection,
    run: o.Run,
    start: Annotated[date | None, o.day_option("The first origin. Default: the series' beginning.")] = None,
    end: Annotated[date | None, o.day_option("The last origin. Default: the forecast's.")] = None,
    every: Annotated[
        int | None, typer.Option(min=1, metavar="DAYS", help="Days between origins. Default: one release date a week.")
    ] = None,
    dask_scheduler: o.Dask = None,
) -> None:
    """Forecast from past origins with only what was known then, and score the forecasts.

    Levels below the states are left out of a source that has states, unless `--level` or `--region` asks for them.
    """
    if start and end and start > end:
        raise UsageError(f"--start {start} is after --end {end}.")
    run_step(
        "compute",
        run,
        "backtest",
        replace(selection, start=start, end=end, every=every),
        dask_scheduler,
        validates=True,
    )
