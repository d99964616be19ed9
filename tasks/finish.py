"""Tasks that close a run: retention, the swap, the report and the exports."""

from pathlib import Path
from typing import NamedTuple

from prefect import task

from ..core import progress
from ..report import briefing, masthead
from ..report.briefing_words import said
from ..report.site import write_site
from ..warehouse.exports import export
from ..warehouse.published import reading
from ..warehouse.storage.runs import Run
from ..warehouse.versions import retention
from .base import PLAIN


class Pruning(NamedTuple):
    """`is_asked` by the command `prune`, which always rewrites the file and says what it removed."""

    keep_runs: int | None = None
    is_asked: bool = False


@task(task_run_name="apply retention", **PLAIN)
def retain(run: Run, how: Pruning) -> None:
    rule = run.settings.retention
    removed = retention.prune(run.db, run.id, rule.model_copy(update={"keep_runs": how.keep_runs or rule.keep_runs}))
    if how.is_asked or (removed and retention.is_wasteful(run.db)):
        run.draft.compact()
    run.lines += [f"Removed {removed:,} results."] if how.is_asked else []


@task(task_run_name="swap the warehouse in", **PLAIN)
def publish(run: Run) -> None:
    progress.report("publish", 0, None)
    run.publish()
    progress.report("publish", 1, 1)


@task(task_run_name="write the report", **PLAIN)
def report(run: Run) -> Path:
    run.notices += masthead.warnings(run.home, run.settings)
    return write_site(run.home, run.settings.report.language, run.settings)


@task(task_run_name="sum up", **PLAIN)
def brief(run: Run, page: Path | None) -> list[str]:
    """What an analyst needs to know of the version just published, in the report's language."""
    with reading(run.home) as db:
        lines = briefing.lines(db, run.id, run.settings, [*run.problems, *run.notices])
    return [*lines, said(run.settings.report.language, "report", page)] if page else lines


@task(task_run_name="export", **PLAIN)
def export_all(run: Run) -> None:
    """The exports that the settings name, from the version just published."""
    rule = run.settings.export
    if rule.formats or rule.postgres:
        progress.report("export", 0, None)
        with reading(run.home) as db:
            run.lines += export.run(db, rule, run.home.root / rule.to)
        progress.report("export", 1, 1)
