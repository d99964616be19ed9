"""The SQL files: numbered migrations, the writers' staging queries, the published marts and example queries."""

import tomllib
from functools import cache
from pathlib import Path
from string import Template
from typing import Any

from ..core.days import FROZEN_DAYS, OPEN_WEEKS

ROOT = Path(__file__).parent
CONSTANTS = {"lower_95": 2, "median": 12, "upper_95": 22, "frozen_days": FROZEN_DAYS, "open_days": 7 * OPEN_WEEKS}
"""A query names them, as `$median`. The first three are places among the 23 stored quantiles, counting from 1."""


@cache
def folder(name: str) -> dict[str, str]:
    """A folder's queries by file name, in order."""
    paths = sorted((ROOT / name).glob("*.sql"))
    return {path.stem: Template(path.read_text("utf-8")).safe_substitute(CONSTANTS) for path in paths}


def staging(name: str, **inputs: str) -> str:
    """A staging query. Each keyword names a table that it reads, and the staging query that provides it."""
    steps = ", ".join(f"{table} as ({staging(other)})" for table, other in inputs.items())
    return f"with {steps} from ({staging(name)})" if inputs else folder("staging")[name]


@cache
def dictionary() -> dict[str, Any]:
    """The comments on published tables and columns."""
    return tomllib.loads((ROOT / "dictionary.toml").read_text("utf-8"))
