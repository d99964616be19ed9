"""A list with one row per case, from any system. It is counted like SRAG, and nothing else about a row is kept."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from ...core import ages
from ...core.days import epi_year, epi_year_start
from ...core.errors import FileError
from ...core.regions import BRAZIL, brazilian
from ...core.series import NO_DAY
from ..counting import coverage, line_list, places
from ..counting.places import PIECE
from ..counting.tally import Tally
from ..counting.unplaced import is_town
from ..reading.dates import is_between, read_dates
from ..reading.table import Table
from ..release import Release
from . import labels
from .layouts import COUNTS, OF_A_CASE, REGIONS

CALENDAR = line_list.Calendar(epi_year, epi_year_start, r"$^()", date(2001, 1, 1))
EVERYWHERE = "ALL"
"""The top of a list whose places are not Brazil's. It is not published."""
_SINAN_YEARS = {"1": 1 / 8766, "2": 1 / 365.25, "3": 1 / 12, "4": 1.0}
"""SINAN writes an age as a digit for the unit and three for the number: 4025 is 25 years."""


def is_list(table: Table) -> bool:
    has_counts = any(name in table for name in COUNTS)
    return "date" in table and (table.options.line_list or "entry_date" in table or not has_counts)


def read(tables: Sequence[Table]) -> Release:
    for table in tables:
        table.keep_private()
    found = [(table, _places(table)) for table in tables]
    names = sorted({key for _, (ids, _) in found for key in ids if key})
    if all(brazilian(key) for key in names):
        tallies = (_tally(table, [key or BRAZIL for key in ids], place, BRAZIL) for table, (ids, place) in found)
        return line_list.release(tallies, CALENDAR, coverage.partial_parents)
    # Other places are counted under stand-in ids, which have the shape that a tally needs.
    stand_in = {"": EVERYWHERE} | {name: f"{EVERYWHERE}-{k}" for k, name in enumerate(names)}
    tallies = (_tally(table, [stand_in[key] for key in ids], place, EVERYWHERE) for table, (ids, place) in found)
    release, real = line_list.release(tallies, CALENDAR, lambda _: set()), {new: key for key, new in stand_in.items()}
    if len(counts := release.counts):
        counts = counts[counts.region_id != EVERYWHERE]
        counts = counts.assign(region_id=counts.region_id.cat.rename_categories(real))
    return replace(
        release, counts=counts, regions={real[k]: places.describe(real[k]) for k in release.regions if real[k]}
    )


def _places(table: Table) -> tuple[list[str], np.ndarray]:
    """A case of unknown place counts for the place above, or for none: it is no reason to drop the row."""
    ids, place = [labels.stated_region(table) or ""], np.zeros(len(table.lines), np.int32)
    for column in (table[name] for name in reversed(REGIONS) if name in table):
        labels.require_legible(table, column)
        own = [(key or "").split(PIECE)[0].removeprefix(labels.TOTAL) for key in labels.ids_of(table, column, None)]
        if any(map(is_town, own)):  # a list has no totals, so a short number among towns is no place
            own = ["" if key.isdigit() else key for key in own]
        place, ids = np.where(column.by_row(np.array(own) != ""), len(ids) + column.codes, place), ids + own
    if "region" in table:
        table.note(
            "unplaced", np.array(ids)[place] == "", table["region"], "so the case counts for no place of its own"
        )
    return ids, place


def _tally(table: Table, ids: list[str], place: np.ndarray, top: str) -> Tally:
    names = [name for name in ("date", "entry_date", "death_date") if name in table]
    days = dict(zip(names, read_dates(table, [table[name] for name in names], None), strict=True))
    day = days["date"]
    line_list.require_case_dates(table, table["date"], day, CALENDAR)
    _require_repeats(table, day, place)
    tally = Tally(table, ids, place, line_list.years(table, table["date"], day, CALENDAR), top, are_diseases_apart=True)
    if "age" in table:
        tally.age = table["age"].map(lambda text: ages.AGE_GROUPS.index(ages.group_of(_years(text))), np.int8)
    entered = None
    if "entry_date" in days:
        is_possible = is_between(days["entry_date"], CALENDAR.earliest, table.context.released)
        entered = np.where(is_possible, np.maximum(days["entry_date"], day), NO_DAY)
    line_list.missing_columns(table, {"entry_date": "no nowcast until several releases are stored"})
    disease = labels.diseases(table, labels.disease_name(table.options.disease or "covid19"))
    if "death_date" in days:
        died = tally.dated(
            "deaths", days["death_date"] != NO_DAY, days["death_date"], table["death_date"], CALENDAR.earliest
        )
    for name in disease.value_counts().sort_values(ascending=False).index:
        tally.count(name, "cases", np.asarray(disease == name), day, entered)
        if "death_date" in days:
            tally.count(name, "deaths", died & np.asarray(disease == name), days["death_date"])
    return tally


def _require_repeats(table: Table, day: np.ndarray, place: np.ndarray) -> None:
    """A file with each place and date once is one of counts, whose column of counts was not named."""
    cells = np.unique(np.stack([day[table.kept], place[table.kept]]), axis=1)
    if not (table.options.line_list or any(name in table for name in OF_A_CASE)) and cells.shape[1] == table.kept.sum():
        raise FileError(
            f"{table.name} has one row for each place and date, and no column of counts was named. Its header has: "
            f"{', '.join(table.header[:40])}. Pass --column cases=COLUMN or, if each row is one case, --line-list."
        )


def _years(text: str) -> float:
    if match := re.fullmatch(r"([1-4])([0-9]{3})(?:\.0)?", text):
        return _SINAN_YEARS[match[1]] * int(match[2])
    return (
        float(text.replace(",", ".").removesuffix("e0"))
        if re.fullmatch(r"[0-9]{1,3}([.,][0-9]+(e0)?)?", text)
        else np.nan
    )
