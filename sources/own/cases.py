"""A list with one row per case, from any system. It is counted like SRAG, and nothing else about a row is kept."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from ...core.errors import FileError
from ...core.regions import BRAZIL, brazilian, is_town
from ...core.series import NO_DAY, Ints
from ..counting import case_ages, case_dates, coverage, line_list, list_extent, people, places
from ..counting.coverage import Coverage, Spread
from ..counting.places import PIECE
from ..counting.tally import Tally
from ..extent import Extent
from ..publishers import sinan
from ..reading import limits
from ..reading.dates import read_dates, readings
from ..reading.table import Table, fold, listed, words
from ..release import Release, cells
from . import diseases, labels, town_names
from .advice import SAYS_COUNT
from .layouts import COUNTS, OF_A_CASE, REGIONS

EARLIEST = date(2001, 1, 1)
EVERYWHERE = "ALL"
"""The top of a list whose places are not Brazil's. It is not published."""
BRAZILIAN_SHARE = 0.9
"""Where this share of a column's places are Brazil's, other text in it is a slip, and may be a person's name."""
_CODINGS = {"codidade": "sivep", "nuidaden": "sinan"}
"""Whose code a column of that name holds, if it holds one."""


def is_list(table: Table) -> bool:
    has_counts = any(name in table for name in COUNTS)
    return "date" in table and (table.options.line_list or "entry_date" in table or not has_counts)


def read(tables: Sequence[Table]) -> Release:
    found = [(table, _places(table)) for table in (town_names.as_codes(own, is_list=True) for own in tables)]
    names = sorted({key for _, (ids, _) in found for key in ids if key})
    limits.require(tables[0].name, len(names), limits.MAX_REGIONS, "regions", "Is that the right column")
    if all(brazilian(key) for key in names):
        tallies = (_tally(table, [key or BRAZIL for key in ids], place, BRAZIL) for table, (ids, place) in found)
        return line_list.release(tallies, _coverage)
    # Other places are counted under stand-in ids, which have the shape that a tally needs.
    stand_in = {"": EVERYWHERE} | {name: f"{EVERYWHERE}-{k}" for k, name in enumerate(names)}
    tallies = (_tally(table, [stand_in[key] for key in ids], place, EVERYWHERE) for table, (ids, place) in found)
    release = line_list.release(tallies, lambda *_: Coverage())
    real = {new: key for key, new in stand_in.items()}
    if len(counts := release.counts):
        counts = counts[counts.region_id != EVERYWHERE]
        counts = counts.assign(region_id=counts.region_id.cat.rename_categories(real))
    regions = {real[key]: places.describe(real[key]) for key in release.regions if real[key]}
    return replace(release, counts=counts, regions=regions)


def _coverage(_: Extent, own: Spread, every_file: Spread) -> Coverage:
    """Here a state in --region may only say where towns with bare names lie."""
    is_towns = all(map(is_town, every_file.stated))
    return (is_towns and coverage.as_stated(every_file)) or coverage.of_list(own, every_file)


def _places(table: Table) -> tuple[list[str], np.ndarray]:
    """A case of unknown place counts for the place above, or for none: it is no reason to drop the row."""
    ids, place = [labels.stated_region(table) or ""], np.zeros(len(table.lines), np.int32)
    for column in reversed(table.having(REGIONS)):
        own = [(key or "").split(PIECE)[0].removeprefix(labels.TOTAL) for key in labels.ids_of(table, column, None)]
        if any(map(is_town, own)):  # a list has no totals, so a short number among towns is no place
            own = ["" if key.isdigit() else key for key in own]
        is_brazilian = np.array([bool(brazilian(key)) for key in own])
        if column.by_row(is_brazilian).sum() >= BRAZILIAN_SHARE * column.by_row(np.array(own) != "").sum():
            own = [key if is_kept else "" for key, is_kept in zip(own, is_brazilian, strict=True)]
        place, ids = np.where(column.by_row(np.array(own) != ""), len(ids) + column.codes, place), ids + own
    if "region" in table:
        table.note("unplaced", (np.array(ids) == "")[place], table["region"], "so the case has no place of its own")
    return ids, place


def _tally(table: Table, ids: list[str], place: np.ndarray, top: str) -> Tally:
    names = [name for name in ("date", "entry_date", "death_date") if name in table]
    days = dict(zip(names, read_dates(table, [table[name] for name in names], None), strict=True))
    days |= {"notified_on": _notified(table, days["date"])} if "notified_on" in table else {}
    dates = case_dates.checked(table, EARLIEST, days, ("date", "notified_on", "entry_date"))
    day, entered = dates.onset, dates.known if "entry_date" in days else None
    _require_repeats(table, day, place)
    cut = list_extent.find(table, table.kept, dates)
    tally = Tally(table, ids, place, cut, top, are_diseases_apart=True, age=_ages(table))
    tally.at_home = people.notified_at_home(table, "notified_in", ids, place)
    tally.stated = people.stated_places(table) if brazilian(labels.stated_region(table) or "") else ()
    _note_discarded(table)
    line_list.missing_columns(table, {"entry_date": "no nowcast until several releases are stored"})
    disease = diseases.by_row(table)
    if "death_date" in days:
        died = tally.dated("deaths", days["death_date"] != NO_DAY, days["death_date"], table["death_date"], EARLIEST)
    for name in disease.value_counts().sort_values(ascending=False).index:
        tally.count(name, "cases", np.asarray(disease == name), day, entered)
        if "death_date" in days:
            tally.count(name, "deaths", died & np.asarray(disease == name), days["death_date"])
    return tally


def _require_repeats(table: Table, day: np.ndarray, place: np.ndarray) -> None:
    """A file with each place and date once, or with a column such as `total`, has counts that were not named."""
    if table.options.line_list:
        return
    is_once = not table.having(OF_A_CASE) and pd.Index(cells(place.astype(np.int64), day)[table.kept]).is_unique
    if is_once or any(re.search(SAYS_COUNT, words(cell)) for cell in table.header):
        raise FileError(
            f"{table.name} may be a table of counts, and no column of counts was named. {listed(table.header)} "
            "Pass --column cases=COLUMN or, if each row is one case, --line-list."
        )


def _notified(table: Table, onset: Ints) -> Ints:
    """Day-first or month-first, whichever puts more of them soon after the onset. No value can refuse the file."""
    both = [table["notified_on"].map(lambda text, k=k: readings(text)[k], np.int32) for k in (0, 1)]  # type: ignore[misc]
    return max(both, key=lambda days: np.count_nonzero((days >= onset) & (days <= onset + case_dates.PROMPT_DAYS)))


def _ages(table: Table) -> Ints | None:
    if "age" not in table:
        return None
    theirs, stated = fold(table["age"].title), table.options.age_unit
    if "age_unit" in table and stated not in case_ages.YEARS_IN:
        is_sivep = fold(table["age_unit"].title) == "tpidade"
        # TP_IDADE is NU_IDADE_N's unit, and not that of an age in years which the user has worked out.
        if not is_sivep or theirs == "nuidaden" or "age_unit" in dict(table.options.columns):
            return case_ages.groups(table, "age", "age_unit", stated or ("sivep" if is_sivep else None))
    if theirs == "nuidaden" and not (stated or sinan.is_export(table.header) or case_ages.is_coded(table["age"])):
        raise FileError(
            f"{table.name} has NU_IDADE_N without TP_IDADE, so 9 may be days, months or years. Pass --column "
            "age_unit=COLUMN or, if all are years, --age-unit years."
        )
    return case_ages.groups(table, "age", stated=stated or _CODINGS.get(theirs))


def _note_discarded(table: Table) -> None:
    is_filtered = any(fold(text).startswith("classifin") for text in table.options.where)
    if sinan.is_export(table.header) and "classifin" in map(fold, table.header) and not is_filtered:
        table.warn(
            "known_export", "is SINAN's, and read this way its discarded cases count. Use the source sinan, or --where"
        )
