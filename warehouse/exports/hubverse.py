"""Weekly forecasts as a hubverse hub: a configuration, and one model-output file per method and origin."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow.parquet
from duckdb import DuckDBPyConnection

from ...core import __version__
from ...core.files import replacing, write_text
from ...core.settings import Export
from ..published import records
from ..schema import OPEN

SCHEMA = "https://raw.githubusercontent.com/hubverse-org/schemas/main/v5.0.0"
_TARGETS = {"wk inc case": "Weekly cases", "wk inc death": "Weekly deaths"}
_MODEL_FIELDS = ("team_name", "team_abbr", "model_name", "model_abbr", "model_version", "methods")
_ROWS = """
    select method, origin_date, 'wk inc ' || rtrim(measure, 's') as target, horizon, region_id as location,
        target_date as target_end_date, 'quantile' as output_type, quantile as output_type_id, value
    from (from forecasts union all by name
        from backtest_forecasts anti join forecasts using (source, disease, region_id, method, origin_date)) as made
    where source = $source and disease = $disease and made.target = 'week' and origin_date = $origin"""
_ORIGINS = f"""select distinct origin_date from store.publications inner join store.series using (series_id)
    where source = ? and disease = ? and role in ('forecast', 'backtest') and to_run = {OPEN} order by all"""
_TASK_IDS = ("origin_date", "target", "horizon", "location", "target_end_date")
Values = dict[str, set[Any]]
"""By column, the values that a hub's files hold."""


def export_hubs(db: DuckDBPyConnection, folder: Path, rule: Export) -> list[Path]:
    """One hub per source and disease, with the current forecasts and the backtests'."""
    pairs = db.execute("select distinct source, disease from region_summary order by all").fetchall()
    hubs = []
    for source, disease in pairs:
        hub = folder / "-".join(re.sub(r"\W", lambda m: f"%{ord(m[0]):02x}", name) for name in (source, disease))
        found: Values = defaultdict(set)
        written: set[Path] = set()
        for (origin,) in db.execute(_ORIGINS, [source, disease]).fetchall():  # all at once would take gigabytes
            keys = {"source": source, "disease": disease, "origin": origin}
            db.execute(f"create or replace temp table hub_rows as {_ROWS}", keys)
            written.update(_write_round(db, hub, origin, found))
        if not written:
            continue
        for old in set(hub.glob("model-output/epiduck-*/*.parquet")) - written:
            old.unlink()
        _write_config(db, hub, f"{source} {disease}", rule, found)
        for method in found["method"]:
            write_text(hub / "model-metadata" / f"epiduck-{method}.yml", _model_metadata(method))
        hubs.append(hub)
    return hubs


def _write_round(db: DuckDBPyConnection, hub: Path, origin: date, found: Values) -> Iterator[Path]:
    """Write `hub_rows`, one file a method, and add their values to `found`."""
    for (method,) in db.execute("select distinct method from hub_rows").fetchall():
        query = "select * exclude (method) from hub_rows where method = ? order by all"
        rows = db.sql(query, params=[method]).to_arrow_table()
        path = hub / "model-output" / f"epiduck-{method}" / f"{origin}-epiduck-{method}.parquet"
        with replacing(path) as draft:
            pyarrow.parquet.write_table(rows, draft)
        found["method"].add(method)
        for name in (*_TASK_IDS, "output_type_id"):
            found[name].update(rows[name].unique().to_pylist())
        yield path


def _model_metadata(method: str) -> str:
    values = "epiduck", "epiduck", f"epiduck {method}", method, __version__, f"The method {method} of epiduck."
    return "".join(f"{name}: {json.dumps(value)}\n" for name, value in zip(_MODEL_FIELDS, values, strict=True))


def _write_config(db: DuckDBPyConnection, hub: Path, title: str, rule: Export, found: Values) -> None:
    def values(name: str) -> list[object]:
        return [str(value) if isinstance(value, date) else value for value in sorted(found[name])]

    task = {
        "task_ids": {name: {"required": None, "optional": values(name)} for name in _TASK_IDS},
        "output_type": {
            "quantile": {
                "output_type_id": {"required": values("output_type_id")},
                "is_required": True,
                "value": {"type": "double", "minimum": 0},
            }
        },
        "target_metadata": [
            {
                "target_id": target,
                "target_name": _TARGETS[str(target)],
                "target_units": "count",
                "target_keys": {"target": target},
                "target_type": "continuous",
                "is_step_ahead": True,
                "time_unit": "week",
            }
            for target in values("target")
        ],
    }
    due = {"relative_to": "origin_date", "start": 0, "end": 0}
    tasks = {
        "schema_version": f"{SCHEMA}/tasks-schema.json",
        "rounds": [
            {"round_id_from_variable": True, "round_id": "origin_date", "model_tasks": [task], "submissions_due": due}
        ],
    }
    is_simulated = any(row["is_simulated"] for row in records(db, "from sources"))
    admin = {
        "schema_version": f"{SCHEMA}/admin-schema.json",
        "name": f"epiduck forecasts: {title}{' (simulated data)' if is_simulated else ''}",
        "maintainer": "epiduck",
        "contact": {"name": "epiduck", "email": rule.hub_contact},
        "repository": {"host": "github", **dict(zip(("owner", "name"), rule.hub_repository.split("/"), strict=True))},
        "file_format": ["parquet"],
        "timezone": "America/Sao_Paulo",
    }
    metadata = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Model metadata",
        "type": "object",
        "properties": {name: {"type": "string"} for name in _MODEL_FIELDS},
        "required": list(_MODEL_FIELDS),
    }
    for name, content in (("tasks", tasks), ("admin", admin), ("model-metadata-schema", metadata)):
        write_text(hub / "hub-config" / f"{name}.json", json.dumps(content, indent=2))
