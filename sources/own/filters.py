"""Leaving rows out with --where."""

import re
from dataclasses import replace

import numpy as np

from ...core.errors import FileError, UsageError
from ..reading.numbers import code
from ..reading.table import Table, fold, is_missing

PREFIX = "where "
"""Before a column's own name, where it is read for a condition."""


def condition(text: str) -> tuple[str, list[str], bool]:
    """Its column, its values, and whether rows with those are wanted."""
    if not (match := re.fullmatch(r"([^=!<>]*[^=!<>\s][^=!<>]*)(!=|=)([^=].*|)", text)):
        raise UsageError(f'--where takes COLUMN=A,B or COLUMN!=A,B, such as CLASSI_FIN!=5, not "{text}".')
    return match[1].strip(), [value.strip() for value in match[3].split(",")], match[2] == "="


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
        name, values, is_wanted = condition(text)
        column, meanings = table[PREFIX + name], set(map(_meaning, values))
        keep &= column.by_row([(_meaning(own) in meanings) == is_wanted for own in column.values])
        held = set(map(_meaning, column.values))
        if absent := [value for value in values if _meaning(value) not in held]:
            table.warn("where_unmatched", f'has no "{absent[0]}" in {name}, which --where asks about', len(absent))
    said = " and ".join(table.options.where)
    if not keep.any():
        raise FileError(f"No row of {table.name} meets --where {said}.")
    if left_out := int(np.count_nonzero(~keep)):
        table.warn("rows_not_needed", f"has rows that do not meet {said}", left_out, is_expected=True)
    columns = {name: own.of_rows(keep) for name, own in table.columns.items() if not name.startswith(PREFIX)}
    return replace(table, lines=table.lines[keep], kept=table.kept[keep], columns=columns)
