"""Tasks that close a run: what follows from its results, retention, the swap and the report."""

from collections.abc import Iterable

from prefect import task

from ..core import progress
from ..report.site import write_site
from ..warehouse import derived, versions
from ..warehouse.catalog import Catalog, stored_sources
from ..warehouse.results import retire_absent
from ..warehouse.runs import Run
from .base import PLAIN


@task(task_run_name="score and summarise", **PLAIN)
def derive(run: Run, touched: Iterable[str], with_scores: bool = True) -> None:
    """Bring scores and `region_summary` up to date. New populations bear on every source."""
    sources = {*touched, *derived.update_sources(run.db, run.settings.stale_after_days, run.is_simulated)}
    for source in (name for name in stored_sources(run.db) if sources & {name, "population"}):
        progress.report(f"{source}: score and summarise", 0, None)
        catalog = Catalog(run.db, source)
        retire_absent(run.db, run.id, source)
        if with_scores and source in sources and (scored := derived.update_scores(catalog, run.id)):
            run.lines.append(f"{source}: scored {scored:,} forecast targets")
        if with_scores and source in sources:
            derived.update_trend_scores(catalog, run.id)
        derived.update_summary(catalog, run.id)
        progress.report(f"{source}: score and summarise", 1, 1)


@task(task_run_name="apply retention", **PLAIN)
def retain(run: Run, keep_runs: int | None = None, always_compact: bool = False) -> int:
    rule = run.settings.retention
    removed = versions.prune(run.db, run.id, rule.model_copy(update={"keep_runs": keep_runs or rule.keep_runs}))
    if always_compact or (removed and versions.is_wasteful(run.db)):
        run.draft.compact()
    return removed


@task(task_run_name="swap the warehouse in", **PLAIN)
def publish(run: Run) -> None:
    progress.report("publish", 0, None)
    run.publish()
    progress.report("publish", 1, 1)


@task(task_run_name="write the report", **PLAIN)
def report(run: Run) -> None:
    run.lines.append(f"Report: {write_site(run.home, run.settings.report.language)}")
