"""Delimited text, streamed in blocks, with an exact line number for every row.

A small file is read line by line. In a large one the compiled scanner takes the plain lines first.
"""

import codecs
import csv
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain

from ...core.errors import FileError
from . import limits
from .pieces import Piece, assemble
from .table import HEADER_SEARCH_ROWS, THREADS, Layout, Options, Table, decode, is_tag_row

DELIMITERS = ",;\t|"
MAX_LINES_IN_A_ROW = 20

csv.field_size_limit(2 * limits.MAX_LINE_BYTES)


@dataclass(frozen=True)
class _Dialect:
    delimiter: str
    width: int
    positions: tuple[int, ...]
    padding: int = 0
    is_trimmed: bool = False
    has_footer: bool = False

    def split(self, line: bytes) -> list[str] | None:
        """A record's cells, with bytes kept as Latin-1 characters. None while a quote is open."""
        text = line.decode("latin-1").rstrip("\r\n").replace("\r", " ")
        if '"' not in text:
            return text.split(self.delimiter)
        cells = next(csv.reader([text.replace("\n", " ") + "\n"], delimiter=self.delimiter, skipinitialspace=True))
        return None if cells[-1].endswith("\n") else cells

    def is_whole(self, cells: Sequence[str] | None) -> bool:
        if cells is None:
            return False
        if len(cells) > self.width:
            return len(cells) == self.width + self.padding and not any(cells[self.width :])
        return len(cells) == self.width or self.is_trimmed

    def last_boundary(self, data: bytes) -> int:
        """The end of the last whole row, which is not a line break inside a quoted cell."""
        end = first_choice = data.rfind(b"\n") + 1
        for _ in range(2 * MAX_LINES_IN_A_ROW):
            start = data.rfind(b"\n", 0, max(end - 1, 0)) + 1
            line = data[start:end]
            if end == 0 or (line.count(b'"') % 2 == 0 and self.is_whole(self.split(line))):
                return end or first_choice
            end = start
        return first_choice


def read_text(name: str, chunks: Iterator[bytes], layout: Layout, options: Options) -> Table:
    stream = _checked(name, _as_lines(name, chunks, options.encoding))
    head = next(stream, b"")
    if re.match(rb"\s*(<!doctype|<html|<\?xml|<head|<body)", head[:500], re.IGNORECASE):
        raise FileError(f"{name} is a web page, not data. Download the file itself.")
    lines = head.split(b"\n", HEADER_SEARCH_ROWS + 200)[: HEADER_SEARCH_ROWS + 200]
    candidates = [
        (number, delimiter, _header_cells(line, delimiter))
        for number, line in enumerate(lines[:HEADER_SEARCH_ROWS])
        for delimiter in DELIMITERS
    ]
    index, positions = layout.locate(name, [cells for _, _, cells in candidates])
    number, delimiter, header = candidates[index]
    dialect = _Dialect(delimiter, len(header), tuple(positions.values()))
    body = number + 1
    while body < len(lines) - 1 and not lines[body].strip(f" \t\r{delimiter}".encode()):
        body += 1
    if body < len(lines) and is_tag_row(dialect.split(lines[body]) or []):
        body += 1
    dialect = replace(dialect, has_footer=True) if layout.has_footer(header) else _with_habits(dialect, lines[body:-1])
    rest = head[sum(len(line) + 1 for line in lines[:body]) :]
    second = next(stream, b"")
    reader = _scanned if second else _by_line  # for a single chunk, loading the scanner takes longer than it saves
    pieces = _pieces(name, chain([rest, second], stream), dialect, body + 1, reader)
    return assemble(name, list(positions), pieces, options, [*([decode(line)] for line in lines[:number]), header])


def _header_cells(line: bytes, delimiter: str) -> list[str]:
    text = decode(line).strip("\r\ufeff").replace("\r", " ").replace("\0", "")
    if text.startswith('"') and text[1:].lstrip().startswith(delimiter):
        text = text[1:]  # the end of a quoted line break that stood in place of the first name
    return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])


def _with_habits(dialect: _Dialect, sample: list[bytes]) -> _Dialect:
    """Notice a writer that ends every row with a delimiter, or one that drops a row's empty last cells."""
    rows = [cells for line in sample if (cells := dialect.split(line)) and any(cell.strip() for cell in cells)]
    if rows and len({len(cells) for cells in rows}) == 1 and not any(any(cells[dialect.width :]) for cells in rows):
        dialect = replace(dialect, padding=max(len(rows[0]) - dialect.width, 0))
    short = sum(len(cells) < dialect.width for cells in rows)
    return replace(dialect, is_trimmed=short > max(0.2 * len(rows), 1) and all(cells[-1] for cells in rows))


def _as_lines(name: str, chunks: Iterator[bytes], stated: str | None) -> Iterator[bytes]:
    """The stream in an encoding that agrees with ASCII, and with lines that end in a line feed."""
    first = next(chunks, b"")
    if encoding := stated or _wide_encoding(first):
        chunks = (text.encode() for text in codecs.iterdecode(chain([first], chunks), encoding))
        first = next(chunks, b"")
    first = first.removeprefix(codecs.BOM_UTF8)
    if first[:4096].count(0) > 2 + len(first[:4096]) // 400:  # a stray NUL happens in real files
        raise FileError(f"{name} is not text, DBF, DBC, Parquet or xlsx, nor a gz, zip, xz or bz2 file of one.")
    sample = first[: 2**16]
    ends_in_return = sample.count(b"\r") > 3 * sample.count(b"\n")
    for chunk in chain([first], chunks):
        yield chunk.replace(b"\r", b"\n") if ends_in_return else chunk


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and not letters.count(0):
            return encoding
    return None


def _checked(name: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Refuse a line past the limit as soon as it shows."""
    open_line = 0
    for chunk in chunks:
        start = -open_line
        while len(chunk) - start > limits.MAX_LINE_BYTES:
            end = chunk.rfind(b"\n", max(start, 0), start + limits.MAX_LINE_BYTES + 1)
            if end < 0:
                raise FileError(f"{name} has a line of over {limits.MAX_LINE_BYTES:,} bytes, which is the limit.")
            start = end + 1
        open_line = len(chunk) - (chunk.rfind(b"\n") + 1 or -open_line)
        yield chunk


_Reader = Callable[[Sequence[bytes | memoryview], _Dialect], tuple[Piece, int]]
"""From a block of whole lines, in parts, to its rows, with lines numbered from 0, and its number of lines."""


def _pieces(name: str, chunks: Iterator[bytes], dialect: _Dialect, line: int, reader: _Reader) -> Iterator[Piece]:
    running: deque[Future[tuple[Piece, int]]] = deque()

    def finished(left_running: int) -> Iterator[Piece]:
        nonlocal line
        while len(running) > left_running:
            piece, count = running.popleft().result()
            yield piece.moved(line)
            line += count
            if line > limits.MAX_LINES:
                raise FileError(f"{name} has over {limits.MAX_LINES:,} lines, which is the limit. Split it.")

    tail = b""
    with ThreadPoolExecutor(THREADS) as pool:
        for chunk in chunks:
            if cut := dialect.last_boundary(chunk):
                running.append(pool.submit(reader, (tail, memoryview(chunk)[:cut]), dialect))
                tail = b""
            tail += chunk[cut:]
            yield from finished(THREADS)
        yield from finished(0)
    if tail := tail.rstrip(b"\x1a"):
        if not tail.endswith(b"\n"):
            if not dialect.has_footer:
                _check_ending(name, tail, dialect, line)
            tail += b"\n"
        yield _by_line([tail], dialect)[0].moved(line)


def _check_ending(name: str, tail: bytes, dialect: _Dialect, line: int) -> None:
    """A last line that is short and has no line break was cut off."""
    lines = tail.split(b"\n")
    endings = (b"\n".join(lines[-n:]) for n in range(1, min(len(lines), MAX_LINES_IN_A_ROW) + 1))
    cells = dialect.split(lines[-1])
    is_long = cells is not None and len(cells) > dialect.width
    if lines[-1].strip() and not is_long and not any(dialect.is_whole(dialect.split(text)) for text in endings):
        raise FileError(
            f"{name}, line {line + len(lines) - 1:,}: the file ends in the middle of a row, so it looks truncated. "
            "Get the whole file or, if that line is a footnote, remove it."
        )


def _scanned(parts: Sequence[bytes | memoryview], dialect: _Dialect) -> tuple[Piece, int]:
    from .scanner import scan  # here, so that a small file does not wait for the compiler's import

    plain, others, count = scan(parts, dialect.delimiter, dialect.width, dialect.padding, dialect.positions)
    return (plain.merged(_read_runs(others, dialect)) if others else plain), count


def _by_line(parts: Sequence[bytes | memoryview], dialect: _Dialect) -> tuple[Piece, int]:
    block = b"".join(parts)
    return _read_runs([(0, block)], dialect), block.count(b"\n")


def _read_runs(runs: Sequence[tuple[int, bytes]], dialect: _Dialect) -> Piece:
    """Each run is some consecutive lines, after the first one's number."""
    rows: list[tuple[int, list[bytes]]] = []
    ragged: list[tuple[int, str]] = []
    for first_line, text in runs:
        if text.strip():
            for at, cells in _records(text.split(b"\n")[:-1], dialect):
                if cells is not None and dialect.is_whole(cells):
                    cells += [""] * (dialect.width - len(cells))
                    rows.append((first_line + at, [cells[k].encode("latin-1") for k in dialect.positions]))
                elif cells is None:
                    ragged.append((first_line + at, "a quote is never closed"))
                else:
                    ragged.append((first_line + at, f"the row has {len(cells)} fields and the header {dialect.width}"))
    return Piece.of(rows, len(dialect.positions), ragged)


def _records(lines: list[bytes], dialect: _Dialect) -> Iterator[tuple[int, list[str] | None]]:
    """Each record that is not empty, with the index of its first line."""
    at = 0
    while at < len(lines):
        cells, used = dialect.split(lines[at]), 1
        if cells is None:
            cells, used = _join(lines[at : at + MAX_LINES_IN_A_ROW], dialect) or (None, 1)
        if cells is None or any(cell.strip() for cell in cells):
            yield at, cells
        at += used


def _join(lines: list[bytes], dialect: _Dialect) -> tuple[list[str], int] | None:
    """The row that a line break inside a quoted cell spread over several lines, and how many."""
    for used in range(2, len(lines) + 1):
        alone = dialect.split(lines[used - 1])
        if len(alone or ()) >= dialect.width and dialect.is_whole(alone) and lines[used - 1].count(b'"') % 2 == 0:
            return None  # a row of its own: the quote above it was a stray one
        if (cells := dialect.split(b"\n".join(lines[:used]))) is not None:
            return (cells, used) if dialect.is_whole(cells) else None
    return None
