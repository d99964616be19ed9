"""The age group of each row of a case list. An age is a number and a unit, and each system writes them its own way."""

import re
from dataclasses import replace

import numpy as np

from ...core import ages
from ...core.series import Ints
from ..reading.numbers import code
from ..reading.table import Column, Table, fold, is_missing

YEARS_IN = {"hours": 1 / 8766, "days": 1 / 365.25, "weeks": 7 / 365.25, "months": 1 / 12, "years": 1.0}
_DIGITS = {
    "sinan": {1: "hours", 2: "days", 3: "months", 4: "years"},
    "sivep": {1: "days", 2: "months", 3: "years"},
    "sivigila": {1: "years", 2: "months", 3: "days", 4: "hours"},
}
_WORDS = {
    "hours": "h|horas?|hours?",
    "days": "d|dias?|days?",
    "weeks": "s|w|semanas?|weeks?",
    "months": "m|mes|meses|months?",
    "years": "a|y|anos?|years?|yrs?",
}
_CODED = re.compile(r"([1-4])[-.,]?([0-9]{3})(?:[.,]0+)?")
"""The unit's digit, then the number: 4026, 4-026, or 4.026 from a spreadsheet."""
_WITH_UNIT = re.compile(r"([0-9]{1,5}(?:[.,][0-9]+)?)(?:e0)? *([^\W\d]*)(?:\W.*)?")
_UNKNOWN = ages.AGE_GROUPS.index(ages.UNKNOWN)


def unit_named(word: str) -> str | None:
    return next((unit for unit, words in _WORDS.items() if re.fullmatch(words, fold(word))), None)


def groups(table: Table, age: str, unit: str | None = None, stated: str | None = None) -> Ints:
    """By row, an index into `AGE_GROUPS`, from the column `age` and perhaps a column of units.

    `stated` is the unit of a bare number, or the system whose digits stand for units.
    """
    if age not in table:
        return np.full(len(table.lines), _UNKNOWN, np.int8)
    column, coding = table[age], stated if stated in _DIGITS else None
    column = replace(column, values=[str(code(text)) if "e+" in text.lower() else text for text in column.values])
    if stated not in YEARS_IN and is_coded(column):
        digits = _DIGITS[coding or _coding_shown(table, column)]
        return column.map(lambda text: _group(_decoded(text, digits)), np.int8)
    if unit is None or unit not in table:
        usual = stated if stated in YEARS_IN else "years"
        return column.map(lambda text: _group(_years(text, usual)), np.int8)
    numbers = [code(re.sub(r" *-.*", "", text)) for text in table[unit].values]
    units = [unit_named(text.split("-")[-1]) for text in table[unit].values]
    if not any(units) and max(numbers) > 0:
        units = list(map(_DIGITS[coding or _whose_digits(table, column, table[unit], numbers)].get, numbers))
    found = np.array([[_group(_years(text, own)) for own in (None, *YEARS_IN)] for text in column.values], np.int8)
    position = np.array([(None, *YEARS_IN).index(own) for own in units], np.int8)
    return np.asarray(found[column.packed, table[unit].by_row(position)])


def _whose_digits(table: Table, ages: Column, units: Column, numbers: list[int]) -> str:
    """No system counts past 31 in days or months, so older ages show which digit stands for years."""
    of_old = units.by_row(numbers)[ages.map(lambda text: 31 < code(text) < 100, bool)].clip(0)
    if not (found := {3: "sivep", 4: "sinan"}.get(int(np.bincount(of_old, minlength=1).argmax()))):
        why = "and systems number their units differently. Pass --age-unit sinan, sivep or sivigila (1 is years)"
        raise table.refusal(units.by_row(numbers) > 0, units, why)
    return found


def _group(years: float) -> int:
    return ages.AGE_GROUPS.index(ages.group_of(years))


def is_coded(column: Column) -> bool:
    """Whether most ages are. Among them, a bare number has lost its unit."""
    coded = np.count_nonzero(column.map(lambda text: bool(_CODED.fullmatch(text)), bool))
    return bool(2 * coded > np.count_nonzero(~column.map(is_missing, bool)))


def _decoded(text: str, digits: dict[int, str]) -> float:
    match = _CODED.fullmatch(text)
    return YEARS_IN[digits[int(match[1])]] * int(match[2]) if match and int(match[1]) in digits else np.nan


def _years(text: str, usual: str | None) -> float:
    """Of "7", "7,5" or "7 meses"."""
    match = _WITH_UNIT.fullmatch(text)
    unit = match and (unit_named(match[2]) if match[2] else usual if match.end(2) == len(text) else None)
    return float(match[1].replace(",", ".")) * YEARS_IN[unit] if match and unit else np.nan


def _coding_shown(table: Table, column: Column) -> str:
    """3031 is 31 years in SIVEP-Gripe, which has no unit 4, and 31 months in SINAN, which writes no month past 11."""
    codes = column.map(lambda text: int(m[1] + m[2]) if (m := _CODED.fullmatch(text)) else 0, np.int16)
    sinan, sivep = np.count_nonzero(codes >= 4000), np.count_nonzero((codes >= 3012) & (codes < 4000))
    if sinan or sivep:
        return "sinan" if sinan >= sivep else "sivep"
    if (is_unclear := codes >= 3002).any():
        why = "which is in months by SINAN's code and in years by SIVEP-Gripe's. Pass --age-unit sinan or sivep"
        raise table.refusal(is_unclear, column, why)
    return "sinan"
