"""DATASUS's TabNet exports: a title, a grid with weeks on one side, totals on both, and notes."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.days import epi_year_start, to_date, to_day
from ...core.errors import FileError
from ...core.regions import BRAZIL, STATES, from_ibge, health_id
from ...core.series import Floats, Ints
from ..counting import towns
from ..counting.places import PIECE
from ..reading.dates import UNREADABLE
from ..reading.numbers import read_counts
from ..reading.table import Column, Table, fold
from . import diseases, labels, times
from .labels import TOTAL
from .layouts import TABNET_WEEK

STATE_IDS = frozenset(f"{BRAZIL}-{letters}" for letters in STATES)
_PLACE_FILTER = r"uf|munic|reg|capital|macro|micro|urs|divisao"
_YEAR = r"(?<![0-9])(?:19|20)[0-9]{2}(?![0-9])"
JUMP = 5
"""A year's last week is suspect with this many times the cases of week 49 or 50, or of all of weeks 41 to 48."""
_BY_ONSET = r"ano(epidem|[0-9]?o?sintoma)"


class Export(NamedTuple):
    """`counts` is by place and the last day of each week, and `rows` has each place's row in the table.

    `year` is the one in the title, unless the grid gives years. `scope` is what the title says of the places.
    """

    table: Table
    disease: str
    measure: str
    counts: pd.DataFrame
    rows: dict[str, int]
    year: int | None
    scope: list[str]


def _filters(table: Table) -> list[str]:
    """The title's place, and the lines under it that choose places."""
    return [_title(table).rsplit(" - ", 1)[-1], *lines_on(table, _PLACE_FILTER)]


def lines_on(table: Table, start: str) -> list[str]:
    return [line for line in table.titles if ":" in line and re.match(start, fold(line))]


def read(table: Table) -> Export:
    first, *others = (own for own in table.columns.values() if any(own.values) or own.title)
    if not any(first.values) or TABNET_WEEK.fullmatch(fold(first.name)):
        raise FileError(f"{table.name} does not start with a column of places or weeks. Export it again from TabNet.")
    grid = _grid(table, first, others)
    down, across = list(first.map(lambda text: " ".join(text.split()))), [column.name for column in others]
    are_weeks_across = any(TABNET_WEEK.fullmatch(fold(name)) for name in across)
    if not len(kept := np.flatnonzero(table.kept)):
        raise FileError(f"{table.rejected[0] if table.rejected else table.name}. No row of counts can be read.")
    grid, down, source_rows = grid[kept], [down[row] for row in kept], np.repeat(kept[:, None], len(across), axis=1)
    if not are_weeks_across:
        grid, source_rows, down, across = grid.T, source_rows.T, across, down
    # From here on, weeks are across. Down are places, years, or something to be summed.
    is_total = [np.array([fold(label) == "total" for label in side]) for side in (down, across)]
    _check_totals(table, grid, is_total)
    is_week = np.array([bool(TABNET_WEEK.fullmatch(fold(label)) or times.year_and_week(label)) for label in across])
    if undated := int(grid[~is_total[0]][:, ~is_week & ~is_total[1]].sum()):
        table.warn("undated_cases", f"has {undated:,} cases in no week, which are left out", undated)
    weeks = [label for label, keep in zip(across, is_week, strict=True) if keep]
    measure = "deaths" if re.match(r"(obito|mort)", fold(" ".join(table.titles[1:2]))) else "cases"
    whole = labels.stated_region(table) or _place_in_title(table)
    series = _series(table, down, grid[:, is_week], weeks, whole)
    days = np.concatenate([own for _, own, _, _ in series] or [np.zeros(0, int)])
    if not len(days):
        raise FileError(f"{table.name} has no counts by week.")
    every = np.arange(days.min(), days.max() + 1, 7)  # a week without a case is left out of the file
    totals: dict[str, tuple[Floats, int]] = {}
    for region, own, counts, line in series:
        np.add.at(totals.setdefault(region, (np.zeros(len(every)), line))[0], (own - every[0]) // 7, counts)
    by_place = pd.DataFrame([counts for counts, _ in totals.values()], list(totals), every)
    lines = {key: int(source_rows[line, 0]) for key, (_, line) in totals.items()}
    have_years = any(map(times.year_and_week, weeks))
    is_by_year = have_years or any(re.fullmatch(_YEAR, label) for label in down)
    if not (have_years or table.context.released or lines_on(table, _BY_ONSET)):
        _require_own_last_week(table, by_place.sum())
    year = None if is_by_year else _year(table)
    return Export(table, _disease(table), measure, by_place, lines, year, _filters(table))


def _require_own_last_week(table: Table, weekly: pd.Series) -> None:
    """Those notified in January fell ill in December, and stand under week 52 whether or not this year's has come."""
    year = to_date(weekly.index[-1] - 3).year
    late = weekly.reindex(epi_year_start(year) - 1 + 7 * np.arange(41, 51), fill_value=0).to_numpy()
    before = min(late[-2:].mean(), late[:-2].sum())
    last = weekly[weekly.index >= times.week_end(year, 52)].sum()
    if last >= JUMP * (before + 1) and weekly.index[0] <= times.week_end(year, 4):
        raise FileError(
            f"{table.name} has far more cases in its last week than just before. If it was exported before {year} "
            f"ended, they are of December {year - 1}. Pass the day of the export as --as-of, or put it in the name."
        )


def _grid(table: Table, first: Column, others: Sequence[Column]) -> Floats:
    """The counts by row and column. A dash is zero. What follows the last row of counts is notes, and no fault."""
    cells = Column.stacked("the count", others)
    cells.values[:] = ["0" if text == "-" else text for text in cells.values]
    grid = read_counts(table, cells).reshape(len(others), -1).T
    is_total = first.map(lambda text: fold(text) == "total", bool)
    ends = np.flatnonzero(is_total if is_total.any() else np.isfinite(grid).any(axis=1))
    last = table.lines[ends[-1]] if len(ends) else 0
    notes = [row for row in table.rejected if row.line > last]
    if not is_total.any() and any(" 1 fields" not in row.reason for row in notes[:1]):
        raise FileError(f"{notes[0]}, and there is no Total row, so the file looks truncated. Get the whole file.")
    table.rejected = [row for row in table.rejected if row.line <= last]
    table.rows_read -= len(notes) + int((table.lines > last).sum())
    table.rows_rejected, table.kept = len(table.rejected), table.lines <= last
    table.reject(~np.isfinite(grid.sum(axis=1)), first, "and one of its counts is blank or not a whole number")
    return grid


def _check_totals(table: Table, grid: Floats, is_total: Sequence[np.ndarray]) -> None:
    """The publisher's own sums show a row or a column that was lost. Rows of wider regions may come on top."""
    inner = grid[~is_total[0]][:, ~is_total[1]].sum()
    stated = max(grid[is_total[0]][:, ~is_total[1]].sum(), grid[~is_total[0]][:, is_total[1]].sum())
    if inner < stated:
        raise FileError(
            f"{table.name} says that its total is {stated:,.0f}, and its cells add up to {inner:,.0f}. "
            f"{f'{table.rejected[0]}. ' if table.rejected else ''}Export it again."
        )


def _series(
    table: Table, down: list[str], grid: Floats, weeks: list[str], whole: str | None
) -> list[tuple[str, Ints, Floats, int]]:
    """Each line of the grid that counts: its region, its weeks' last days, its counts and its position."""
    ids = _with_named_towns(table, down, [_place(table, label) for label in down], whole)
    has_places = any(key and key != TOTAL and not key.startswith(PIECE) for key in ids)
    has_years = not has_places and any(re.fullmatch(_YEAR, label) for label in down)
    if has_places:
        finest = max(len(key) > 5 for key in ids if key and key != TOTAL and PIECE not in key)
        if strays := [k for k, label in enumerate(down) if not ids[k] and not _is_wider(label)]:
            raise FileError(
                f"{table.name}: place {strays[0] + 1} of its list is no municipality, health region or state."
            )
        ids = [None if key and finest and len(key) == 5 else key for key in labels.settled(ids, set(ids))]
        is_total_whole = table.options.region or (whole != BRAZIL and all(map(_is_known_filter, table.titles)))
        ids = [(whole if is_total_whole and whole not in ids else None) if key == TOTAL else key for key in ids]
    else:
        if not whole:
            raise FileError(f"{table.name} does not say which place it counts. Pass --region, such as --region BR-RS.")
        use_total = TOTAL in ids and not has_years
        ids = [whole if (key == TOTAL) == use_total else None for key in ids]
    found, lost = [], {}
    for line, (label, key) in enumerate(zip(down, ids, strict=True)):
        if key:
            year = int(label) if has_years and re.fullmatch(_YEAR, label) else None
            days = np.array([_day(table, week, year) for week in weeks], int)
            lost[key, year] = int(grid[line, days == UNREADABLE].sum())
            found.append((key, days[days > UNREADABLE], grid[line, days > UNREADABLE], line))
    if cases := sum(n for (key, _), n in lost.items() if key == whole) or sum(lost.values()):
        table.warn("undated_cases", "has cases in weeks that its year lacks, or that were yet to come", cases)
    if has_years:  # the current year's column runs on in dashes
        last = max(int(days[counts > 0].max(initial=UNREADABLE)) for _, days, counts, _ in found)
        found = [(key, days[days <= last], counts[days <= last], line) for key, days, counts, line in found]
    return found


def _with_named_towns(table: Table, down: list[str], ids: list[str | None], whole: str | None) -> list[str | None]:
    """Some states' TabNets list towns without their codes, under a coded region or a title that gives the state."""
    state, named = (whole or "")[:5], {}
    for line, (label, key) in enumerate(zip(down, ids, strict=True)):
        if key and key[:5] in STATE_IDS and re.search("[0-9]", label):
            state = key[:5]
        elif (not key or key in STATE_IDS) and not re.match(r"[. ]*[0-9]", label) and not _is_wider(label):
            named[line] = towns.named(label, state), state
    if 2 * sum(town is not None for town, _ in named.values()) <= len(named):
        return ids
    if lost := [line + 1 for line, (town, _) in named.items() if not town]:
        table.warn("town_names", f"has no municipality as place {lost[0]} of its list: it counts further up", len(lost))
    found = {line: town or f"{state}{PIECE}{down[line]}" for line, (town, state) in named.items()}
    return [found.get(line, key) for line, key in enumerate(ids)]


def _place(table: Table, label: str) -> str | None:
    """From "420910 JOINVILLE", "42001 Extremo Oeste", "42 Santa Catarina", a state's name or letters, or "Ignorado"."""
    if match := re.match(r"[. ]*([0-9]{2,7}) +(?=[^\W\d]|[0-9]+[ªº ])(?!a [0-9]|e [m+]|anos)", label):
        number, size = int(match[1]), len(match[1])
        if size in (4, 5):
            return health_id("HM" if size == 4 else "HR", number) or f"{PIECE}{label}"
        return (from_ibge(number) if size == 2 else labels.town(number, table)) or f"{PIECE}{label}"
    if fold(label) == "total":
        return TOTAL
    if re.search(r"ignorad|embranco|exterior|^ign", fold(label)):
        state = re.search(r"- ([A-Z]{2})$", label)
        return f"{BRAZIL}-{state[1]}{PIECE}{label}" if state and state[1] in STATES else f"{PIECE}{label}"
    return None if label.isdigit() else towns.state_named(label)


def _is_known_filter(line: str) -> bool:
    """A line of the title that is not known may choose only some of the places."""
    return ":" not in line or bool(re.match(rf"{_PLACE_FILTER}|periodo|ano|class|criterio|evolu", fold(line)))


def _is_wider(label: str) -> bool:
    return bool(re.match(r"[0-9]?regiao|brasil$", fold(label)))


def _place_in_title(table: Table) -> str | None:
    """The title ends with the place, unless a filter under it narrows that."""
    title, *filters = _filters(table)
    if filters:
        is_one = len(filters) == 1 and "," not in filters[0]
        found = _place(table, filters[0].split(":", 1)[1].strip()) if is_one else None
        return found if found and PIECE not in found and found != TOTAL else None
    return BRAZIL if fold(title) == "brasil" else towns.state_named(title) if len(title) > 2 else None


def _day(table: Table, label: str, year: int | None) -> int:
    """A year of notification also holds onsets from the last weeks of the year before."""
    if pair := times.year_and_week(label):
        return times.week_end(*pair)
    week, own = int(re.sub(r"[^0-9]", "", label)), year or _year(table)
    day, latest = times.week_end(own, week), to_day(table.context.released or date.today())
    if day == UNREADABLE or day - 6 > latest:
        return times.week_end(own - 1, week) if week >= 50 and (day == UNREADABLE or not year) else UNREADABLE
    return day


def _year(table: Table) -> int:
    if not (lines := lines_on(table, _BY_ONSET) or lines_on(table, "periodo") or lines_on(table, "ano")):
        raise FileError(f'{table.name} has no line "Período:" to say the year of its weeks. Export it with its title.')
    if len(years := set(re.findall(_YEAR, lines[0]))) != 1:
        raise FileError(
            f"{table.name} covers {len(years)} years, so each week is a sum over years. Export one year in each file "
            "and give them together, or put the years in the columns."
        )
    return int(years.pop())


def _title(table: Table) -> str:
    return next((line.strip(' ";,') for line in table.titles if " - " in line), "")


def _disease(table: Table) -> str:
    """A title begins with its disease, as in "Dengue - Notificações", or mentions it."""
    title = _title(table).split(" - ")[0]
    named = diseases.named_in(title or " ".join(table.titles[:1]))
    return (
        diseases.of_file(table)
        if table.options.disease or not (named or title)
        else diseases.spelled([*named, title][0])
    )
