"""Digests of the code that works each kind of stored row out. A change to it makes those rows due again."""

from functools import cache
from pathlib import Path

from .. import sql
from ..core.files import digest
from ..methods import registry
from ..sources.built_in import facts_digest

_ROOT = Path(__file__).parent.parent
_SUMMING = ("summed", "stretch_days", "lists", "series_states", "series_coverage")
_FEEDING = ("history", "populations")


@cache
def _source(*folders: str) -> str:
    return digest(*(path.read_bytes() for folder in folders for path in sorted((_ROOT / folder).rglob("*.py"))))


def counts_digest() -> str:
    """What turns the stored changes into observations."""
    return digest(_source("warehouse/releases"), [sql.staging(name) for name in _SUMMING], facts_digest())


def results_digest() -> str:
    """The methods, and what hands them their counts and stores what they give."""
    handling = _source("core", "warehouse/planning", "warehouse/results")
    return digest(registry.code_digest(), counts_digest(), handling, [sql.staging(name) for name in _FEEDING])


def whole_digest() -> str:
    """All that has a say in a published table."""
    return digest(results_digest(), _source("warehouse", "tasks"), sql.folder("staging"), sql.folder("marts"))
