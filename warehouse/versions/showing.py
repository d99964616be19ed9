"""Which results a run shows. The rule itself is `sql/staging/shown.sql`."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ... import sql
from ...core.days import to_date, to_day
from ...core.series import Ints
from ...core.settings import Settings
from ...methods import registry
from ..published import registered, scalar
from ..releases.catalog import Catalog
from . import digests, rows

Kind = Literal["estimate", "forecast", "backtest"]
_STEPS = {"in_force": "in_force", "answered": "answered"}
_IS_RECORD = {"publications": "role = 'record'", "findings": "true"}
_ANSWERS = pa.schema({"result_id": pa.int64(), "kind": pa.string(), "is_standard": pa.bool_()})
_LATEST = pa.schema({"disease": pa.string(), "as_of": pa.date32(), "origin": pa.date32()})
_ORIGINS = pa.schema({"disease": pa.string(), "origin_date": pa.date32(), "inputs": pa.string()})


class Answer(NamedTuple):
    """The results of one request, whether computed or found stored. An experiment is not standard."""

    kind: Kind
    is_standard: bool
    ids: Ints
    """An array, since Prefect would walk through a list in a task's arguments, for seconds."""


def _table(answers: Sequence[Answer]) -> pa.Table:
    columns = ([ids, [kind] * len(ids), [flag] * len(ids)] for kind, flag, ids in answers)
    return pa.concat_tables([_ANSWERS.empty_table(), *(pa.table(own, schema=_ANSWERS) for own in columns)])


def _latest(catalog: Catalog) -> pa.Table:
    """The latest release and today's origin, of each disease that has its own."""
    rows = [
        {"disease": own.disease, "as_of": to_date(own.releases[-1]), "origin": to_date(own.forecast_origin())}
        for own in catalog.lists
    ]
    return pa.Table.from_pylist(rows, _LATEST)


def configured(settings: Settings) -> pa.Table:
    """Each method with the variant that the settings give it."""
    variants = [registry.variant(registry.settings_for(n, settings.methods.get(n, {}))) for n in registry.METHODS]
    return pa.table({"method": list(registry.METHODS), "variant": variants})


def retracted_since(db: DuckDBPyConnection, source: str, run_id: int) -> int | None:
    """A release that a run's results for a source may rest on, and that is retracted now."""
    query = (
        "select min(release_id) from store.releases where list_contains(?, source) and run_id <= ? and retracted_in > ?"
    )
    found: int | None = scalar(db, query, [digests.read_by(source), run_id, run_id])
    return found


def has_results(db: DuckDBPyConnection, source: str) -> bool:
    return bool(scalar(db, f"select exists (from store.results where {rows.OF_SOURCE})", {"source": source}))


def show(catalog: Catalog, run_id: int, settings: Settings, answers: Sequence[Answer], is_whole: bool) -> None:
    """`is_whole` says that the answers are to all that the settings call for."""
    db, is_void = catalog.db, retracted_since(catalog.db, catalog.source, run_id - 1) is not None
    is_rebuilding = is_whole or is_void or any(answer.kind == "backtest" for answer in answers)
    tables = {
        "answers": _table(answers),
        "configured": configured(settings),
        "latest_releases": _latest(catalog),
        "origins": pa.concat_tables(_origins(own, is_rebuilding) for own in catalog.lists),
    }
    with registered(db, **tables):
        keys = {"source": catalog.source, "is_whole": is_whole, "is_void": is_void}
        rows.put(
            db,
            run_id,
            catalog.source,
            "publications",
            sql.staging("shown", **_STEPS, live_results="live_results"),
            keys,
        )


def _origins(catalog: Catalog, is_rebuilding: bool) -> pa.Table:
    """The origins on show, each with the digest that a forecast rebuilt today would have. Else none is judged."""
    query = f"select distinct origin_date from ({rows.current('publications')}) where origin_date is not null"
    days = [day for (day,) in catalog.db.execute(query, {"source": catalog.source}).fetchall()] if is_rebuilding else []
    releases = [catalog.current_at(to_day(day)) for day in days]
    inputs = {as_of: digests.forecast_inputs(catalog, as_of) for as_of in set(releases)}
    return pa.table([[catalog.disease] * len(days), days, [inputs[as_of] for as_of in releases]], schema=_ORIGINS)


def made_live(catalog: Catalog, variants: Mapping[str, str]) -> dict[tuple[int, str, date], int]:
    """By series, method and origin, the forecasts that a backtest need not rebuild."""
    query = f"""select series_id, method, origin_date, result_id from ({sql.staging("live_results", **_STEPS)})
        where is_last_word and list_contains($names, method || ' ' || variant)"""
    keys = {"source": catalog.source, "names": [f"{method} {variant}" for method, variant in variants.items()]}
    with registered(catalog.db, answers=_table([]), latest_releases=_latest(catalog)):
        return {row[:3]: row[3] for row in catalog.db.execute(query, keys).fetchall()}


def cleaned_today(catalog: Catalog) -> set[int]:
    """The series whose recent weeks were worked out from the releases in force."""
    shown = sql.staging("current_results", in_force="in_force")
    query = f"select series_id from ({shown}) where is_current and method = 'clean'"
    return {key for (key,) in catalog.db.execute(query, {"source": catalog.source}).fetchall()}


def restore(db: DuckDBPyConnection, run_id: int, source: str, earlier: int) -> None:
    """Show all that an earlier run showed of a source. The record stays as it was before this run."""
    for table in rows.VERSIONED:
        run = f"if({_IS_RECORD.get(table, 'false')}, {run_id - 1}, {earlier})"
        rows.put(db, run_id, source, table, rows.shown_by(table, run), {"source": source})


def withdraw(db: DuckDBPyConnection, run_id: int, source: str) -> None:
    """Show nothing of a source but its record as it was before this run."""
    restore(db, run_id, source, 0)
