"""Counting one file's rows about people by place and day."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.ages import AGE_GROUPS
from ...core.regions import BRAZIL, is_covered
from ...core.series import DISCARDED, NO_DAY, Bools, Ints
from ..extent import Extent
from ..reading.dates import is_between
from ..reading.table import THREADS, Column, Table
from ..release import AGE, stack
from .aggregated import constant
from .case_dates import is_mostly_dated
from .coverage import Spread
from .list_extent import Cut
from .people import by_place

BY_AGE = ("cases", "deaths", DISCARDED, "icu", "positives", "awaited")
Only = Callable[[str], bool] | None


class _Events(NamedTuple):
    disease: str
    measure: str
    rows: Bools
    day: Ints
    entered: Ints | None
    each: int
    only: Only


@dataclass(frozen=True)
class Counted:
    """What is left of a file once its rows are gone: one frame per disease and measure, and what its `Tally` knew.

    The first `case_frames` have each row once, and `spread` says where the rows are.
    """

    extent: Extent
    frames: list[pd.DataFrame]
    case_frames: int
    undated: dict[str, tuple[int, int]]
    known_later: set[str]
    lacks: set[str]
    spread: Spread

    @cached_property
    def every_case(self) -> pd.DataFrame:
        return stack(self.frames[: self.case_frames]) if self.case_frames > 1 else self.frames[0]


@dataclass
class Tally:
    """One file's counts. `place` indexes `ids`. It has no `cut` if no row is kept."""

    table: Table
    ids: list[str]
    place: Ints
    cut: Cut | None
    top: str
    undated: dict[str, tuple[int, int]] = field(default_factory=dict)
    known_later: set[str] = field(default_factory=set)
    """Each "disease measure" whose entry dates are missing, or are only the earliest that it could have been known."""
    lacks: set[str] = field(default_factory=set)
    """The diseases that the file's columns cannot tell."""
    are_diseases_apart: bool = False
    """Whether each row has one disease. If not, the first that is counted has every row."""
    age: Ints | None = None
    """By row, an index into `AGE_GROUPS`."""
    at_home: Bools | None = None
    """By row, whether it was notified in the town of residence."""
    stated: tuple[str, ...] = ()
    has_account: bool = True
    """False if another tally of the same file accounts for its rows."""
    _events: list[_Events] = field(default_factory=list)

    def count(
        self,
        disease: str,
        measure: str,
        rows: Bools | bool,
        day: Ints,
        entered: Ints | None = None,
        each: int = 1,
        is_known_later: bool = False,
        only: Only = None,
    ) -> None:
        """Add `each` for every kept row among `rows`, to its place and every parent up to the top, or `only` some."""
        chosen = self.table.kept & rows
        if chosen.any():
            self._events.append(_Events(disease, measure, chosen, day, entered, each, only))
            for index, group in enumerate(AGE_GROUPS if self.age is not None and measure in BY_AGE else ()):
                if (of_age := chosen & (self.age == index)).any():
                    self._events.append(_Events(disease + AGE + group, measure, of_age, day, entered, each, is_wide))
            if is_known_later or entered is None or (each > 0 and not is_mostly_dated(entered, chosen)):
                self.known_later.add(f"{disease} {measure}")

    def dated(self, measure: str, rows: Bools, day: Ints, column: Column, earliest: date) -> Bools:
        """The rows whose event has a possible date. The others are reported."""
        rows, has_date = rows & self.table.kept, is_between(day, earliest, self.table.context.released)
        undated = rows & ~has_date
        self.undated[measure] = int(np.count_nonzero(undated)), int(np.count_nonzero(rows))
        self.table.note(f"undated_{measure}", undated, column, f"so the case is not counted in {measure}")
        return rows & has_date

    def counted(self) -> Counted | None:
        """None if no row was counted."""
        if not self._events or not self.cut:
            return None
        case_frames = 1
        if self.are_diseases_apart:
            self._events.sort(key=lambda events: not _has_all_ages_cases(events))
            case_frames = sum(map(_has_all_ages_cases, self._events))
        rows = np.logical_or.reduce([events.rows for events in self._events[:case_frames]])
        at_home = Counter() if self.at_home is None else by_place(self.ids, self.place[rows & self.at_home])
        spread, frames = Spread(by_place(self.ids, self.place[rows]), at_home, self.stated), self._frames(self.cut)
        return Counted(self.cut.extent, frames, case_frames, self.undated, self.known_later, self.lacks, spread)

    def _frames(self, cut: Cut) -> list[pd.DataFrame]:
        """One frame for each `count` that found rows."""
        index = {key: k for k, key in enumerate(self._regions)}
        region = np.array([index[key] for key in self._wanted_ids], np.int16).take(self.place)
        levels = [np.array([index.get(_ancestor(key, n), -1) for key in self._regions], np.int16) for n in (3, 2, 1)]
        pair, pairs = pd.factorize((cut.onset.astype(np.int64) << 32) + (cut.notified - cut.onset).astype(np.uint32))
        cuts = pair.astype(np.int32), (pairs >> 32).astype(np.int32), pairs.astype(np.int16)
        with ThreadPoolExecutor(THREADS) as pool:
            return list(pool.map(lambda events: self._frame(events, region, levels, cuts), self._events))

    @cached_property
    def _wanted_ids(self) -> list[str]:
        """In a home of some states, the others' rows count only for the top, by which the list as a whole is judged."""
        states = self.table.options.states or None
        return [key if is_covered(key, states) or not key.startswith(BRAZIL) else self.top for key in self.ids]

    @cached_property
    def _regions(self) -> pd.Index:
        """The places and their parents. In this order a parent's descendants stand together."""
        keys = {_ancestor(key, depth) for key in set(self._wanted_ids) for depth in (1, 2, 3)}
        return pd.Index(sorted(key for key in keys if key.startswith(self.top)), dtype=object)

    def _frame(self, events: _Events, region: Ints, levels: Sequence[Ints], cuts: Sequence[Ints]) -> pd.DataFrame:
        """`cuts` has each row's pair of onset and notification, then each pair's onset and days to notification."""
        if events.only:
            is_wanted = np.array([*map(events.only, self._regions), False])
            levels = [np.where(is_wanted[level], level, -1).astype(np.int16) for level in levels]
        rows = slice(None) if events.rows.all() else events.rows
        moment = [events.day[rows], cuts[0][rows]]
        if events.entered is not None:
            entered = events.entered[rows]
            before_any = max(int(entered.min(where=entered > 0, initial=np.iinfo(entered.dtype).max)) - 1, 0)
            moment += [np.maximum(entered, before_any)] if entered.max() > 0 else []
        lows = [int(column.min()) for column in moment]
        sizes = [int(column.max()) - low + 1 for column, low in zip(moment, lows, strict=True)]
        keys = _packed([*moment, region[rows]], [*lows, 0], [*sizes, len(self._regions)])
        del moment
        when, places, counts = _by_level(keys, len(self._regions), levels)
        columns: list[Ints] = []
        for low, size in zip(lows[::-1], sizes[::-1], strict=True):
            rest = when // size
            columns.insert(0, (when - rest * size).astype(np.int32) + np.int32(low))
            when = rest
        day, pair, *entry = columns
        frame = {
            "disease": constant(events.disease, len(day)),
            "region_id": pd.Categorical.from_codes(places, self._regions, validate=False),
            "measure": constant(events.measure, len(day)),
            "day": day,
            "entered": np.where(entry[0] > before_any, entry[0], NO_DAY) if entry else np.full_like(day, NO_DAY),
            "count": events.each * counts,
            "since_onset": (day - cuts[1][pair]).astype(np.int16),
            "to_notified": cuts[2][pair],
        }
        return pd.DataFrame(frame, copy=False)


def _has_all_ages_cases(events: _Events) -> bool:
    return events.measure == "cases" and AGE not in events.disease


def is_wide(region_id: str) -> bool:
    """A state or a country."""
    return region_id.count("-") < 2


def _ancestor(key: str, depth: int) -> str:
    """A region's country (1), state (2) or municipality (3), or nothing if it lies above that level."""
    parts = key.split("-")
    return "-".join(parts[:depth]) if len(parts) >= depth else ""


def _packed(columns: list[Ints], lows: list[int], sizes: list[int]) -> Ints:
    """One integer per row that sorts as the columns do, in 32 bits where it fits, which sorts far faster."""
    keys: Ints = np.zeros(len(columns[0]), np.uint32 if prod(sizes) < 2**32 else np.uint64)
    for column, low, size in zip(columns, lows, sizes, strict=True):
        keys *= size
        np.add(keys, column, out=keys, dtype=keys.dtype, casting="unsafe")
        keys -= low
    return keys


def _by_level(keys: Ints, regions: int, levels: Sequence[Ints]) -> tuple[Ints, Ints, Ints]:
    """Each distinct moment and region, with its number of rows. The region is a key's last digit, so one sort serves
    every level: a parent's rows at one moment are a run."""
    keys.sort()
    starts = _run_starts(keys[1:] != keys[:-1])
    when = keys[starts]
    before = np.append(starts.astype(np.int32), np.int32(len(keys)))
    place = when.copy()
    when //= regions
    place = (place - when * regions).astype(np.int16)
    is_new_moment = when[1:] != when[:-1]
    found = []
    for level in levels:
        if level.max() >= 0:
            parent = level.take(place)
            starts = _run_starts(is_new_moment | (parent[1:] != parent[:-1]))
            if len(starts) == len(when):
                columns = when, parent, np.diff(before)
            else:
                columns = when[starts], parent[starts], np.diff(before[starts], append=before[-1])
            found.append(columns if columns[1].min() >= 0 else [column[columns[1] >= 0] for column in columns])
    when, place, counts = map(np.concatenate, zip(*found, strict=True))
    return when, place, counts


def _run_starts(differs: Bools) -> Ints:
    return np.flatnonzero(np.concatenate([[True], differs]))
