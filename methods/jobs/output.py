"""What a job returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ...core.checks import Check
from ...core.errors import Unsupported
from ..base import FITTED_MEASURES
from ..cleaning import NOTES

Record = dict[str, Any]
Columns = dict[str, np.ndarray]
_PEOPLE = ("susceptible", "infectious", "removed", "recovered", "active", "fitted", "cleaned", "deaths_from")
"""The columns that count people, and so need three decimals where a rate needs nine."""


RESULT_CHECKS = (
    Check("finite_results", "error", "not_finite", high=0),
    Check("non_negative_results", "error", "negative", high=0),
    Check("ordered_intervals", "error", "unordered", high=0),
    Check("plausible_rt", "error", "implausible_rt", high=0),
    Check("within_population", "warning", "above_population", high=0),
    Check("methods_ran", "error", "crashed", high=0),
)
HEADLINE_CHECKS = (
    Check("plausible_figures", "warning", "implausible", high=0),
    Check("enough_reports", "warning", "few_reports", high=0),
    Check("punctual_places", "warning", "late", high=0),
)
"""For today's forecasts and nowcasts. A backtest keeps its flags, but a past week is no open problem."""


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
        if name.endswith("date"):
            table[name] = pa.array(values.astype(np.int32)).view(pa.date32())
        elif name.endswith("note"):
            table[name] = pa.array([note or None for note in (*NOTES, "nowcast")]).take(values)
        elif name == "measure":
            table[name] = pa.array(FITTED_MEASURES).take(values)
        elif values.dtype.kind == "f":
            table[name] = pa.array(values.round(3 if name.startswith(_PEOPLE) else 9), from_pandas=True)
        else:
            table[name] = pa.array(values)
    return pa.table(table)


def span(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
