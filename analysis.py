"""`epiduck.analyse`: what a refresh works out, for one data frame or file, in memory."""

import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from duckdb import DuckDBPyConnection
from pydantic import ValidationError

from . import sql
from .core.days import to_date, to_day, week_end
from .core.errors import FileError, UsageError, unknown
from .core.regions import from_ibge
from .core.settings import Backtest, Dataset, Settings, explain
from .methods.jobs.processes import Task
from .sources import quality
from .sources.reading.table import Options
from .warehouse import in_memory, schema
from .warehouse.planning.requests import configured
from .warehouse.planning.work import THREADS, Work
from .warehouse.releases import settling
from .warehouse.releases.catalog import Catalog
from .warehouse.summaries import summary
from .warehouse.versions import showing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOTTED_WEEKS = 52


def analyse(
    rows: pd.DataFrame | str | os.PathLike[str], *, source: str = "csv", as_of: date | str | None = None, **options: Any
) -> "Analysis":
    """Nowcast, estimate and forecast every place in a list of cases or a table of counts.

    `source` and `as_of` are as in `epiduck ingest`, and so are the `options`, with `_` for `-`. `columns` maps our
    names to yours, as in `{"date": "DT_SIN_PRI"}`. What `ingest` would refuse raises `EpiduckError`.
    """
    settings, said = Settings(), list[str]()
    try:
        how, day = Options.of(Dataset(path="", **options)), as_of and pd.Timestamp.fromisoformat(str(as_of)).date()
    except ValidationError as error:
        raise explain(error, Dataset) from None
    except ValueError:
        raise UsageError(f"as_of takes a date such as 2024-01-19, not {as_of!r}.") from None
    given = rows if isinstance(rows, pd.DataFrame) else [Path(rows).expanduser()]
    releases = in_memory.read(source, given, how, day or None, settings, said.append)
    if day and (last := releases[-1][1].counts.day.max()) > week_end(to_day(day)) + 1:  # a week may end on Sunday
        raise FileError(f"Counts run to {to_date(last)}, after as_of. To see an earlier day, leave the later rows out.")
    db = in_memory.stored(releases, settings)
    settling.settle_reference(db, {}, is_simulated=False)
    settling.settle_counts(db, source)
    catalog, answers = Catalog(db, source), []
    if not any(key.is_current for key in catalog.series):
        raise FileError(" ".join(["No place is covered whole, so there is nothing to analyse.", *said[-1:]]))
    with ThreadPoolExecutor(THREADS) as pool:

        def submit(_: str, task: Task) -> tuple[object, Task]:
            return (future := pool.submit(task)), future.result

        for own in catalog.lists:
            (work := Work(own, 1, configured(own, Backtest(days=0)), settings)).run(submit, THREADS)
            for plan in work.plans:
                failed = [outcome for outcome in plan.validate(quality.verdicts) if outcome.blocks]
                said += [f"{each.count:,} {plan.kind}s failed {each.check}, as {each.example}." for each in failed]
                answers.append(plan.answer())
    showing.show(catalog, 1, settings, answers, is_whole=True)
    summary.update(catalog, 1, settings.thin)
    for text in said:
        warnings.warn(text, stacklevel=2)
    return Analysis(db)


class Analysis:
    """The warehouse's tables, as data frames. `region_summary` is the one to start with."""

    def __init__(self, db: DuckDBPyConnection) -> None:
        self._db = db

    def table(self, name: str) -> pd.DataFrame:
        """Any table of the dictionary. Those of backtests, alerts and runs are empty."""
        if name not in sql.folder("marts"):
            raise unknown("table", name, sql.folder("marts"))
        return self._db.execute(f"from ({schema.current_query(name)}) order by all").df()

    region_summary = cached_property(lambda self: self.table("region_summary"))
    weekly_observations = cached_property(lambda self: self.table("weekly_observations"))
    forecasts = cached_property(lambda self: self.table("forecasts"))
    rt = cached_property(lambda self: self.table("rt"))

    def plot(self, region_id: str | int, disease: str | None = None) -> "Figure":
        """A place's last year of cases, with the nowcast and the forecast. By default, of its largest disease."""
        from matplotlib import dates, pyplot

        region_id = region_id if isinstance(region_id, str) else from_ibge(int(region_id)) or str(region_id)
        places = self.region_summary.sort_values("cases_total", ascending=False)
        for column, value in (("region_id", region_id), ("disease", disease)):
            if value is not None and value not in set(places[column]):
                raise unknown(column, value, set(places[column]))
            places = places if value is None else places[places[column] == value]
        place, own = places.iloc[0], "where region_id = ? and disease = ? and measure = 'cases' order by week_end"
        weeks, ahead = (
            self._db.execute(f"from ({schema.current_query(name)}) {own}", [region_id, place.disease]).df()
            for name in ("weekly_observations", "weekly_forecasts")
        )
        weeks = weeks[weeks.is_reported | weeks.corrected.notna()].tail(PLOTTED_WEEKS)
        figure, axes = pyplot.subplots(figsize=(9, 4))
        axes.bar(weeks.week_end, weeks["count"], width=5.5, color="0.75", label="Reported")
        for rows, name, colour in ((weeks, "corrected", "#0072B2"), (ahead, "forecast", "#D55E00")):
            if rows[name].notna().any():
                axes.plot(rows.week_end, rows[name], color=colour, label=f"{name.title()}, with its 95% interval")
                axes.fill_between(rows.week_end, rows[f"{name}_lower"], rows[f"{name}_upper"], color=colour, alpha=0.2)
        flags = ", ".join(dict.fromkeys(place[["flag", "forecast_flag"]].dropna()))
        axes.set(title=f"{place['name']}: {place.disease}" + f" (flagged {flags})" * bool(flags), ylabel="Cases a week")
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
        axes.legend(frameon=False)
        pyplot.close(figure)  # or a notebook shows it twice
        return figure
