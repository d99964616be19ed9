"""From rows about people to counts by place and day. Nothing else about a row leaves this module."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.series import NO_DAY, Ints
from ..reading.dates import is_between, read_dates, require_dates
from ..reading.table import Column, Note, Table
from ..release import COLUMNS, FileAccount, Part, Release, stack
from . import copies, list_end, places
from .aggregated import constant
from .coverage import Coverage, Spread
from .tally import Counted, Tally
from .years import Calendar

OUTCOMES = {"deaths", "recovered", "onsets", "notifications"}
"""The measures that need columns of their own."""
MAX_UNDATED_SHARE = 0.2
"""With more of its events undated than this, a measure would mislead, and is not published."""

Judge = Callable[[int, Spread, Spread], Coverage]
"""What a year of a list covers, from the year, where its rows are, and where those of all the years are."""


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


def missing_columns(table: Table, costs: dict[str, str]) -> None:
    """Say what each absent column costs."""
    for name, cost in costs.items():
        if name not in table:
            table.notes.append(Note("optional_columns", 1, f"{table.name} has no {name}: {cost}"))


def release(tallies: Iterable[Tally], calendar: Calendar, judge: Judge) -> Release:
    """Join the files' counts. Where each disease has files of its own, it is a list of its own."""
    whole = Release(pd.DataFrame(columns=COLUMNS), {}, [], [])
    lists: dict[str | None, list[Counted]] = {}
    names: dict[str, str] = {}
    for tally in tallies:
        whole.files += [FileAccount.of(tally.table)] if tally.has_account else []
        names |= tally.names
        if counted := tally.counted():
            lists.setdefault(tally.disease, []).append(counted)
        del tally, counted  # its rows about people go before the next file is read
    joined = []
    for disease in sorted(lists, key=str):
        parts, counts = _joined(lists.pop(disease), calendar, judge, whole.notes)
        whole.parts += parts
        joined.append(counts)
    if joined:
        whole.counts = stack(joined) if len(joined) > 1 else joined[0]
        region = whole.counts.region_id.cat
        seen = region.categories[np.bincount(region.codes, minlength=len(region.categories)) > 0]
        whole.regions = {key: places.describe(key, names.get(key)) for key in seen}
    return whole


def _joined(
    files: list[Counted], calendar: Calendar, judge: Judge, notes: list[Note]
) -> tuple[list[Part], pd.DataFrame]:
    """One list's years and counts."""
    files = copies.each_year_once(files, calendar, notes)
    withheld = _withheld(files, notes)
    every_year = Spread.joined(spread for file in files for spread in file.spreads.values())
    parts, partial = {}, {}
    for year, part in list_end.years(files, calendar).items():
        own = [file for file in files if year in file.spreads]
        partial[year], covers = judge(year, Spread.joined(file.spreads[year] for file in own), every_year)
        parts[year] = replace(_with_files(part, own, withheld), covers=covers)
    frames = [frame for file in files for frame in file.frames if frame.measure.cat.categories[0] not in withheld]
    counts = stack(frames + _opening_zeros(frames, sorted(set(files[0].undated) - withheld & {"deaths", "recovered"})))
    files.clear()
    del frames, own
    position = sum((counts.part.to_numpy() >= year for year in list(parts)[1:]), np.zeros(len(counts), np.int8))
    region = counts.region_id.cat
    is_partial = np.array([region.categories.isin(list(partial[year])) for year in parts])
    counts["part"] = pd.Categorical.from_codes(position, [part.name for part in parts.values()], validate=False)
    counts = counts.assign(reported=True, partial=is_partial[position, region.codes.to_numpy()])
    return list(parts.values()), counts[COLUMNS]


def _with_files(part: Part, files: Sequence[Counted], withheld: set[str]) -> Part:
    undated = sorted({*part.undated, *(name for file in files for name in file.known_later)})
    lacks = withheld.union(*(file.lacks | (OUTCOMES - set(file.undated)) for file in files))
    lacks |= {"active"} if lacks & {"recovered", "deaths"} else set()
    return replace(part, undated=tuple(undated), files=tuple(file.name for file in files), lacks=tuple(sorted(lacks)))


def are_independent(read: Sequence[Part], others: Sequence[Part]) -> bool:
    """Whether years that were read apart come out as they would together.

    None may be shared. All of a list's must give one set of measures, since a release withholds a measure that any of
    its files lacks. And each must cover what the nearest of the others does, since that is judged from them all.
    """
    for part in read:
        if own := [other for other in others if other.disease == part.disease]:
            nearest = min(own, key=lambda other: abs(int(other.name[:4]) - int(part.name[:4])))
            lacking = {frozenset(OUTCOMES.intersection(each.lacks)) for each in (part, *own)}
            if len(lacking) > 1 or nearest.name == part.name or nearest.covers != part.covers:
                return False
    return True


def _withheld(files: Sequence[Counted], notes: list[Note]) -> set[str]:
    """Measures that some file lacks, or whose events are too often undated."""
    withheld, undated = set(), [file.undated for file in files]
    for measure in sorted({name for file in undated for name in file}):
        missing, total = (sum(file.get(measure, (0, 0))[k] for file in undated) for k in (0, 1))
        if any(measure not in file for file in undated):
            why = "some of the files cannot give them"
        elif missing > MAX_UNDATED_SHARE * total / (4 if measure == "recovered" else 1):
            why = f"{missing:,} of {total:,} have no date"
        else:
            continue
        withheld.add(measure)
        what = f"{measure} of {files[0].disease}" if files[0].disease else measure
        notes.append(Note("measure_withheld", max(missing, 1), f"This release publishes no {what}: {why}"))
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
