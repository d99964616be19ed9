"""From rows about people to counts by place and day. Nothing else about a row leaves this module."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import FileError
from ...core.series import NO_DAY, Ints
from ..reading.dates import is_between, read_dates, require_dates
from ..reading.table import Column, Note, Table, look_up
from ..release import AGE, COLUMNS, FileAccount, Part, Release, stack, stamp
from . import places
from .aggregated import constant
from .list_end import find_end
from .tally import Tally

OUTCOMES = {"deaths", "recovered", "onsets", "notifications"}
"""The measures that need columns of their own."""
MAX_UNDATED_SHARE = 0.2
"""With more of its events undated than this, a measure would mislead, and is not published."""


@dataclass(frozen=True)
class Calendar:
    """How a source splits into years, and what a file's name says about its year."""

    year_of: Callable[[int], int]
    start_of: Callable[[int], int]
    name_pattern: str
    earliest: date


def days_by_column(table: Table, names: Sequence[str]) -> dict[str, Ints]:
    """Day-first by convention. A column that the file lacks is all blanks."""
    table.keep_private()
    present = [name for name in names if name in table]
    found = dict(zip(present, read_dates(table, [table[name] for name in present], "dmy"), strict=True))
    blank = np.broadcast_to(np.int32(NO_DAY), len(table.lines))
    return {name: found.get(name, blank) for name in names}


def require_case_dates(table: Table, column: Column, day: Ints, calendar: Calendar) -> None:
    """Reject the rows without a possible date. One after the release is a slip, and would move the series' end."""
    require_dates(table, column, day, calendar.earliest)
    if released := table.context.released:
        why = f"which is after the release's date, {released} (if that date is wrong, pass --as-of)"
        table.reject(~is_between(day, calendar.earliest, released), column, why)


def years(table: Table, column: Column, day: Ints, calendar: Calendar) -> Ints:
    """The yearly part of each row. A few strays stay in their file's own year, so that they cannot replace another."""
    if not table.kept.any():
        return np.full(len(day), 2000, np.int16)
    kept = day if table.kept.all() else day[table.kept]
    first = int(kept.min())
    rows_by_day = np.zeros(int(kept.max()) + 1, int)
    np.add.at(rows_by_day, kept, 1)
    rows_by_day = rows_by_day[first:]
    year = np.array([calendar.year_of(first + k) for k in range(len(rows_by_day))], np.int16)
    rows = np.bincount(year, rows_by_day, minlength=2200)
    if match := re.search(calendar.name_pattern, table.name, re.IGNORECASE):
        named = 2000 + int(match[1]) % 100
        if rows[named] >= 0.9 * rows.sum():
            is_far = (day < calendar.start_of(named - 1)) | (day >= calendar.start_of(named + 2))
            table.reject(is_far, column, f"which is far from the file's year, {named}")
            return np.full(len(day), named, np.int16)
    held: list[int] = []
    for candidate in np.flatnonzero(rows).tolist():
        begins = first + np.argmax((year == candidate) & (rows_by_day > 0)) - calendar.start_of(candidate)
        if rows[candidate] >= min(100, 0.01 * rows.sum()) or (held[-1:] == [candidate - 1] and begins < 14):
            held.append(candidate)
    nearest = np.array([min(held, key=lambda y: abs(y - other)) for other in range(2000, 2200)], np.int16)
    return look_up(np.pad(nearest[year - 2000], (first, 0), "edge"), day)


class _File(NamedTuple):
    """A file's counts, one frame per disease and measure. The first `every_case` of them have each case once."""

    name: str
    frames: list[pd.DataFrame]
    known_later: set[str]
    lacks: set[str]
    every_case: int


def release(tallies: Iterable[Tally], calendar: Calendar, partial: Callable[[pd.Series], set[str]]) -> Release:
    """Join the files' counts. `partial` names the parents that the given cases per region cover only in part."""
    accounts, files, undated = [], [], []
    names: dict[str, str] = {}
    for tally in tallies:
        accounts.append(FileAccount.of(tally.table))
        names, top, released = names | tally.names, tally.top, tally.table.context.released
        if frames := tally.frames():
            every_case = 1
            if tally.are_diseases_apart:
                frames.sort(key=lambda frame: not _has_all_ages_cases(frame))
                every_case = sum(map(_has_all_ages_cases, frames))
            files.append(
                _File(
                    tally.table.name,
                    frames,
                    tally.known_later,
                    tally.lacks | (OUTCOMES - set(tally.undated)),
                    every_case,
                )
            )
            undated.append(tally.undated)
        del tally  # its rows about people go before the next file is read
    if not files:
        return Release(pd.DataFrame(columns=COLUMNS), {}, [], accounts)
    notes: list[Note] = []
    files = _each_year_once(files, notes)
    withheld = _withheld(undated, notes)
    parts, by_region = _sizes(
        stack(frame for file in files for frame in file.frames[: file.every_case]), top, calendar, released
    )
    parts = [_with_files(part, files, withheld) for part in parts]
    frames = [frame for file in files for frame in file.frames if frame.measure.cat.categories[0] not in withheld]
    counts = stack(frames + _opening_zeros(frames, sorted(set(undated[0]) - withheld & {"deaths", "recovered"})))
    del files, frames
    held = [int(part.name) for part in parts]
    part = sum((counts.part.to_numpy() >= year for year in held[1:]), np.zeros(len(counts), np.int8))
    counts["part"] = pd.Categorical.from_codes(part, [str(year) for year in held], validate=False)
    is_partial = counts.region_id.cat.categories.isin(partial(by_region))
    counts = counts.assign(reported=True, partial=is_partial[counts.region_id.cat.codes])
    regions = {key: places.describe(key, names.get(key)) for key in by_region.index}
    return Release(counts[COLUMNS], regions, parts, accounts, notes=notes)


def _has_all_ages_cases(frame: pd.DataFrame) -> bool:
    return frame.measure.cat.categories[0] == "cases" and AGE not in frame.disease.cat.categories[0]


def _sizes(
    every_case: pd.DataFrame, top: str, calendar: Calendar, released: date | None
) -> tuple[list[Part], pd.Series]:
    """The yearly parts, and the cases of each region that has any."""
    parts, whole = [], every_case[every_case.region_id == top]
    end = find_end(whole.day.to_numpy(), whole.entered.to_numpy(), whole["count"].to_numpy(), released)
    for year, rows in whole.groupby("part"):
        span = calendar.start_of(int(year)), calendar.start_of(int(year) + 1) - 1
        parts.append(Part(str(year), int(rows["count"].sum()), min(end.last_day, span[1]), span, end.drawn))
    region = every_case.region_id.cat
    cases = pd.Series(np.bincount(region.codes, every_case["count"], len(region.categories)), region.categories)
    return parts, cases[cases > 0]


def _with_files(part: Part, files: Sequence[_File], withheld: set[str]) -> Part:
    own = [file for file in files if (file.frames[0].part == int(part.name)).any()]
    undated = sorted({name for file in own for name in file.known_later})
    lacks = withheld.union(*(file.lacks for file in own))
    lacks |= {"active"} if lacks & {"recovered", "deaths"} else set()
    return replace(part, undated=tuple(undated), files=tuple(file.name for file in own), lacks=tuple(sorted(lacks)))


def are_independent(some: Sequence[Part], others: Sequence[Part]) -> bool:
    """Whether years that were read apart come out as they would together: none is shared, and all give one set of
    measures, since a release withholds a measure that any of its files lacks."""
    lacking = {frozenset(OUTCOMES.intersection(part.lacks)) for part in (*some, *others)}
    return len(lacking) == 1 and {part.name for part in some}.isdisjoint(part.name for part in others)


def _withheld(undated: Sequence[dict[str, tuple[int, int]]], notes: list[Note]) -> set[str]:
    """Measures that some file lacks, or whose events are too often undated."""
    withheld = set()
    for measure in sorted({name for file in undated for name in file}):
        missing, total = (sum(file.get(measure, (0, 0))[k] for file in undated) for k in (0, 1))
        if any(measure not in file for file in undated):
            why = "some of the files cannot give them"
        elif missing > MAX_UNDATED_SHARE * total / (4 if measure == "recovered" else 1):
            why = f"{missing:,} of {total:,} have no date"
        else:
            continue
        withheld.add(measure)
        notes.append(Note("measure_withheld", max(missing, 1), f"This release publishes no {measure}: {why}"))
    return withheld | ({"active"} if withheld & {"recovered", "deaths"} else set())


def _opening_zeros(frames: list[pd.DataFrame], measures: Sequence[str]) -> list[pd.DataFrame]:
    """A zero on each series' first day, so that a place with cases and no deaths shows 0 deaths, not none."""
    firsts = []
    for frame in frames:
        if len(frame) and frame.measure.cat.categories[0] == "cases":
            # A region's rows come in order of time, so its first in each part has the earliest day.
            regions, part = len(frame.region_id.cat.categories), frame.part.to_numpy()
            series = (part - part.min()).astype(np.intp) * regions + frame.region_id.cat.codes.to_numpy()
            row = np.full(series.max() + 1, len(frame))
            np.minimum.at(row, series, np.arange(len(frame)))
            firsts.append(frame.take(row[row < len(frame)]))
    first = stack(firsts).groupby(["disease", "region_id", "part"], observed=True, as_index=False).day.min()
    zeros = first.assign(entered=np.int32(NO_DAY), count=np.int32(0))
    return [zeros.assign(measure=constant(measure, len(zeros)))[frames[0].columns] for measure in measures]


def _each_year_once(files: list[_File], notes: list[Note]) -> list[_File]:
    """Where two files hold the same year, keep the newer or fuller. Files that split a year between them are added."""
    if len(files) == 1:
        return files

    def rank(file: _File) -> tuple[date, int, int]:
        return stamp(file.name)[0] or date.min, -file.frames[0].part.nunique(), sum(map(len, file.frames))

    kept, seen = [], {}
    for file in sorted(files, key=rank, reverse=True):
        name, frames, cases = file.name, file.frames, file.frames[0]
        finest = max(key.count("-") for key in cases.region_id.unique())
        cases = cases[cases.region_id.isin([key for key in cases.region_id.unique() if key.count("-") == finest])]
        for year, rows in cases.groupby("part"):
            cells = rows.groupby([rows.region_id.astype(object), "day"])["count"].sum()
            if year not in seen:
                seen[year] = name, cells
                continue
            other, known = seen[year]
            shared = np.minimum(*cells.align(known, fill_value=0)).sum() / min(cells.sum(), known.sum())
            if shared >= 0.8:
                frames = [frame[frame.part != year] for frame in frames]
                notes.append(Note("year_twice", int(cells.sum()), f"{year} is in {name} and {other}: {other} counts"))
            elif shared <= 0.05:
                seen[year] = other, known.add(cells, fill_value=0)
            else:
                raise FileError(
                    f"{name} and {other} both hold {year}, and only partly agree: "
                    "they may be two copies or two halves. Join the halves in one file, or give one copy."
                )
        kept.append(file._replace(frames=frames))
    return kept


def missing_columns(table: Table, costs: dict[str, str]) -> None:
    """Say what each absent column costs."""
    for name, cost in costs.items():
        if name not in table:
            table.notes.append(Note("optional_columns", 1, f"{table.name} has no {name}: {cost}"))
