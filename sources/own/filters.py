"""Leaving rows out with --where."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import FileError, UsageError
from ...core.series import Bools
from ..reading.numbers import code
from ..reading.table import Column, Note, Table, fold, is_missing

PREFIX = "where "
"""Before a column's own name, where it is read for a condition."""


class Condition(NamedTuple):
    column: str
    values: tuple[str, ...]
    is_wanted: bool

    @classmethod
    def of(cls, text: str) -> "Condition":
        if not (match := re.fullmatch(r"([^=!<>]*[^=!<>\s][^=!<>]*)(!=|=)([^=].*|)", text)):
            raise UsageError(f'--where takes COLUMN=A,B or COLUMN!=A,B, such as CLASSI_FIN!=5, not "{text}".')
        return cls(match[1].strip(), tuple(value.strip() for value in match[3].split(",")), match[2] == "=")


def _meaning(text: str) -> str:
    """5, 05 and 5.0 are one value, and so are Óbito and OBITO, and all blanks."""
    if is_missing(text):
        return ""
    if re.fullmatch(r"[-+]?[0-9.,]+(e0)?", text):
        return str(code(text)) if code(text) >= 0 else text.removesuffix("e0").replace(",", ".")
    return "".join(fold(letter) or letter for letter in text.casefold() if letter.isalnum() or letter in "+<>") or text


def chosen(table: Table) -> Table:
    """The rows that meet every condition. The others have no say, not even in how dates and places are read."""
    if not table.options.where:
        return table
    keep = np.ones(len(table.lines), bool)
    for text in table.options.where:
        name, values, is_wanted = Condition.of(text)
        column, meanings = table[PREFIX + name], set(map(_meaning, values))
        keep &= column.by_row(np.array([(_meaning(own) in meanings) == is_wanted for own in column.values]))
        held = set(map(_meaning, column.values))
        if absent := [value for value in values if _meaning(value) not in held]:
            example = f'No row of {table.name} has "{absent[0]}" in {name}, which --where {text} asks about'
            table.notes.append(Note("where_unmatched", len(absent), example))
    said = " and ".join(table.options.where)
    if not keep.any():
        raise FileError(f"No row of {table.name} meets --where {said}.")
    if left_out := int(np.count_nonzero(~keep)):
        table.notes.append(Note("rows_not_needed", left_out, f"Some rows of {table.name} do not meet {said}", True))
    columns = {name: _rows_of(own, keep) for name, own in table.columns.items() if not name.startswith(PREFIX)}
    return replace(table, lines=table.lines[keep], kept=table.kept[keep], columns=columns)


def _rows_of(column: Column, keep: Bools) -> Column:
    used, packed = np.unique(column.packed[keep], return_inverse=True)
    values = [column.values[k] for k in used]
    garbled = column.garbled if column.garbled in values else None
    return replace(column, packed=packed.astype(column.packed.dtype), values=values, garbled=garbled)
