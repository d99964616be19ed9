"""Counts that a table splits by sex, race or area, which --sum-over adds up."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.series import Bools, Floats, Ints
from ..reading.opening import read_tables
from ..reading.table import Column, Table, fold, words
from .layouts import OVER, AnyLayout

_TOTAL = re.compile(r"((sub|grand )?tota(l|ls|is)|tod[ao]s|amb[ao]s|both|overall|geral|soma|all)\b")
MIN_SUMS, SUMS_SHARE = 3, 0.9
"""A stratum of any name is a total if it is the sum of the others this often. A few are revised apart."""


def without_parts(table: Table, keys: list[Ints], day: Ints, counts: Floats) -> Ints:
    """Each row's stratum, as a number. Where rows with the same keys have a total, only that one is kept."""
    stratum, columns = np.zeros(len(table.lines), np.uint64), table.having(OVER + own for own in table.options.sum_over)

    def keep_totals(labels: Ints, is_named: Bools, beside: list[Column], within: list[Column]) -> None:
        own = pd.Series(np.nan_to_num(counts) * table.kept)
        others = own.groupby([*keys, day, *(column.codes for column in beside)]).transform("sum") - own
        rows = pd.DataFrame({"own": own, "others": others, "sums": own == others, "rows": 1})[table.kept & (others > 0)]
        found = rows.groupby(labels[rows.index]).sum().reindex(np.unique(labels), fill_value=0)
        is_sum = (found.sums >= MIN_SUMS) & (found.sums >= SUMS_SHARE * found.rows)
        is_large = found.own >= SUMS_SHARE * found.others  # or it is a name such as Todos os Santos
        is_total = table.kept & (is_sum[labels].to_numpy() | is_named & is_large[labels].to_numpy())
        has_total = pd.Series(is_total).groupby([*keys, *(column.codes for column in within)]).transform("any")
        table.pass_over("total_rows", has_total.to_numpy() & ~is_total, columns[0], "and its total is given")

    for k, column in enumerate(columns):
        is_named = column.map(lambda text: bool(_TOTAL.match(words(text))), bool)
        keep_totals(column.codes, is_named, columns[:k] + columns[k + 1 :], columns[:k])
        stratum = 31 * stratum + column.by_row(pd.util.hash_array(np.array(column.values, object)))
    if len(columns) > 1:  # a grand total may be blank in some columns
        keep_totals(stratum, np.zeros(len(stratum), bool), [], [])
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
