"""A file's wanted columns, with every row's line number and the fate of each row that is not counted."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from ...core.ages import AgeUnit
from ...core.choices import Absent, DateOrder, DecimalMark, RegionKind, WeeksDated
from ...core.errors import FileError, UsageError
from ...core.regions import Gazetteer
from ...core.series import Bools, Ints
from . import limits

T = TypeVar("T")
HEADER_SEARCH_ROWS = 60
MAX_SHOWN_COLUMNS = 40
THREADS = 2
FIRST_QUOTED_YEAR = 2019
"""The lists that we download start here. An earlier date in one is more often a birth than an illness."""
_CACHED_ROWS = 2**15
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

    def __post_init__(self) -> None:
        try:
            "a".encode(self.encoding or "ascii")
        except LookupError:
            raise UsageError(f'Unknown encoding "{self.encoding}". Try gbk, shift_jis, cp1251 or cp850.') from None

    def __repr__(self) -> str:
        """Part of a release's digest. Past the first four, only options in use show, so stored digests stay true."""
        shown = [f"{name}={value!r}" for k, (name, value) in enumerate(vars(self).items()) if k < 4 or value]
        return f"Options({', '.join(shown)})"


@dataclass(frozen=True)
class Context:
    """What is known apart from the file. `released` is its date if someone has stated it: today is only a default."""

    released: date | None = None
    gazetteer: Gazetteer = field(default_factory=Gazetteer)


class WrongLayout(FileError):
    """No row is this source's header. `rows` are the file's first, to see whose they are."""

    def __init__(self, message: str, rows: Sequence[Sequence[str]] = (), header: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.rows, self.header = rows, header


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


def is_garbled(raw: bytes) -> bool:
    """Whether bytes that are not UTF-8 have more accents in a row, or in all, than any Western name has."""
    if raw.isascii() or "\ufffd" not in raw.decode("utf-8", "replace"):
        return False
    high = sum(byte > 127 for byte in raw)
    return bool(re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", raw)) or (len(raw) >= 4 and 2 * high >= len(raw))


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
            widest = max(sum(map(bool, row)) for row in rows)
            shown = next(row for row in rows if 2 * sum(map(bool, row)) > widest)
            lacking, cells = self.lacks(shown), [cell.strip()[:32] for cell in shown]
            if not _could_be_header(cells):  # the first row of a file without a header may be about a person
                raise WrongLayout(f"{name} has no header with the column {'; and '.join(lacking)}.", rows)
            seen = ", ".join(cells[:MAX_SHOWN_COLUMNS]) + (", ..." if len(cells) > MAX_SHOWN_COLUMNS else "")
            raise WrongLayout(f"{name} lacks the column {'; and '.join(lacking)}. Its header has: {seen}.", rows, shown)
        if len(rows[index]) > limits.MAX_COLUMNS:
            raise FileError(f"{name} has over {limits.MAX_COLUMNS:,} columns, which is the limit.")
        positions: dict[str, int] = {}
        for column, position in self.find(rows[index]):
            if positions.setdefault(column, position) != position:
                places = f"{positions[column] + 1} and {position + 1}"
                raise FileError(f"{name}: columns {places} are both {column}. Remove or rename one.")
        return index, positions


def _could_be_header(cells: Sequence[str]) -> bool:
    """A row about a person has a date or a long code somewhere."""
    return not any(re.match(r"[0-9]+[-/.][0-9]+[-/.][0-9]+|[0-9]{6,}", cell) for cell in cells)


@dataclass(frozen=True)
class Column:
    """Each row's code into the column's distinct values, so that every value is parsed once.

    `packed` holds the codes in as few bytes as they fit, so it is no use for arithmetic: `codes` is.
    `garbled` is a value that seems to be in a code page that we do not read. Of a column that `is_private`, a message
    quotes only what cannot be a name, an address or a document's number: a shifted row puts those in any column.
    """

    name: str
    packed: Ints
    values: list[str]
    garbled: str | None = None
    is_private: bool = False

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
    """`header` has all the file's column names, and `titles` the lines above them.

    `town_names` has, by id, the towns that the file gave by name.
    """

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
    town_names: dict[str, str] = field(default_factory=dict)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> Column:
        return self.columns[column]

    def keep_private(self) -> None:
        """For a table whose rows are about people."""
        self.columns = {name: replace(column, is_private=True) for name, column in self.columns.items()}

    def where(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]:,}"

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
        found = np.flatnonzero(rows & self.kept)
        if len(found):
            self.notes.append(
                Note(check, len(found), f"{self.where(found[0])}: {describe(column, found[0], why)}", is_expected)
            )


def _is_impersonal(text: str, is_of_dates: bool) -> bool:
    """A short code, or a date of illness. One that is long past may be a date of birth."""
    if re.fullmatch(r"[A-Za-z]{1,2}|[A-Z]?[-0-9.]{1,7}|#[\w/]+[!?]?", text):
        return True
    parts = re.fullmatch(r"([0-9]{1,4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,4})([T ][0-9:.Z]+)?", text)
    parts = parts or re.fullmatch(r"([0-9]{4})([01][0-9])([0-3][0-9])", text)
    return bool(is_of_dates and parts and max(int(parts[1]), int(parts[3])) >= FIRST_QUOTED_YEAR)


def describe(column: Column, row: int, why: str) -> str:
    text = " ".join(column.at(row).split())[:32]
    if column.is_private and text and not _is_impersonal(text, bool(re.search("(?i)^dt|dat[ae]", column.name))):
        return f"{column.name} holds a value that is not shown, {why}"
    return f'{column.name} is "{text}", {why}' if text else f"{column.name} is blank, {why}"


def is_tag_row(cells: Sequence[str]) -> bool:
    """A row of HXL hashtags, which HDX puts under the header."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return len(filled) > 1 and all(re.match(r"#[a-z]", cell) for cell in filled)
