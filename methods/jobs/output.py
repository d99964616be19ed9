"""What a job returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ...core.errors import Unsupported
from ..base import FITTED_MEASURES
from ..preparation.cleaning import NOTES

Record = dict[str, Any]
_PEOPLE = (
    "susceptible",
    "infectious",
    "removed",
    "recovered",
    "active",
    "fitted",
    "cleaned",
    "deaths_from",
    "expected",
    "lower",
    "upper",
    "underlying",
    "doubted",
)
"""The columns that count people, and so need three decimals where a rate needs nine."""


@dataclass
class Output:
    records: list[Record] = field(default_factory=list)
    facts: list[dict[str, float]] = field(default_factory=list)
    tables: dict[str, pa.Table] = field(default_factory=dict)


def failure(error: Exception) -> Record:
    if isinstance(error, Unsupported):
        return {"status": "skipped", "reason": str(error)}
    return {"status": "failed", "reason": f"{type(error).__name__}: {error}"}


def to_arrow(parts: Sequence[tuple[int, Mapping[str, np.ndarray]]]) -> pa.Table:
    """Results' columns end to end. Rounding far below their precision lets the warehouse compress them."""
    lengths = [len(next(iter(columns.values()))) for _, columns in parts]
    table = {"slot": pa.array(np.repeat([slot for slot, _ in parts], lengths))}
    for name in parts[0][1]:
        values = np.concatenate([columns[name] for _, columns in parts])
        if name.endswith(("date", "week_end")):
            table[name] = pa.array(values.astype(np.int32)).view(pa.date32())
        elif name.endswith("note"):
            table[name] = pa.array([note or None for note in (*NOTES, "nowcast")]).take(values)
        elif name == "measure":
            table[name] = pa.array(FITTED_MEASURES).take(values)
        elif name == "flag":
            table[name] = pa.array(values, pa.string())
        elif values.dtype.kind == "f":
            table[name] = pa.array(values.round(3 if name.startswith(_PEOPLE) else 9), from_pandas=True)
        else:
            table[name] = pa.array(values)
    return pa.table(table)


def span(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
