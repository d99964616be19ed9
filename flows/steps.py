"""Flows for one step at a time."""

from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow

from ..core.errors import UsageError, unknown
from ..core.selection import Selection
from ..sources.reading.table import Options
from ..tasks import ingest as ingest_tasks
from ..tasks.finish import Pruning
from ..warehouse.planning.forecast_plan import backtest_origins
from ..warehouse.planning.requests import Request
from ..warehouse.releases import retraction
from ..warehouse.releases.catalog import Catalog, stored_sources
from ..warehouse.versions import digests, retention, showing
from ..warehouse.versions.showing import Kind
from .policy import guarded
from .reconcile import Wish, reconcile

_QUIET: dict[str, Any] = {"persist_result": False, "validate_parameters": False}


@flow(name="epiduck-ingest", flow_run_name="ingest {source}", **_QUIET)
def ingest(
    home: str, source: str, reader: str, paths: list[Path], as_of: date | None, options: Options, allow_smaller: bool
) -> list[str]:
    with guarded(home, "ingest", {"source": source, "as_of": as_of, **asdict(options)}) as run:
        ingest_tasks.ingest(run, source, reader, paths, as_of, options, allow_smaller)
        run.lines += run.notices
        reconcile(run, Wish())
    return run.lines


@flow(name="epiduck-compute", flow_run_name="{kind}", **_QUIET)
def compute(home: str, kind: Kind, selection: Selection, dask_scheduler: str | None = None) -> list[str]:
    """Estimate, forecast or backtest what is stored."""
    with guarded(home, kind, asdict(selection)) as run:
        catalogs = _matching({name: Catalog(run.db, name) for name in stored_sources(run.db)}, selection)
        asked = {
            c.source: Request(kind, _narrowed(selection, c) if kind == "backtest" else selection) for c in catalogs
        }
        if kind == "backtest" and not any(
            backtest_origins(catalog, selection) for each in catalogs for catalog in each.lists
        ):
            raise UsageError("No origin lies between --start and --end. Without --every, origins are release dates.")
        reconcile(run, Wish(requests=asked, dask_scheduler=dask_scheduler))
    return run.lines


def _narrowed(selection: Selection, catalog: Catalog) -> Selection:
    """Thousands of municipalities at every origin take hours, so beside whole states they must be asked for."""
    has_states = any(key.is_current and key.level == "state" for key in catalog.series)
    if has_states and not (selection.levels or selection.regions):
        return replace(selection, levels=("country", "state", "other"))
    return selection


def _matching(catalogs: dict[str, Catalog], selection: Selection) -> list[Catalog]:
    """The sources with a series that was asked for. A filter that matches nothing is a mistake, not an empty run."""
    for name in selection.sources:
        if name not in catalogs:
            raise unknown("source", name, catalogs)
    chosen = [catalog for name, catalog in catalogs.items() if not selection.sources or name in selection.sources]
    series = [key for catalog in chosen for key in catalog.series]
    for kind, wanted, known in (
        ("disease", selection.diseases, {key.disease for key in series}),
        ("region", selection.regions, {key.region_id for key in series}),
    ):
        if missing := [name for name in wanted if name not in known]:
            raise unknown(kind, missing[0], known)
    chosen = [
        c for c in chosen if any(k.is_current and selection.admits(k.disease, k.region_id, k.level) for k in c.series)
    ]
    if not chosen:
        raise UsageError("No stored series matches. A region that the data cover only in part gets no results.")
    return chosen


@flow(name="epiduck-prune", flow_run_name="prune", **_QUIET)
def prune(home: str, keep_runs: int | None = None) -> list[str]:
    with guarded(home, "prune", {"keep_runs": keep_runs}) as run:
        before = run.draft.path.stat().st_size
        reconcile(run, Wish(as_it_is=True, retention=Pruning(keep_runs, is_asked=True)))
        after = run.home.warehouse.stat().st_size
        run.lines[-1] += f" The warehouse went from {before / 1e6:,.1f} MB to {after / 1e6:,.1f} MB."
    return run.lines


@flow(name="epiduck-rollback", flow_run_name="roll back to run {run_id}", **_QUIET)
def rollback(home: str, run_id: int) -> list[str]:
    with guarded(home, "rollback", {"to": run_id}) as run:
        retention.require_kept(run.db, run_id, run.id)
        run.lines.append(
            f"The results of run {run_id} are published again, as run {run.id}. "
            "The next refresh brings them up to date."
        )
        reconcile(run, Wish(as_it_is=True) if run_id == run.id - 1 else Wish(as_in_run=run_id))
    return run.lines


@flow(name="epiduck-retract", flow_run_name="retract {target}", **_QUIET)
def retract(home: str, target: str, as_of: date | None, undo: bool, reason: str | None) -> list[str]:
    """Take releases back, or put them back. Results that rested on them are worked out again."""
    with guarded(home, "retract", {"target": target, "as_of": as_of, "undo": undo}) as run:
        for release_id in retraction.chosen(run.db, target, as_of, undo):
            source, day = retraction.set_retracted(run.db, run.id, release_id, not undo, reason)
            run.lines.append(
                f"{source}: release {release_id}, of {day}, is {'in force again' if undo else 'retracted'}"
            )
        resting = [name for name in stored_sources(run.db) if source in digests.read_by(name)]
        reconcile(run, Wish(whole=[name for name in resting if showing.has_results(run.db, name)]))
    return run.lines


@flow(name="epiduck-pin", flow_run_name="pin run {run_id}", **_QUIET)
def pin(home: str, run_id: int, is_pinned: bool) -> list[str]:
    with guarded(home, "pin", {"run": run_id, "is_pinned": is_pinned}) as run:
        retention.pin(run.db, run_id, run.id, is_pinned)
        reconcile(run, Wish(as_it_is=True))
    return [f"Run {run_id} is {'pinned: retention keeps its results' if is_pinned else 'no longer pinned'}."]


@flow(name="epiduck-publish", flow_run_name="publish", **_QUIET)
def publish(home: str) -> list[str]:
    """Publish the newest finished version, in the current format."""
    with guarded(home, "publish") as run:
        reconcile(run, Wish(as_it_is=True))
    return [f"Published {run.home.warehouse}."]
