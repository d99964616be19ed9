"""Dates. Day and month order is decided once per column, from all its values and then the source's convention."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from ...core.days import to_day
from ...core.series import NO_DAY, Ints
from .table import Column, Table, fold, is_missing

UNREADABLE = NO_DAY + 1
_TIME = r"(?:[T ,]+[0-9]{1,2}[:h][0-9]{2}[0-9:.,]*\s*(?:[AaPp]\.?[Mm]\.?)?\s*(?:Z|UTC|GMT|[+-][0-9:]{2,5})?)?"
_NUMERIC = re.compile(rf"([0-9]{{1,4}})[-/. ]([0-9]{{1,2}})[-/. ]([0-9]{{1,4}}){_TIME}")
_NAMED = re.compile(
    rf"(?:([0-9]{{1,2}})[-/. ]*(?:de )?)?([^\W\d]{{3,9}})\.?[-/ ]*"
    rf"(?:de |([0-9]{{1,2}}),? )?([0-9]{{4}}|[0-9]{{2}}){_TIME}"
)
_MONTHS = {
    name: number
    for names in ("jan feb mar apr may jun jul aug sep oct nov dec", "jan fev mar abr mai jun jul ago set out nov dez")
    for number, name in enumerate(names.split(), 1)
}
_EXCEL_EPOCH = -25569
_ORDER_NAMES = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}


def _day(year: int, month: int, day: int) -> int:
    try:
        return to_day(date(year + 2000 if year < 100 else year, month, day))
    except ValueError:
        return UNREADABLE


@lru_cache(2**14)  # a file's columns share their dates
def readings(text: str) -> tuple[int, int, int]:
    """The day if the text is day-first, if month-first, and if year-first. A time of day is dropped, never shifted."""
    if is_missing(text):
        return NO_DAY, NO_DAY, NO_DAY
    day = UNREADABLE
    if match := _NUMERIC.fullmatch(text):
        a, b, c = (int(part) for part in match.groups())
        if len(match[1]) == 4 and a >= 100:
            day = _day(a, b, c)
        elif len(match[1]) <= 2 and (len(match[3]) == 2 or c >= 1000):
            return _day(c, b, a), _day(c, a, b), _day(a, b, c)
    elif match := re.fullmatch(r"([12][0-9]{3})([0-9]{2})([0-9]{2})", text):
        day = _day(*(int(part) for part in match.groups()))
    elif match := re.fullmatch(r"([3-5][0-9]{4})(?:[.,][0-9e]+)?", text):  # a spreadsheet's serial number
        day = int(match[1]) + _EXCEL_EPOCH
    elif (match := _NAMED.fullmatch(text)) and (match[1] or match[3]):
        day = _day(int(match[4]), _MONTHS.get(fold(match[2])[:3], 0), int(match[1] or match[3]))
    return day, day, day


def looks_like_date(text: str) -> bool:
    return max(readings(text)) > UNREADABLE


def read_dates(table: Table, columns: Sequence[Column], convention: str | None) -> list[Ints]:
    """Each column's days, `NO_DAY` where blank and `UNREADABLE` where not a date.

    A column that fits both orders follows the file's other columns, then the convention. Raises `FileError` if
    neither settles it, or if a column mixes the two.
    """
    options = [np.array([readings(value) for value in c.values], np.int32).reshape(-1, 3).T for c in columns]
    shown = [
        table.options.date_order or _order_shown(table, column, *days[:2])
        for column, days in zip(columns, options, strict=True)
    ]
    agreed = {order for order in shown if order}
    fallback = agreed.pop() if len(agreed) == 1 else convention
    chosen = []
    for column, days, order in zip(columns, options, shown, strict=True):
        if not (order or fallback) and (days[0] != days[1]).any():
            why = "which could be day-first or month-first, as could every date in the column"
            raise table.refusal(column.by_row(days[0] != days[1]), column, f"{why}. Pass --date-order dmy or mdy")
        chosen.append(column.by_row(days[list(_ORDER_NAMES).index(order or fallback or "dmy")]))
    return chosen


def _order_shown(table: Table, column: Column, day_first: Ints, month_first: Ints) -> str | None:
    only = {
        "dmy": (day_first > UNREADABLE) & (month_first == UNREADABLE),
        "mdy": (month_first > UNREADABLE) & (day_first == UNREADABLE),
    }
    possible = [order for order, values in only.items() if values.any()]
    if len(possible) < 2:
        return possible[0] if possible else None
    rows = np.bincount(column.codes, minlength=len(column.values))
    votes = {order: int(rows[values].sum()) for order, values in only.items()}
    loser, winner = sorted(votes, key=votes.__getitem__)
    if votes[loser] > max(0.01 * votes[winner], min(1, votes[winner] // 5)):  # more than a slip of the hand
        why = (
            f"which is not a {_ORDER_NAMES[winner]} date. {votes[loser]:,} rows can only be {_ORDER_NAMES[loser]} and "
            f"{votes[winner]:,} only {_ORDER_NAMES[winner]}, so the rest cannot be told. Write them all one way or, "
            "if one kind are mistakes, pass --date-order"
        )
        raise table.refusal(column.by_row(only[loser]), column, why)
    return winner


def is_between(days: Ints, earliest: date, released: date | None = None) -> np.ndarray:
    """Dates from `earliest` to the day after the release, or after today: files are stamped a day early at times."""
    return (days >= to_day(earliest)) & (days <= to_day(released or date.today()) + 1)


def require_dates(table: Table, column: Column, days: Ints, earliest: date) -> None:
    """Reject the rows that have no possible date."""
    table.reject(days == NO_DAY, column, "so the row has no date")
    table.reject(days == UNREADABLE, column, "which is not a date")
    table.reject(~is_between(days, earliest), column, f"which is before {earliest} or in the future")
