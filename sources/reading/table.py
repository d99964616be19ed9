"""A file's wanted columns, with every row's line number and the fate of each row that is not counted."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from ...core.errors import FileError
from ...core.regions import Gazetteer
from ...core.series import Bools, Ints
from . import limits

T = TypeVar("T")
HEADER_SEARCH_ROWS = 60
THREADS = 2
_CACHED_ROWS = 2**15
_MISSING = frozenset({"", "na", "n/a", "nan", "nat", "null", "none", "#n/a", "#n/d", "<na>", "-"})


@dataclass(frozen=True)
class Options:
    """What a user can state where a file cannot."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    regions: Literal["states", "countries"] | None = None
    measure: Literal["cases", "deaths", "recovered"] | None = None


@dataclass(frozen=True)
class Context:
    """What is known apart from the file. `released` is its date if someone has stated it: today is only a default."""

    released: date | None = None
    gazetteer: Gazetteer = field(default_factory=Gazetteer)


class WrongLayout(FileError):
    """No row is this source's header. `rows` are the file's first, to see whose they are."""

    def __init__(self, message: str, rows: Sequence[Sequence[str]] = ()) -> None:
        super().__init__(message)
        self.rows = rows


def fold(text: str) -> str:
    """Letters and digits only, in lower case and without accents."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def decode(raw: bytes) -> str:
    """UTF-8 where the bytes are that, else cp1252, which agrees with Latin-1 on every letter. Accents are composed."""
    if raw.isascii():
        return raw.decode().replace("\0", "")
    text = raw.decode("utf-8", "replace")
    if text.count("\ufffd") > sum(letter > "\x7f" for letter in text) / 2:  # more than a stray byte
        text = raw.decode("cp1252", "replace")
    return unicodedata.normalize("NFC", text.replace("\0", ""))


def look_up(values: np.ndarray, index: Ints) -> np.ndarray:
    """`values[index]`, with the index clipped. A stretch at a time, since numpy widens the whole index first."""
    out = np.empty(len(index), values.dtype)
    for start in range(0, len(index), _CACHED_ROWS):
        rows = slice(start, start + _CACHED_ROWS)
        values.take(index[rows], out=out[rows], mode="clip")
    return out


@dataclass(frozen=True)
class Layout:
    """A source's declared format.

    `columns` maps each name to its other spellings. A header needs one column of every `essential` group.
    `also` picks further columns by their own text. `unnamed_first` names a first column whose header is blank.
    """

    columns: Mapping[str, tuple[str, ...]]
    essential: tuple[tuple[str, ...], ...]
    also: Callable[[str], bool] | None = None
    unnamed_first: str | None = None

    def find(self, header: Sequence[str]) -> list[tuple[str, int]]:
        names = {fold(spelling): name for name, others in self.columns.items() for spelling in (name, *others)}
        found = []
        for position, cell in enumerate(header):
            if name := names.get(fold(cell)):
                found.append((name, position))
            elif self.also and self.also(cell.strip()):
                found.append((cell.strip(), position))
        if self.unnamed_first and found and not fold(header[0]) and self.unnamed_first not in dict(found):
            found.append((self.unnamed_first, 0))
        return found

    def lacks(self, header: Sequence[str]) -> list[str]:
        found = dict(self.find(header))
        return [" or ".join(group) for group in self.essential if not any(name in found for name in group)]

    def locate(self, name: str, rows: Sequence[Sequence[str]]) -> tuple[int, dict[str, int]]:
        """Which of some candidate rows is the header, and each wanted column's position in it."""
        if not any(cell.strip() for row in rows for cell in row):
            raise FileError(f"{name} is empty.")
        index = next((k for k, row in enumerate(rows) if not self.lacks(row)), None)
        if index is None:
            index = min(range(len(rows)), key=lambda k: len(self.lacks(rows[k])))
            lacking = self.lacks(rows[index])
            shown = rows[index] if self.find(rows[index]) else max(rows[:4], key=len)
            seen = ", ".join(cell.strip()[:24] for cell in shown[:6]) + (", ..." if len(shown) > 6 else "")
            raise WrongLayout(f"{name} lacks the column {'; and '.join(lacking)}. Its header has: {seen}.", rows)
        if len(rows[index]) > limits.MAX_COLUMNS:
            raise FileError(f"{name} has over {limits.MAX_COLUMNS:,} columns, which is the limit.")
        positions: dict[str, int] = {}
        for column, position in self.find(rows[index]):
            if positions.setdefault(column, position) != position:
                places = f"{positions[column] + 1} and {position + 1}"
                raise FileError(f"{name}: columns {places} are both {column}. Remove or rename one.")
        return index, positions


@dataclass(frozen=True)
class Column:
    """Each row's code into the column's distinct values, so that every value is parsed once.

    `packed` holds the codes in as few bytes as they fit, so it is no use for arithmetic: `codes` is.
    """

    name: str
    packed: Ints
    values: list[str]

    @property
    def codes(self) -> Ints:
        return self.packed.astype(np.int32)

    def by_row(self, by_value: np.ndarray) -> np.ndarray:
        return look_up(by_value, self.packed)

    def map(self, function: Callable[[str], T], dtype: type = object) -> np.ndarray:
        return self.by_row(np.array([function(value) for value in self.values], dtype))

    def at(self, row: int) -> str:
        return self.values[self.packed[row]]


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


@dataclass
class Table:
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

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> Column:
        return self.columns[column]

    def where(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]:,}"

    def reject(self, rows: Bools, column: Column, why: str) -> None:
        """Leave rows out, each with its line and reason."""
        found = np.flatnonzero(rows & self.kept)
        self.rows_rejected += len(found)
        self.kept[found] = False
        for row in found[: limits.MAX_RAGGED_ROWS]:  # so many reject the release, whose report lists fewer
            self.rejected.append(Rejection(self.name, int(self.lines[row]), describe(column, row, why)))

    def note(self, check: str, rows: Bools, column: Column, why: str, is_expected: bool = False) -> None:
        found = np.flatnonzero(rows & self.kept)
        if len(found):
            self.notes.append(
                Note(check, len(found), f"{self.where(found[0])}: {describe(column, found[0], why)}", is_expected)
            )


def describe(column: Column, row: int, why: str) -> str:
    text = " ".join(column.at(row).split())[:32]
    return f'{column.name} is "{text}", {why}' if text else f"{column.name} is blank, {why}"


def is_tag_row(cells: Sequence[str]) -> bool:
    """A row of HXL hashtags, which HDX puts under the header."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return len(filled) > 1 and all(re.match(r"#[a-z]", cell) for cell in filled)
