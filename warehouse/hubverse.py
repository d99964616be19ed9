"""Weekly forecasts as a hubverse hub: a configuration, and one model-output file per method and origin."""

import json
import re
from pathlib import Path

import pyarrow.parquet
from duckdb import DuckDBPyConnection

from .. import __version__
from ..core.files import replacing, write_text
from ..core.settings import Export
from .published import records

SCHEMA = "https://raw.githubusercontent.com/hubverse-org/schemas/main/v5.0.0"
_TARGETS = {"wk inc case": "Weekly cases", "wk inc death": "Weekly deaths"}
_MODEL_FIELDS = ("team_name", "team_abbr", "model_name", "model_abbr", "model_version", "methods")
_ROWS = """
    select method, origin_date, 'wk inc ' || rtrim(measure, 's') as target, horizon, region_id as location,
        target_date as target_end_date, 'quantile' as output_type, quantile as output_type_id, value
    from (from forecasts union all by name
        from backtest_forecasts anti join forecasts using (source, disease, region_id, method, origin_date)) as made
    where source = ? and disease = ? and made.target = 'week'"""


def export_hubs(db: DuckDBPyConnection, folder: Path, rule: Export) -> list[Path]:
    """One hub per source and disease, with the current forecasts and the backtests'."""
    pairs = db.execute("select distinct source, disease from region_summary order by all").fetchall()
    hubs = []
    for source, disease in pairs:
        db.execute(f"create or replace temp table hub_rows as {_ROWS}", [source, disease])
        rounds = db.execute("select distinct method, origin_date from hub_rows order by all").fetchall()
        if not rounds:
            continue
        hub = folder / "-".join(re.sub(r"\W", lambda m: f"%{ord(m[0]):02x}", name) for name in (source, disease))
        written = set()
        for method, origin in rounds:
            path = hub / "model-output" / f"epiduck-{method}" / f"{origin}-epiduck-{method}.parquet"
            query = "select * exclude (method) from hub_rows where method = ? and origin_date = ? order by all"
            with replacing(path) as draft:
                pyarrow.parquet.write_table(db.sql(query, params=[method, origin]).to_arrow_table(), draft)
            written.add(path)
        for old in set(hub.glob("model-output/epiduck-*/*.parquet")) - written:
            old.unlink()
        _write_config(db, hub, f"{source} {disease}", rule)
        for method in {method for method, _ in rounds}:
            write_text(hub / "model-metadata" / f"epiduck-{method}.yml", _model_metadata(method))
        hubs.append(hub)
    return hubs


def _model_metadata(method: str) -> str:
    values = "epiduck", "epiduck", f"epiduck {method}", method, __version__, f"The method {method} of epiduck."
    return "".join(f"{name}: {json.dumps(value)}\n" for name, value in zip(_MODEL_FIELDS, values, strict=True))


def _write_config(db: DuckDBPyConnection, hub: Path, title: str, rule: Export) -> None:
    def values(expression: str) -> list[object]:
        return [value for (value,) in db.execute(f"select distinct {expression} from hub_rows order by 1").fetchall()]

    ids = ("origin_date::varchar", "target", "horizon", "location", "target_end_date::varchar")
    task = {
        "task_ids": {name.split(":")[0]: {"required": None, "optional": values(name)} for name in ids},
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
