"""Counts and codes. Whether a point or a comma groups thousands is decided once per column."""

import re
import unicodedata

import numpy as np

from ...core.series import Floats
from . import limits
from .table import Column, Table, is_missing

_SPACES = re.compile(r"(?<=[0-9])[ '’_](?=[0-9]{3})")
_FORM = r"[+-]?(?:[1-9][0-9]{0,2}(?:[G][0-9]{3})+(?:[D][0-9]*)?|[0-9]+(?:[D][0-9]*)?(?:[eE][+-]?[0-9]{1,3})?)"
_WITH_DECIMAL = {
    "point": re.compile(_FORM.replace("G", ",").replace("D", ".")),
    "comma": re.compile(_FORM.replace("G", ".").replace("D", ",")),
}


def _value(text: str, decimal: str) -> float:
    """The whole number that the text is with this decimal mark, or infinity."""
    text = _SPACES.sub("", unicodedata.normalize("NFKC", text).replace("\u2212", "-"))
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if not _WITH_DECIMAL[decimal].fullmatch(text):
        return np.inf
    number = float(text.replace(",", "") if decimal == "point" else text.replace(".", "").replace(",", "."))
    return round(number) if abs(number) <= limits.MAX_COUNT and abs(number - round(number)) < 1e-6 else np.inf


def code(text: str) -> int:
    """A numeric code, or -1. `5`, `5.0` and `05` are one code, and so are `310620` and `310.620`."""
    if text.isascii() and text.isdigit() and len(text) < 10:
        return int(text)
    numbers = [number for mark in _WITH_DECIMAL if 0 <= (number := _value(text, mark)) < 2**31]
    if len(set(numbers)) > 1:  # 5.000 is the code 5, and 430.000 a place
        return int(max(numbers) if max(numbers) >= 100_000 else min(numbers))
    return int(numbers[0]) if numbers else -1


def read_counts(table: Table, column: Column) -> Floats:
    """Whole numbers: NaN where blank, infinite where not a count. Raises `FileError` if the marks are ambiguous.

    Counts are whole, so `1.234` is a thousand and more, unless other values show the point to be a decimal one.
    """
    values = np.full(len(column.values), np.nan)
    marked, has_small = [], False
    for k, text in enumerate(column.values):
        if text.isascii() and text.removeprefix("-").isdigit() and len(text) < 13:
            values[k] = int(text)
            has_small |= 0 < abs(values[k]) < 1000
        elif not is_missing(text):
            marked.append(k)
    if marked:
        texts = [column.values[k] for k in marked]
        read = {mark: np.array([_value(text, mark) for text in texts]) for mark in _WITH_DECIMAL}
        decimal = table.options.decimal or _decimal_shown(texts, read, has_small)
        if decimal is None:
            unclear = np.isin(column.codes, np.array(marked)[read["point"] != read["comma"]])
            why = "which could have a decimal mark or a thousands mark. Pass --decimal point or --decimal comma"
            raise table.refusal(unclear, column, why)
        values[marked] = read[decimal]
    return column.by_row(values)


def _decimal_shown(texts: list[str], read: dict[str, Floats], has_small: bool) -> str | None:
    if (read["point"] == read["comma"]).all():
        return "point"
    # Text that is a number under one mark only, whole or not, shows the mark: 12.5, 1234.0, 1,234,567.
    fits = {mark: np.array([bool(form.fullmatch(text)) for text in texts]) for mark, form in _WITH_DECIMAL.items()}
    point, comma = int((fits["point"] & ~fits["comma"]).sum()), int((fits["comma"] & ~fits["point"]).sum())
    both = fits["point"] & fits["comma"]
    whole = {mark: int(np.isfinite(values[both]).sum()) for mark, values in read.items()}
    if point != comma and max(point, comma) > 0.1 * abs(whole["point"] - whole["comma"]):
        return "point" if point > comma else "comma"
    if whole["point"] != whole["comma"]:
        return max(whole, key=whole.__getitem__)
    if has_small:  # 1.000 beside a plain 950 is a thousand: fixed decimals would have written 950.000
        return "point" if read["point"].sum() > read["comma"].sum() else "comma"
    return None


def require_counts(table: Table, column: Column) -> Floats:
    """The column's counts, NaN where blank. Rows where it is something else are rejected."""
    counts = read_counts(table, column)
    table.reject(np.isinf(counts), column, "which is not a whole number")
    return np.where(np.isinf(counts), np.nan, counts)
