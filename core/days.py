"""Days as integers (days since 1970-01-01) and Sunday-to-Saturday epidemiological weeks."""

from datetime import date, timedelta

EPOCH = date(1970, 1, 1)
MONDAY, SATURDAY = 0, 5
FROZEN_DAYS = 21
"""A series with no report for longer than this has stopped, and has no trend to extend."""
OPEN_WEEKS = 4
"""The latest weeks, which a nowcast gives an interval and whose counts are not final where reports come late."""


def to_day(value: date) -> int:
    return (value - EPOCH).days


def to_date(day: int) -> date:
    return EPOCH + timedelta(days=int(day))


def on_or_after(day: int, weekday: int) -> int:
    """The first such weekday (Monday is 0) on or after the day."""
    return day + (weekday - day - EPOCH.weekday()) % 7


def week_end(day: int) -> int:
    """The Saturday that ends the day's epidemiological week."""
    return on_or_after(day, SATURDAY)


def epi_year(day: int) -> int:
    """The MMWR year: a week belongs to the year that holds its Wednesday."""
    return to_date(week_end(day) - 3).year


def epi_year_start(year: int) -> int:
    """The Sunday that starts week 1, the week of 4 January."""
    return week_end(to_day(date(year, 1, 4))) - 6
