"""The tasks of `flows/reconcile.py`: each brings one layer of a source's published rows to what it should be."""

from collections.abc import Sequence

from prefect import task

from ..core import progress
from ..core.memory import give_back
from ..warehouse.published import rows_of
from ..warehouse.releases import settling
from ..warehouse.releases.catalog import Catalog, stored_sources
from ..warehouse.storage.runs import Run
from ..warehouse.summaries import alerts, leaderboards, scores, summary
from ..warehouse.versions import digests, showing
from . import own_suites
from .base import PLAIN


@task(task_run_name="sum the counts of {source}", **PLAIN)
def settle_counts(run: Run, source: str) -> None:
    progress.report(f"{source}: sum the counts", 0, None)
    give_back()
    settling.settle_counts(run.db, source)
    give_back()
    progress.report(f"{source}: sum the counts", 1, 1)


@task(task_run_name="score and summarise {catalog.source}", **PLAIN)
def show(run: Run, catalog: Catalog, answers: Sequence[showing.Answer], is_whole: bool, has_new_code: bool) -> None:
    """Choose the results to show, and work out all that follows from them."""
    if not catalog.releases:
        return showing.withdraw(run.db, run.id, catalog.source)
    progress.report(f"{catalog.source}: score and summarise", 0, None)
    showing.show(catalog, run.id, run.settings, answers, is_whole)
    if scored := scores.update(catalog, run.id, is_anew=has_new_code):
        run.lines.append(f"{catalog.source}: scored {scored:,} forecast targets")
    summary.update(catalog, run.id, run.settings.thin)
    alerts.update(catalog, run.id, run.settings, is_whole)
    progress.report(f"{catalog.source}: score and summarise", 1, 1)


def go_back(run: Run, source: str, earlier: int) -> int | None:
    """Show what an earlier run showed, until the source's releases, the settings or the code change, or a refresh.

    If that run read a release that is retracted now, nothing is done, and that release's number is returned.
    """
    if not (retracted := showing.retracted_since(run.db, source, earlier)):
        showing.restore(run.db, run.id, source, earlier)
        _hold(run, source)
    return retracted


def _hold(run: Run, source: str) -> None:
    """Have later runs leave the source's rows be while its inputs stay the same, though they are not whole."""
    digests.record(run.db, source, digests.Basis(digests.today(run.db, source, run.settings).inputs))


@task(task_run_name="run your own suites", **PLAIN)
def check_tables(run: Run, only_again: Sequence[str] | None = None) -> None:
    """A critical failure leaves that source's results as they were before this run.

    With `only_again`, just those sources are checked, and only on a table for which they are held back already.
    """
    for suite in (suite for suite in own_suites.load(run.home) if suite.table != own_suites.RELEASE):
        sources = [name for name in stored_sources(run.db) if suite.source in (None, name)]
        if only_again is not None:
            sources = [name for name in sources if name in only_again and run.is_held_back(name, suite.table)]
        if sources:
            leaderboards.update(run.db)
        for source in sources:
            outcomes = own_suites.validate(suite, rows_of(run.db, suite.table, source))
            run.record_quality(source, suite.table, outcomes)
            if not (failed := next((outcome for outcome in outcomes if outcome.blocks), None)):
                continue
            if go_back(run, source, run.id - 1):
                showing.withdraw(run.db, run.id, source)
                _hold(run, source)
                run.fail(f"{source}: {failed.example}. It has no results, since the earlier ones are retracted.")
            else:
                run.fail(f"{source}: {failed.example}. Its results stay as they were.")
