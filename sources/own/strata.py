"""Counts that a table splits by sex, race or area, which --sum-over adds up."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.series import Floats, Ints
from ..reading.opening import read_tables
from ..reading.table import Table, fold
from .layouts import OVER, AnyLayout

_TOTAL = re.compile(r"((sub|grand)?tota[il]|tod[ao]s|amb[ao]s|both|overall|geral|soma|all(?![eo]))[a-z]*")
MIN_SUMS, SUMS_SHARE = 3, 0.9
"""A stratum of any name is a total if it is the sum of two others or more, this often. A few are revised apart."""


def without_parts(table: Table, keys: list[Ints], day: Ints, counts: Floats) -> Ints:
    """Each row's stratum, as a number. Where rows with the same keys have a total, only that one is kept."""
    stratum, counts = np.zeros(len(table.lines), np.uint64), np.nan_to_num(counts)
    columns = table.having(OVER + name for name in table.options.sum_over)
    for k, column in enumerate(columns):
        rows = pd.DataFrame({"own": counts, "is_some": counts > 0}).mul(table.kept, axis=0)
        cell = rows.groupby([*keys, day, *(other.codes for other in columns if other is not column)]).transform("sum")
        is_told = rows.is_some & (cell.is_some > 2)
        sums = (2 * rows.own == cell.own)[is_told].groupby(column.codes[is_told]).agg(["sum", "mean"])
        is_total = np.isin(column.codes, sums.index[(sums["sum"] >= MIN_SUMS) & (sums["mean"] >= SUMS_SHARE)])
        is_total = table.kept & (is_total | column.map(lambda text: bool(_TOTAL.fullmatch(fold(text))), bool))
        has_total = pd.Series(is_total).groupby([*keys, *(other.codes for other in columns[:k])]).transform("any")
        table.pass_over("total_rows", has_total.to_numpy() & ~is_total, column, "which is in a total that is given")
        stratum = 31 * stratum + column.by_row(pd.util.hash_array(np.array(column.values, object)))
    return stratum


def advice(table: Table, twins: pd.DataFrame) -> str:
    """Which other columns tell apart the rows of each `cell`. Those of text are tried first: figures may be counts."""
    read = {column.title for column in table.columns.values()}
    others = [name for name in table.header if name not in read and list(map(fold, table.header)).count(fold(name)) < 2]
    options = replace(table.options, sum_over=(*table.options.sum_over, *filter(fold, others)))
    whole = next(
        own for own in read_tables(table.context.path, AnyLayout(options=options), options) if own.name == table.name
    )
    columns, rows = whole.having(OVER + name for name in others), whole.lines.searchsorted(table.lines[twins.row])
    found, cells = list(table.options.sum_over), twins[["cell"]]
    for column in sorted(columns, key=lambda own: (not re.search(r"[^\W\d]", "".join(own.values)), len(own.values))):
        if (finer := cells.assign(**{column.name: column.packed[rows]})).duplicated().sum() < cells.duplicated().sum():
            found, cells = [*found, column.title], finer
    if cells.duplicated().any() or cells.shape[1] == 1:
        return ""
    line = shlex.join(word for name in found for word in ("--sum-over", name))
    return f". Such rows differ in {', '.join(found)}. If they are parts of one count, pass {line}. Else use --where"
