"""The main job: download, read, validate, store, estimate, forecast, backtest, validate, publish, tell."""

import logging
from datetime import date
from pathlib import Path

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from ..methods import registry
from ..tasks import finish, own_suites
from ..tasks.ingest import ingest
from ..warehouse.exports import export
from ..warehouse.releases.catalog import stored_sources
from ..warehouse.storage.runs import Run
from .arrivals import arrivals
from .policy import guarded
from .reconcile import Wish, reconcile


@flow(name="epiduck-refresh", flow_run_name=lambda: f"refresh {date.today()}", persist_result=False)
def refresh(
    home: str,
    sources: list[str] | None = None,
    from_dir: str | None = None,
    dask_scheduler: str | None = None,
    disease: str | None = None,
) -> list[str]:
    """Bring the warehouse in `home` up to date. A source that fails keeps its last release, and stops no other.

    `disease` is that of the files in `from_dir/csv` that name none. Returns the lines that the command prints.
    """
    with guarded(home, "refresh", {"sources": sources, "from": from_dir}) as run:
        _check_settings(run)
        for found in arrivals(run, sources, Path(from_dir) if from_dir else None, disease):
            if found.paths:
                ingest(run, found.source, found.reader, found.paths, options=found.options)
        due = [source for source in stored_sources(run.db) if not sources or source in sources]
        reconcile(run, Wish(whole=due, retention=finish.Pruning(), dask_scheduler=dask_scheduler))
        page = finish.report(run) if run.settings.report.enabled else None
        steps = run.lines
        for line in steps:
            logging.getLogger("epiduck").debug(line)
        run.lines = finish.brief(run, page)
        finish.export_all(run)
        create_markdown_artifact(_as_markdown(run, steps), key="epiduck-refresh")
    return run.lines


def _as_markdown(run: Run, steps: list[str]) -> str:
    summary = (f"  - {line.strip()}" if line.startswith(" ") else f"- {line}" for line in run.lines)
    heading = f"# epiduck run {run.id}: {run.entry.status}"
    return "\n".join([heading, "", *summary, "", "## Steps", "", *(f"- {line}" for line in steps)])


def _check_settings(run: Run) -> None:
    """Before any work, what would otherwise fail at its end."""
    registry.choose("estimate", (), run.settings.methods, {})
    export.chosen_tables(run.settings.export.tables)
    own_suites.load(run.home)
