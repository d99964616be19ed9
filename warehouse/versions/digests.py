"""A cache: what each source's published rows were worked out from, so that a run can leave them be."""

from typing import NamedTuple

from duckdb import DuckDBPyConnection

from ...core.files import digest
from ...core.settings import Settings
from ...sources.registry import REFERENCES
from .. import code
from ..published import scalar
from ..releases.catalog import Catalog
from ..schema import read_meta

_SETTINGS = {"methods", "thin", "backtest", "stale_after_days"}


class Basis(NamedTuple):
    """`inputs` covers the releases, settings and code. `is_whole` if every configured result was made from them."""

    inputs: str = ""
    code: str = ""
    is_whole: bool = False


def read_by(source: str) -> list[str]:
    """The sources whose releases a source's results rest on."""
    return [source, *REFERENCES]


def today(db: DuckDBPyConnection, source: str, settings: Settings) -> Basis:
    query = "select release_id from store.releases where status = 'accepted' and list_contains(?, source) order by all"
    releases = db.execute(query, [read_by(source)]).fetchall()
    query = """select sum(hash(region_id, name, level, parent_id)) from main.regions
        semi join (from store.series where source = ? and not is_summed) using (region_id)"""
    names = scalar(db, query, [source])  # another source may give them
    rules = settings.model_dump(include=_SETTINGS), settings.alerts.model_dump(exclude={"post"})
    version = code.whole_digest()
    return Basis(digest(releases, names, rules, version), version)


def recorded(db: DuckDBPyConnection, source: str) -> Basis:
    rows = db.execute("select inputs, code, is_whole from store.digests where source = ?", [source]).fetchall()
    return Basis(*rows[0]) if rows else Basis()


def record(db: DuckDBPyConnection, source: str, basis: Basis) -> None:
    db.execute("delete from store.digests where source = ?", [source])
    db.execute("insert into store.digests values (?, ?, ?, ?)", [source, *basis])


def forecast_inputs(catalog: Catalog, as_of: int) -> str:
    """All that a forecast from the release of a day draws on, apart from its method's settings."""
    division = read_meta(catalog.db, f"summed:{catalog.source}") or ""
    return digest(catalog.fingerprint(as_of), division, code.results_digest())
