"""The main job: download, read, validate, store, estimate, forecast, backtest, validate, publish."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from ..core.days import to_date
from ..core.errors import UsageError, unknown
from ..core.files import digest
from ..core.selection import Selection
from ..methods import registry
from ..sources.registry import SOURCES, files_by_release
from ..tasks import finish
from ..tasks.compute import Stage
from ..tasks.ingest import download, ingest, is_online
from ..warehouse import town_sample, versions
from ..warehouse.catalog import Catalog, stored_sources
from ..warehouse.runs import Run
from .fan_out import Workers, workers
from .policy import guarded


@flow(name="epiduck-refresh", flow_run_name=lambda: f"refresh {date.today()}", persist_result=False)
def refresh(
    home: str, sources: list[str] | None = None, from_dir: str | None = None, dask_scheduler: str | None = None
) -> list[str]:
    """Bring the warehouse in `home` up to date. A source that fails keeps its last release, and stops no other."""
    with guarded(home, "refresh", {"sources": sources, "from": from_dir}) as run:
        registry.choose("estimate", (), run.settings.methods, {})
        for name in sources or run.settings.sources:
            if name not in (known := {*SOURCES, *stored_sources(run.db)}):
                raise unknown("source", name, known)
        arrivals = _from_folder(run, Path(from_dir), sources) if from_dir else _downloads(run, sources)
        touched = {source for source, paths in arrivals if paths and ingest(run, source, source, paths)}
        with workers(run, dask_scheduler) as pool:
            for source in stored_sources(run.db):
                if (not sources or source in sources) and _compute(run, pool, source):
                    touched.add(source)
        finish.derive(run, touched)
        finish.retain(run)
        finish.publish(run)
        if run.settings.report.enabled:
            finish.report(run)
        bullets = [*(f"- **Failed:** {line}" for line in run.problems), *(f"- {line}" for line in run.lines)]
        create_markdown_artifact(
            "\n".join([f"# epiduck run {run.id}: {run.entry.status}", "", *bullets]), key="epiduck-refresh"
        )
    return run.lines


def _downloads(run: Run, sources: list[str] | None) -> Iterator[tuple[str, list[Path]]]:
    run.take_data(simulated=False)
    wanted = [name for name, source in SOURCES.items() if source.download and name in (sources or run.settings.sources)]
    if wanted and is_online(run, wanted):
        yield from ((source, download(run, source)) for source in wanted)


def _from_folder(run: Run, folder: Path, sources: list[str] | None) -> Iterator[tuple[str, list[Path]]]:
    present = [name for name in SOURCES if (folder / name).is_dir() and (not sources or name in sources)]
    if not present:
        raise UsageError(f"{folder} has no folder named after a source ({', '.join(sources or SOURCES)}).")
    for source in present:
        if not (releases := files_by_release(folder / source)):
            run.fail(f"{folder / source} holds no files.")
        yield from ((source, paths) for paths in releases)


def _compute(run: Run, pool: Workers, source: str) -> bool:
    """Everything that is configured for a source, unless its data, the settings and the code are as last time."""
    catalog, rule = Catalog(run.db, source), run.settings.backtest
    settings = run.settings.methods, run.settings.thin, rule
    state = digest(catalog.fingerprint(catalog.releases[-1]), settings, registry.code_digest())
    if versions.is_refreshed(run.db, source, state):
        run.lines.append(f"{source}: results are up to date")
        return False
    passed = [pool.run(Stage(run, catalog, kind, Selection())) for kind in ("estimate", "forecast")]
    if rule.levels and rule.days:
        recent = Selection(levels=rule.levels, start=to_date(catalog.forecast_origin() - rule.days))
        passed.append(pool.run(Stage(run, catalog, "backtest", recent)))
    if towns := town_sample.selection(catalog, rule):
        passed.append(pool.run(Stage(run, catalog, "backtest", towns)))
    if all(passed):
        versions.mark_refreshed(run.db, source, state)
    return True
