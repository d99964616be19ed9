"""How fresh the warehouse is, how its last run went, and what is wrong with its data."""

from datetime import datetime
from typing import Any

from ...core.errors import UsageError
from ...core.home import Home
from ...core.settings import load_settings
from ..published import reading, records
from ..storage import journal
from ..storage.lock import pending_path
from . import outbox, overdue

_RUN_FIELDS = ("command", "status", "started_at", "finished_at", "message")


def status(home: Home) -> dict[str, Any]:
    """`ok` is false if a live source is stale, a refresh is overdue, a message is unsent, or the last run failed."""
    entries = journal.read(home)
    sources, runs, problems, tokens = [], [], [], set()
    ledger, alerts = outbox.read(home), 0
    refreshes = [datetime.fromisoformat(entry.started_at) for entry in entries if entry.command == "refresh"]
    if home.warehouse.exists() or not entries:
        with reading(home) as db:
            sources = records(db, "from sources order by source")
            runs = records(
                db,
                f"""select run_id, {", ".join(_RUN_FIELDS)} from runs
                where command not in ('pin', 'prune', 'publish') order by run_id desc limit 1""",
            )
            problems = records(
                db,
                """select source, stage, check_name as "check", severity, count, example
                from data_quality where is_open order by severity, source, check_name""",
            )
            refreshes += [
                day for (day,) in db.execute("select started_at from runs where command = 'refresh'").fetchall()
            ]
            if _may_post(home):
                alerts = sum(bool(alert) and item not in ledger.done for item, alert in outbox.unstruck(db).items())
            tokens = {token for (token,) in db.execute("select token from store.runs").fetchall()}
    ended = [e for e in entries if e.status != "running" and not (e.status == "crashed" and e.token in tokens)]
    last = (
        {"run_id": None} | {name: getattr(ended[-1], name) for name in _RUN_FIELDS} if ended else next(iter(runs), None)
    )
    is_waiting = pending_path(home).exists() and not any(entry.status == "running" for entry in entries)
    is_running = any(entry.status == "running" and entry.command == "refresh" for entry in entries)
    missed = None if is_running else overdue.missed(home, max(refreshes, default=None))
    unsent = {"alerts": alerts, "failures": len(ledger.notices), "errors": ledger.errors}
    # A run that has just published is about to send its alerts.
    is_stuck = bool(alerts or ledger.notices) and bool(ledger.errors or not any(e.status == "running" for e in entries))
    return {
        "ok": not missed
        and not is_stuck
        and not any(source["is_stale"] for source in sources)
        and (last is None or last["status"] == "ok"),
        "warehouse": str(home.warehouse),
        "is_simulated": any(source["is_simulated"] for source in sources),
        "running": next((entry.command for entry in entries if entry.status == "running"), None),
        "unpublished_version": str(pending_path(home)) if is_waiting else None,
        "overdue_since": missed and missed.isoformat(timespec="minutes"),
        "unsent": unsent if is_stuck else None,
        "last_run": last,
        "sources": sources,
        "problems": problems,
    }


def _may_post(home: Home) -> bool:
    try:
        return outbox.is_posting(load_settings(home.settings))
    except UsageError:
        return True
