"""Tasks that close a run: what follows from its results, retention, the swap and the report."""

from collections.abc import Iterable

from prefect import task

from ..core import progress
from ..report.site import write_site
from ..sources.registry import REFERENCES
from ..warehouse.exports import export
from ..warehouse.published import reading, rows_of
from ..warehouse.releases.catalog import Catalog, stored_sources
from ..warehouse.results import currency
from ..warehouse.storage.runs import Run
from ..warehouse.summaries import derived, leaderboards
from ..warehouse.versions import retention as versions
from . import own_suites
from .base import PLAIN


@task(task_run_name="score and summarise", **PLAIN)
def derive(run: Run, touched: Iterable[str], with_scores: bool = True) -> None:
    """Bring scores, summaries and alerts up to date. New reference data bear on every source."""
    sources = {*touched, *derived.update_sources(run.db, run.settings.stale_after_days, run.is_simulated)}
    for source in (name for name in stored_sources(run.db) if sources & {name, *REFERENCES}):
        progress.report(f"{source}: score and summarise", 0, None)
        catalog = Catalog(run.db, source)
        currency.retire_absent(run.db, run.id, source)
        if with_scores and source in sources:
            if scored := derived.update_scores(catalog, run.id):
                run.lines.append(f"{source}: scored {scored:,} forecast targets")
            derived.update_trend_scores(catalog, run.id)
        derived.update_summary(catalog, run.id)
        derived.update_alerts(catalog, run.id, run.settings.alerts)
        progress.report(f"{source}: score and summarise", 1, 1)


@task(task_run_name="run your own suites", **PLAIN)
def check_tables(run: Run) -> None:
    """A critical failure leaves that source's results as they were before this run."""
    for suite in (suite for suite in own_suites.load(run.home) if suite.table != own_suites.RELEASE):
        leaderboards.update(run.db)
        for source in (name for name in stored_sources(run.db) if suite.source in (None, name)):
            outcomes = own_suites.validate(suite, rows_of(run.db, suite.table, source))
            run.record_quality(source, suite.table, outcomes)
            if failed := next((outcome for outcome in outcomes if outcome.blocks), None):
                versions.undo_run(run.db, run.id, source)
                run.fail(f"{source}: {failed.example}. Its results stay as they were.")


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


@task(task_run_name="export", **PLAIN)
def export_all(run: Run) -> None:
    """The exports that the settings name, from the version just published."""
    rule = run.settings.export
    if rule.formats or rule.postgres:
        progress.report("export", 0, None)
        with reading(run.home) as db:
            run.lines += export.run(db, rule, run.home.root / rule.to)
        progress.report("export", 1, 1)
