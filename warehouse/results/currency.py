"""The one rule for what is current: a result stands while the releases, settings and code that it came from do.

A refresh brings a source to that state, whatever was ingested, retracted or tried out before. The one exception is a
forecast made live, which is a record of what was said. It stays in the role `record` until retention removes it.
"""

from collections.abc import Mapping

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ...core.days import to_day
from ...core.files import digest
from ...core.settings import Settings
from ...methods import registry
from ..published import registered, scalar
from ..releases.catalog import Catalog
from ..schema import OPEN, read_meta, write_meta

OF_SOURCE = "series_id in (select series_id from store.series where source = $source)"
OF_SOURCE_RESULTS = f"result_id in (select result_id from store.results where {OF_SOURCE})"
BEST_ON_RECORD = f"""
    select results.* from store.publications as shown inner join store.results as results using (result_id)
    inner join store.series as series on results.series_id = series.series_id
    where role = 'record' and to_run = {OPEN} and not (is_live and exists (
        from store.releases as gone where gone.status = 'retracted' and gone.source = series.source
        and gone.as_of = results.as_of and results.run_id between gone.run_id and gone.retracted_in - 1))
    qualify row_number() over (partition by results.series_id, results.method, results.variant, results.origin_date
        order by is_live desc, from_run desc, result_id desc) = 1"""
"""For each origin the last forecast made live, unless from a release since retracted, else the rebuilt one."""


def inputs(catalog: Catalog, as_of: int) -> str:
    """A digest of all that a forecast from the release of a day draws on, apart from its method's settings."""
    division = read_meta(catalog.db, f"summed:{catalog.source}")
    return digest(catalog.fingerprint(as_of), division, registry.code_digest())


def state(catalog: Catalog, settings: Settings) -> str:
    """The number of the last release stored is part of it, since data that left and came back took results along."""
    last = scalar(catalog.db, "select max(release_id) from store.parts where source = ?", [catalog.source])
    return digest(inputs(catalog, catalog.releases[-1]), last, settings.methods, settings.thin, settings.backtest)


def is_refreshed(catalog: Catalog, settings: Settings) -> bool:
    return read_meta(catalog.db, f"refreshed:{catalog.source}") == state(catalog, settings)


def mark_refreshed(catalog: Catalog, settings: Settings) -> None:
    write_meta(catalog.db, f"refreshed:{catalog.source}", state(catalog, settings))


def forget_refreshes(db: DuckDBPyConnection) -> None:
    """Results were changed by hand, so the next refresh must look at every source again."""
    db.execute("delete from store.meta where key like 'refreshed:%'")


def retire_absent(db: DuckDBPyConnection, run_id: int, source: str) -> None:
    """Stop showing estimates and forecasts of series that the latest release lacks, or has only in part."""
    absent = "series_id not in (select series_id from store.series_states where not is_partial)"
    _retire(db, run_id, source, f"role not in ('backtest', 'record') and {absent}")


def retire_all(db: DuckDBPyConnection, run_id: int, source: str) -> bool:
    """After a retraction, stop showing all but the record. Returns whether the source has had results."""
    _retire(db, run_id, source, "role <> 'record'")
    return bool(scalar(db, f"select count(*) from store.results where {OF_SOURCE}", {"source": source}))


def retire_stale(catalog: Catalog, run_id: int) -> None:
    """Stop showing rebuilt forecasts that other releases or other code would now give differently."""
    query = f"select distinct origin_date from store.publications where to_run = {OPEN} and {OF_SOURCE}"
    origins = [day for (day,) in catalog.db.execute(query, {"source": catalog.source}).fetchall() if day]
    releases = [catalog.current_at(to_day(day)) for day in origins]
    digests = {as_of: inputs(catalog, as_of) for as_of in set(releases)}
    valid = {
        "origin_date": pa.array(origins, pa.date32()),
        "inputs": pa.array([digests[k] for k in releases], pa.string()),
    }
    stale = "select result_id from store.results anti join valid using (origin_date, inputs) where not is_live"
    with registered(catalog.db, valid=pa.table(valid)):
        _retire(catalog.db, run_id, catalog.source, f"role in ('backtest', 'record') and result_id in ({stale})")


def show_record(catalog: Catalog, run_id: int, variants: Mapping[str, str]) -> None:
    """Make the published backtest the record's, in the configured variants, in place of any experiment."""
    db, names = catalog.db, [f"{method} {variant}" for method, variant in variants.items()]
    db.execute(
        f"""create or replace temp table on_record as select result_id, series_id, method, origin_date
        from ({BEST_ON_RECORD}) where {OF_SOURCE} and list_contains($names, method || ' ' || variant)""",
        {"source": catalog.source, "names": names},
    )
    _retire(db, run_id, catalog.source, "role = 'backtest' and result_id not in (select result_id from on_record)")
    db.execute(
        f"""insert into store.publications by name select *, 'backtest' as role, ? as from_run from on_record
        anti join (from store.publications where role = 'backtest' and to_run = {OPEN}) using (result_id)""",
        [run_id],
    )
    db.execute("drop table on_record")


def _retire(db: DuckDBPyConnection, run_id: int, source: str, where: str) -> int:
    query = f"update store.publications set to_run = $run where to_run = {OPEN} and {OF_SOURCE} and {where}"
    return int(scalar(db, query, {"run": run_id, "source": source}))
