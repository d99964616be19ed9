"""A file's wanted columns, with every row's line number and the fate of each row that is not counted."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...core.ages import AgeUnit
from ...core.choices import Absent, DateOrder, DecimalMark, RegionKind, WeeksDated
from ...core.errors import FileError, UsageError
from ...core.regions import from_ibge
from ...core.series import Bools, Ints
from ...core.settings import Dataset
from ..built_in import every_town
from . import limits

T = TypeVar("T")
HEADER_SEARCH_ROWS = 60
MAX_SHOWN_COLUMNS = 40
THREADS = 2
FIRST_QUOTED_YEAR = 2019
"""The lists that we download start here. An earlier date in one is more often a birth than an illness."""
_DBF_TYPE = re.compile(r",[CDNLM](,[0-9]+){0,2}$")
"""LibreOffice adds a field's type and size to its name, as in DT_SIN_PRI,D."""
_MISSING = frozenset({"", "na", "n/a", "nan", "nat", "null", "none", "#n/a", "#n/d", "<na>", "-"})


@dataclass(frozen=True)
class Options:
    """What a user can state where a file cannot. `columns` pairs our names with the file's.

    `states` is the home's setting, as ids.
    """

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    regions: RegionKind | None = None
    measure: Literal["cases", "deaths", "recovered"] | None = None
    columns: tuple[tuple[str, str], ...] = ()
    region: str | None = None
    disease: str | None = None
    encoding: str | None = None
    weeks_dated: WeeksDated | None = None
    line_list: bool = False
    absent: Absent | None = None
    where: tuple[str, ...] = ()
    age_unit: AgeUnit | None = None
    states: tuple[str, ...] = ()
    sum_over: tuple[str, ...] = ()

    @classmethod
    def of(cls, own: Dataset) -> "Options":
        names = {ours: [theirs] if isinstance(theirs, str) else theirs for ours, theirs in own.columns.items()}
        pairs = tuple((ours, text) for ours, texts in names.items() for text in texts)
        return cls(columns=pairs, **own.model_dump(exclude={"path", "columns"}))

    def __post_init__(self) -> None:
        try:
            "a".encode(self.encoding or "ascii")
        except LookupError:
            raise UsageError(f'Unknown encoding "{self.encoding}". Try gbk, shift_jis, cp1251 or cp850.') from None


@dataclass(frozen=True)
class Context:
    """What is known apart from the file. `released` is its date if someone has stated it: today is only a default.

    `towns` are those in the home's reference data, and `diseases` those that a dataset holds or is named after.
    """

    released: date | None = None
    towns: Collection[str] = ()
    diseases: Collection[str] = ()
    path: Path | pd.DataFrame = Path()
    is_from_name: bool = False
    """Whether `released` is only the stamp in a name."""

    def place(self, code: int) -> str | None:
        """As `from_ibge`, except that a code which is no municipality's gives its state."""
        found = from_ibge(code)
        return found if found is None or found in every_town() or found in self.towns else found[:5]


class WrongLayout(FileError):
    """No row is this source's header. `rows` are the file's first, to see whose they are."""

    def __init__(self, message: str, rows: Sequence[Sequence[str]] = (), header: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.rows, self.header = rows, header


def fold(text: str) -> str:
    """Letters and digits only, in lower case and without accents."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


def words(text: str) -> str:
    """Of DengueSC_2024.csv or Óbitos/dia: the runs of letters, folded, with a space between."""
    return " ".join(map(fold, re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][^V])", " ", text))))


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


class Header(NamedTuple):
    """Which of the candidate rows it is, all its column names, each wanted column's position, and the lines above."""

    row: int
    names: list[str]
    positions: dict[str, int]
    titles: list[str]


@dataclass(frozen=True)
class Layout:
    """A source's declared format.

    `columns` maps each name to its other spellings. A header needs one column of every `essential` group.
    `also` picks further columns by their own text. `unnamed_first` names a first column whose header is blank.
    `from_json` turns a JSON document into rows of text, the header first.
    """

    columns: Mapping[str, tuple[str, ...]]
    essential: tuple[tuple[str, ...], ...]
    also: Callable[[str], bool] | None = None
    unnamed_first: str | None = None
    from_json: Callable[[Any], Iterable[Sequence[str]]] | None = None

    def given(self, options: Options) -> "Layout":
        """As the user's options change it."""
        return self

    def has_footer(self, header: Sequence[str]) -> bool:
        """Whether notes follow the rows."""
        return False

    def find(self, header: Sequence[str]) -> list[tuple[str, int]]:
        names = {fold(spelling): name for name, others in self.columns.items() for spelling in (name, *others)}
        found = []
        for position, cell in enumerate(header):
            if name := names.get(fold(cell)):
                found.append((name, position))
            elif self.also and self.also(cell):
                found.append((cell, position))
        if self.unnamed_first and found and not fold(header[0]) and self.unnamed_first not in dict(found):
            found.append((self.unnamed_first, 0))
        return found

    def lacks(self, header: Sequence[str]) -> list[str]:
        found = dict(self.find(header))
        return [" or ".join(group) for group in self.essential if not any(name in found for name in group)]

    def locate(self, name: str, candidates: Sequence[Sequence[str]]) -> Header:
        rows = [[_DBF_TYPE.sub("", cell.replace("\0", "").strip()) for cell in row] for row in candidates]
        if not any(map(any, rows)):
            raise FileError(f"{name} is empty.")
        index = next((k for k, row in enumerate(rows) if not self.lacks(row)), None)
        if index is None:
            widest = max(sum(map(bool, row)) for row in rows)
            shown = next(row for row in rows if 2 * sum(map(bool, row)) > widest)
            lacking = "; and ".join(self.lacks(shown))
            # The first row of a file without a header may be about a person. Names of columns stand above figures.
            if _has_figure(shown) or not (len(rows) == 1 or any(map(_has_figure, rows))):
                raise WrongLayout(f"{name} has no header with the column {lacking}.", rows)
            raise WrongLayout(f"{name} lacks the column {lacking}. {listed(shown)}", rows, shown)
        limits.require(name, len(rows[index]), limits.MAX_COLUMNS, "columns")
        positions: dict[str, int] = {}
        for column, position in self.find(rows[index]):
            if positions.setdefault(column, position) != position:
                places = f"{positions[column] + 1} and {position + 1}"
                raise FileError(f"{name}: columns {places} are both {column}. Remove or rename one.")
        return Header(index, rows[index], positions, [" ".join(filter(None, row)) for row in rows[:index]])


def _has_figure(cells: Sequence[str]) -> bool:
    return any(re.match(r"[0-9]+($|[-/. ]\w+[-/. ][0-9])|[0-9]{6}|[0-9]{4}-", cell) for cell in cells)


def listed(header: Sequence[str]) -> str:
    more = ", ..." if len(header) > MAX_SHOWN_COLUMNS else ""
    return f"Its header has: {', '.join(cell[:32] for cell in header[:MAX_SHOWN_COLUMNS])}{more}."


@dataclass(frozen=True)
class Column:
    """Each row's code into the column's distinct values, so that every value is parsed once.

    `packed` holds the codes in as few bytes as they fit, so it is no use for arithmetic: `codes` is. `title` is the
    file's own name for the column.
    """

    name: str
    packed: Ints
    values: list[str]
    title: str = ""

    @classmethod
    def stacked(cls, name: str, columns: Sequence["Column"]) -> "Column":
        """A grid's cells, column after column, so that one reading of the marks serves them all."""
        index = {text: k for k, text in enumerate(dict.fromkeys(text for own in columns for text in own.values))}
        return cls(name, np.concatenate([own.map(index.get, np.int32) for own in columns]), list(index), name)

    @property
    def codes(self) -> Ints:
        return self.packed.astype(np.int32)

    def by_row(self, by_value: Sequence[object] | np.ndarray) -> np.ndarray:
        return np.asarray(by_value).take(self.packed)

    def map(self, function: Callable[[str], T], dtype: type = object) -> np.ndarray:
        return self.by_row(np.array([function(value) for value in self.values], dtype))

    def at(self, row: int) -> str:
        return self.values[self.packed[row]]

    def of_rows(self, rows: Bools | Ints) -> "Column":
        used, packed = np.unique(self.packed[rows], return_inverse=True)
        return replace(self, packed=packed.astype(self.packed.dtype), values=[self.values[k] for k in used])


class Rejection(NamedTuple):
    file: str
    line: int
    reason: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.line:,}: {self.reason}"


class Note(NamedTuple):
    """Something to know about rows that were counted."""

    check: str
    rows: int
    example: str
    is_expected: bool = False


@dataclass(eq=False)
class Table:
    """`header` has all the file's column names, and `titles` the lines above them."""

    name: str
    lines: Ints
    columns: dict[str, Column]
    options: Options
    kept: Bools
    rows_read: int
    rejected: list[Rejection] = field(default_factory=list)
    rows_rejected: int = 0
    notes: list[Note] = field(default_factory=list)
    context: Context = field(default_factory=Context)
    header: Sequence[str] = ()
    titles: Sequence[str] = ()

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> Column:
        return self.columns[column]

    def having(self, names: Iterable[str]) -> list[Column]:
        return [self[name] for name in names if name in self]

    def where(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]:,}"

    def refusal(self, rows: Bools, column: Column, why: str) -> FileError:
        """On account of the first of some rows. A column made from a grid or a header has no lines."""
        place = self.where(int(rows.argmax())) if len(rows) == len(self.lines) else self.name
        return FileError(f"{place}: {describe(column, int(rows.argmax()), why)}.")

    def warn(self, check: str, what: str, rows: int = 1, is_expected: bool = False) -> None:
        self.notes.append(Note(check, rows, f"{self.name} {what}", is_expected))

    def reject(self, rows: Bools, column: Column, why: str, is_quoted: bool = True) -> None:
        """Leave rows out, each with its line and reason."""
        found = np.flatnonzero(rows & self.kept)
        self.rows_rejected += len(found)
        self.kept[found] = False
        for row in found[: limits.MAX_RAGGED_ROWS]:  # so many reject the release, whose report lists fewer
            reason = describe(column, row, why) if is_quoted else f"{column.name} {why}"
            self.rejected.append(Rejection(self.name, int(self.lines[row]), reason))

    def pass_over(self, check: str, rows: Bools, column: Column, why: str) -> None:
        """Leave out rows that are no fault, such as totals."""
        self.note(check, rows, column, why, is_expected=True)
        self.kept &= ~rows

    def note(self, check: str, rows: Bools, column: Column, why: str, is_expected: bool = False) -> None:
        if len(found := np.flatnonzero(rows & self.kept)):
            example = f"{self.where(found[0])}: {describe(column, found[0], why)}"
            self.notes.append(Note(check, len(found), example, is_expected))


def _is_impersonal(text: str, is_of_dates: bool) -> bool:
    """A short code, or a date of illness. One that is long past may be a date of birth."""
    if re.fullmatch(r"[A-Za-z]{1,2}|[A-Z]?[-0-9.,]{1,7}(e0)?|[0-9]{4}-?W[0-9]{2}|#[A-Z/0]{3,6}[!?]?", text):
        return True
    parts = re.fullmatch(r"([0-9]{1,4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,4})([T ][0-9:.Z]+)?", text)
    parts = parts or re.fullmatch(r"([0-9]{4})([01][0-9])([0-3][0-9])", text)
    return bool(is_of_dates and parts and max(int(parts[1]), int(parts[3])) >= FIRST_QUOTED_YEAR)


def describe(column: Column, row: int, why: str) -> str:
    """Messages are stored and sent on, and a shifted row or a wrong option puts a patient's name in any column."""
    text = column.at(row)
    if text and not _is_impersonal(text, bool(re.search("(?i)^dt|dat[ae]|week|as_of", column.name))):
        return f"{column.name} holds a value that is not shown, {why}"
    return f'{column.name} is "{text}", {why}' if text else f"{column.name} is blank, {why}"


def is_tag_row(cells: Sequence[str]) -> bool:
    """A row of HXL hashtags, which HDX puts under the header."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return len(filled) > 1 and all(re.match(r"#[a-z]", cell) for cell in filled)
