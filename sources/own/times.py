"""The day of each row. A week's count stands on its last day."""

import re
from datetime import date

import numpy as np

from ...core.days import epi_year_start, to_date, to_day
from ...core.errors import FileError
from ...core.series import NO_DAY, Ints
from ..counting import time_step
from ..reading.dates import UNREADABLE, is_between, looks_like_date, read_dates, require_dates
from ..reading.numbers import code
from ..reading.table import Column, Table, fold, is_missing, words
from .layouts import DATES

EARLIEST = date(1900, 1, 1)
_YEAR_FIRST = re.compile(r"((?:19|20)[0-9]{2})[-_/. ]*(?:[a-z]+[-_. ]*)?([0-9]{1,2})(?:\.0)?", re.IGNORECASE)
_WEEK_FIRST = re.compile(r"(?:[a-z]+[-_. ]*)?([0-9]{1,2})[-_/. ]+((?:19|20)[0-9]{2})", re.IGNORECASE)
_SAYS_FIRST, _SAYS_LAST = r"start|begin|ini|commenc|first", r"end|fim|final|last"
MONTHS, MONTHLY_ROWS = 12, 14
"""Numbers after a year that never pass 12, in this many rows, are months."""


def week_end(year: int, week: int, is_iso: bool = False) -> int:
    """The Saturday of an epidemiological week, or the one in an ISO week. Not every year has a 53rd."""
    if not 1900 <= year <= 2200 or week < 1:
        return UNREADABLE
    first, following = (
        to_day(date.fromisocalendar(k, 1, 1)) - 1 if is_iso else epi_year_start(k) for k in (year, year + 1)
    )
    return first + 7 * week - 1 if first + 7 * week <= following else UNREADABLE


def year_and_week(text: str) -> tuple[int, int] | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return int(match[1]), int(match[2])
    return (int(match[2]), int(match[1])) if (match := _WEEK_FIRST.fullmatch(text)) else None


def read_days(table: Table) -> tuple[Ints, Ints]:
    """Each row's day and release date. Rows without possible ones are rejected."""
    column = table.having(DATES)[0]
    filled = [text for text in column.values if not is_missing(text)]
    are_weeks = not any(map(looks_like_date, filled)) and (column.name == "week" or any(map(year_and_week, filled)))
    dated = table.having(["as_of"]) + ([] if are_weeks else [column])
    days = read_dates(table, dated, None)
    for own, values in zip(dated, days, strict=True):
        require_dates(table, own, values, EARLIEST)
    as_of = days[0] if "as_of" in table else np.full(len(table.lines), NO_DAY)
    return _of_weeks(table, column) if are_weeks else _to_last_day(table, column, days[-1]), as_of


def _of_weeks(table: Table, column: Column) -> Ints:
    pairs = [year_and_week(text) for text in column.values]
    named = " ".join([words(own) for own in (column.title, *dict(table.options.columns))])
    # 2026-W01 is ISO's way to write a week. In some years that calendar is a week ahead, and has no 53rd.
    is_iso = any(re.fullmatch(r"[0-9]{4}-?[Ww][0-9]{1,2}", text) for text in column.values)
    is_iso &= all(week_end(*pair, True) > UNREADABLE or week_end(*pair) == UNREADABLE for pair in pairs if pair)
    is_iso = bool(re.search(r"\biso(week)?\b", named)) or (is_iso and not re.search(r"epi|mmwr|^se\b", named))
    if any(pairs):
        weeks = [pair[1] for pair in pairs if pair]
        says_week = re.search(r"week|sem|^se\b", named) or any("w" in text.lower() for text in column.values)
        if column.name != "week" and max(weeks) <= MONTHS and (len(weeks) >= MONTHLY_ROWS or not says_week):
            raise FileError(f"{table.name} seems to have a row a month. If they are weeks, pass --column week=COLUMN.")
        day = column.by_row(np.array([week_end(*pair, is_iso) if pair else UNREADABLE for pair in pairs], np.int32))
    elif "year" in table:
        numbers = [code(re.sub(r"^[^0-9]+", "", text)) for text in column.values]
        cells, index = np.unique(
            table["year"].map(code, int) * 100 + column.by_row(numbers).clip(0, 99), return_inverse=True
        )
        day = np.array([week_end(cell // 100, cell % 100, is_iso) for cell in cells.tolist()], np.int32)[index]
    else:
        raise FileError(f"{table.name} has weeks without a year. Pass --column year=COLUMN, or write them as 202401.")
    table.reject(day == UNREADABLE, column, "which is no epidemiological week")
    table.reject(~is_between(day - 6, EARLIEST), column, "which is in the future")
    return day


def _to_last_day(table: Table, column: Column, day: Ints) -> Ints:
    """Weekly rows dated on a Sunday or a Monday could be dated by either end."""
    days, name, end = time_step.regular(day[table.kept]), fold(column.title), table.options.weeks_dated
    end = end or ("first" if column.name == "week_start" else "last" if column.name == "week_end" else None)
    if not end and len(days) > 2 and time_step.step(day[table.kept]) == 7:
        end = "first" if re.search(_SAYS_FIRST, name) else "last" if re.search(_SAYS_LAST, name) else None
        if not end and (weekday := f"{to_date(days[0]):%w}") in "01":
            why = f"a {('Sunday', 'Monday')[int(weekday)]} like every date, so it could be a week's first or last day"
            if name not in ("date", "data") or table.options.columns:
                raise table.refusal(table.kept, column, f"{why}. Pass --weeks-dated first or last")
            table.note("week_dates", table.kept, column, f"{why}. Taken as the last: else pass --weeks-dated first")
    return day + 6 if end == "first" else day
