"""The main job: download, read, validate, store, estimate, forecast, backtest, validate, publish, tell."""

import logging
from datetime import date
from pathlib import Path

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from ..core import progress
from ..core.days import to_date
from ..core.selection import Selection
from ..methods import registry
from ..tasks import finish, own_suites
from ..tasks.compute import Stage
from ..tasks.ingest import ingest
from ..warehouse.exports import export
from ..warehouse.planning import town_sample
from ..warehouse.releases import territory
from ..warehouse.releases.catalog import Catalog, stored_sources
from ..warehouse.results import currency
from ..warehouse.storage.runs import Run
from ..warehouse.summaries import alerts
from . import webhook
from .arrivals import arrivals
from .fan_out import Workers, workers
from .policy import guarded


@flow(name="epiduck-refresh", flow_run_name=lambda: f"refresh {date.today()}", persist_result=False)
def refresh(
    home: str, sources: list[str] | None = None, from_dir: str | None = None, dask_scheduler: str | None = None
) -> list[str]:
    """Bring the warehouse in `home` up to date. A source that fails keeps its last release, and stops no other."""
    with guarded(home, "refresh", {"sources": sources, "from": from_dir}) as run:
        _check_settings(run)
        found = arrivals(run, sources, Path(from_dir) if from_dir else None)
        touched = {a.source for a in found if a.paths and ingest(run, a.source, a.reader, a.paths, options=a.options)}
        due = [source for source in stored_sources(run.db) if not sources or source in sources]
        with workers(run, dask_scheduler) as pool:
            touched |= {source for source in progress.each("sources", due) if bring_up_to_date(run, pool, source)}
        finish.derive(run, touched)
        finish.check_tables(run)
        if touched and territory.is_missed(run.db):
            logging.getLogger("epiduck").warning(territory.HOW_TO_GET)
        news = alerts.of_run(run.db, run.id)
        finish.retain(run)
        finish.publish(run)
        if news and run.settings.alerts.post:
            webhook.post(
                run.settings.run.webhook_url, {"text": alerts.as_text(news), "status": "alerts", "alerts": news}
            )
        if run.settings.report.enabled:
            finish.report(run)
        finish.export_all(run)
        bullets = [*(f"- **Failed:** {line}" for line in run.problems), *(f"- {line}" for line in run.lines)]
        create_markdown_artifact(
            "\n".join([f"# epiduck run {run.id}: {run.entry.status}", "", *bullets]), key="epiduck-refresh"
        )
    return run.lines


def _check_settings(run: Run) -> None:
    """Before any work, what would otherwise fail at its end."""
    registry.choose("estimate", (), run.settings.methods, {})
    export.chosen_tables(run.settings.export.tables)
    own_suites.load(run.home)


def bring_up_to_date(run: Run, pool: Workers, source: str) -> bool:
    """Everything that is configured for a source. Returns False if its data, settings and code are as last time."""
    catalog, rule = Catalog(run.db, source), run.settings.backtest
    if currency.is_refreshed(catalog, run.settings):
        run.lines.append(f"{source}: results are up to date")
        return False
    passed = [pool.run(Stage(run, catalog, kind, Selection())) for kind in ("estimate", "forecast")]
    if rule.levels and rule.days:
        recent = Selection(
            diseases=rule.diseases, levels=rule.levels, start=to_date(catalog.forecast_origin() - rule.days)
        )
        passed.append(pool.run(Stage(run, catalog, "backtest", recent)))
    if towns := town_sample.selection(catalog, rule):
        passed.append(pool.run(Stage(run, catalog, "backtest", towns)))
    methods = registry.choose("backtest", (), run.settings.methods, {})
    currency.retire_stale(catalog, run.id)
    currency.show_record(catalog, run.id, {name: registry.variant(values) for name, values in methods.items()})
    if all(passed):
        currency.mark_refreshed(catalog, run.settings)
    return True
