"""Delimited text, which pyarrow parses a block of lines at a time. Every row keeps the number of its first line."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from typing import IO, NamedTuple

import chardet
import numpy as np
import pyarrow as pa
import pyarrow.csv

from ...core.errors import FileError
from . import limits
from .pieces import SPACES, Cells, Piece, assemble
from .table import HEADER_SEARCH_ROWS, THREADS, Layout, Options, Table, is_tag_row

BLOCK_BYTES = 2**22
DELIMITERS = ",;\t|"
MAX_LINES_IN_A_ROW = 20
"""A remark typed into a case's form has a few line breaks. Past so many, its opening quote is a stray one."""
_WRAPPED = re.compile(r'"((?:[^"]|"")*+)"[,;\s]*')
"""A whole line in quotes, as a spreadsheet saves a file that it opened into one column."""

csv.field_size_limit(2 * BLOCK_BYTES)


def encoding_of(sample: bytes) -> str:
    """UTF-8 shows itself, even where a remark was cut in mid-letter. Else the library judges the distinct words, the
    accented first: among a table's figures they are too thin to tell anything."""
    if (text := sample.decode(errors="replace")).count("\ufffd") <= (len(sample) - len(text)) / 2:
        return "utf-8"
    words = sorted(dict.fromkeys(re.findall(rb"[A-Za-z \x80-\xff]+", sample)), key=bytes.isascii)
    return chardet.detect(b" ".join(words), include_encodings=["utf-16", "cp1252", "cp850"])["encoding"] or "cp1252"


def _split(line: str, delimiter: str) -> list[str]:
    """A cell whose quote is still open ends in a line break."""
    return next(csv.reader([_unwrapped(line, delimiter) + "\n"], delimiter=delimiter, skipinitialspace=True), [])


def _unwrapped(line: str, delimiter: str) -> str:
    return match[1].replace('""', '"') if (match := _WRAPPED.fullmatch(line)) and delimiter in match[1] else line


class _Dialect(NamedTuple):
    delimiter: str
    width: int
    wanted: list[str]
    is_trimmed: bool

    def is_row(self, line: str) -> bool:
        return line.count(self.delimiter) >= self.width - 1 and not line.count('"') % 2


def read_text(name: str, file: IO[bytes], layout: Layout, options: Options) -> Table:
    encoding = options.encoding or encoding_of(file.read(BLOCK_BYTES) + file.readline(limits.MAX_LINE_BYTES))
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, "strict" if options.encoding else "replace")
    lines = [line.strip("\n\ufeff") for line in islice(iter(lambda: _line(name, text), ""), HEADER_SEARCH_ROWS + 200)]
    if (head := "\n".join(lines)[:4096]).count("\0") > 2 + len(head) // 400:  # a stray NUL happens in real files
        raise FileError(f"{name} is not text, DBF, DBC, Parquet or Excel, packed or not. If text, pass --encoding.")
    if re.match(r"\s*(<!doctype|<html|<\?xml|<head|<body)", head, re.IGNORECASE):
        raise FileError(f"{name} is a web page, not data. Download the file itself.")
    # A lone quote ends the quoted line break that one publisher writes in place of its first column's name.
    starts = [re.sub(r'^"(?=\s*[,;])', "", line) for line in lines[:HEADER_SEARCH_ROWS]]
    header = layout.locate(name, [_split(line, mark) for line in starts for mark in DELIMITERS])
    number, mark = header.row // len(DELIMITERS), DELIMITERS[header.row % len(DELIMITERS)]
    has_footer, width = layout.has_footer(header.names), len(header.names)
    rows = [(k, cells) for k in range(number + 1, len(lines)) if "".join(cells := _split(lines[k], mark)).strip()]
    body = rows.pop(0)[0] + 1 if rows and is_tag_row(rows[0][1]) else number + 1
    # Some writers end every row with a delimiter, and some drop a row's empty last cells.
    sizes = [len(cells) for _, cells in rows]
    if len(set(sizes)) == 1 and not any(any(cells[width:]) for _, cells in rows):
        width = max(width, sizes[0])
    is_trimmed = sum(size < width for size in sizes) > max(0.2 * len(rows), 1) and all(row[-1] for _, row in rows)
    dialect = _Dialect(mark, width, [str(k) for k in header.positions.values()], is_trimmed and not has_footer)
    text.seek(0)
    list(islice(text, body))
    pieces = _pieces(name, text, dialect, body + 1, has_footer)
    return assemble(name, header._replace(titles=lines[:number]), pieces, options)


def _line(name: str, text: IO[str]) -> str:
    line = text.readline(limits.MAX_LINE_BYTES + 1)
    limits.require(name, len(line), limits.MAX_LINE_BYTES, "bytes in a line", "Is it a table")
    return line


def _pieces(name: str, text: IO[str], dialect: _Dialect, line: int, has_footer: bool) -> Iterator[Piece]:
    running, size, is_cut = deque(), 0, False  # type: ignore[var-annotated]
    with ThreadPoolExecutor(THREADS) as pool:
        while True:
            parts = [text.read(BLOCK_BYTES), _line(name, text)]
            while parts[-1] and len(parts) < MAX_LINES_IN_A_ROW and (len(parts) < 3 or not dialect.is_row(parts[-1])):
                parts.append(_line(name, text))  # so that the block ends with a row, and not inside one
            if not (block := "".join(parts).encode().rstrip(b"\x1a")):
                break
            is_cut = not block.endswith(b"\n")
            count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) + is_cut
            running.append(pool.submit(_piece, name, block + b"\n" * is_cut, dialect, line, count))
            limits.require_size(name, size := size + len(block), line := line + count)
            if len(running) > THREADS:
                yield running.popleft().result()
        last = [future.result() for future in running]
    if is_cut and not has_footer and any(at == line - 1 and "more" not in why for at, why in last[-1].ragged):
        raise FileError(
            f"{name}, line {line - 1:,}: the file ends in the middle of a row, so it looks truncated. "
            "Get the whole file or, if that line is a footnote, remove it."
        )
    yield from last


def _piece(name: str, block: bytes, dialect: _Dialect, first: int, count: int) -> Piece:
    if b'"' in block:
        block = block.replace(f'{dialect.delimiter} "'.encode(), f'{dialect.delimiter}"'.encode())
    unclosed: list[int] = []
    table, misfits = _parsed(block, dialect)
    if misfits or len(table) != count:
        block, unclosed = _a_row_a_line(block, dialect)
        table, misfits = _parsed(block, dialect)
    if len(table) + len(misfits) != count:
        raise FileError(f"{name} has quotes that do not pair up, after line {first:,}. Save it again as CSV.")
    nothing, ragged = f'{SPACES}"{dialect.delimiter}', [(first + k, "a quote is never closed") for k in unclosed]
    for row in (row for row in misfits if row.text.strip(nothing)):
        than = f"{'more' if row.actual_columns > dialect.width else 'fewer'} than the header's {dialect.width}"
        ragged.append((first + row.number - 1, f"the row has {row.actual_columns} fields, {than}"))
    lines = np.delete(np.arange(first, first + count, dtype=np.int32), [row.number - 1 for row in misfits])
    piece = Piece(lines, [Cells.of(table[key].combine_chunks()) for key in dialect.wanted], sorted(ragged))
    if (is_empty := piece.blank_rows()).any():
        texts = block.decode().split("\n")
        is_empty[is_empty] = [not texts[line - first].strip(nothing) for line in lines[is_empty]]
    return piece.without(is_empty)


def _parsed(block: bytes, dialect: _Dialect) -> tuple[pa.Table, list[pyarrow.csv.InvalidRow]]:
    def skip(row: pyarrow.csv.InvalidRow) -> str:
        misfits.append(row)
        return "skip"

    misfits: list[pyarrow.csv.InvalidRow] = []
    names, kinds = list(map(str, range(dialect.width))), dict.fromkeys(dialect.wanted, "string")
    table = pyarrow.csv.read_csv(
        pa.BufferReader(block),
        pyarrow.csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names),
        pyarrow.csv.ParseOptions(delimiter=dialect.delimiter, ignore_empty_lines=False, invalid_row_handler=skip),
        pyarrow.csv.ConvertOptions(include_columns=list(kinds), column_types=kinds, check_utf8=False),
    )
    return table, misfits


def _a_row_a_line(block: bytes, dialect: _Dialect) -> tuple[bytes, list[int]]:
    """As many lines, each a row or empty, and those that were emptied: left alone, a stray quote swallows the rest."""
    lines, unclosed, mark = block.decode().split("\n"), [], dialect.delimiter
    for k, line in enumerate(lines):
        lines[k] = line = _unwrapped(line, mark)
        if line.count('"') % 2 and _split(line, mark)[-1].endswith("\n"):
            reader, cells = csv.reader(lines[k : k + MAX_LINES_IN_A_ROW], delimiter=mark, strict=True), []
            with suppress(csv.Error):
                cells = next(reader)
            own = lines[k : k + reader.line_num]
            is_one = len(cells) == dialect.width and not any(map(dialect.is_row, own[1:]))
            lines[k : k + (len(own) if is_one else 1)] = [" ".join(own), *[""] * (len(own) - 1)] if is_one else [""]
            unclosed += [] if is_one else [k]
        elif dialect.is_trimmed and line:
            lines[k] += mark * (dialect.width - len(_split(line, mark)))
    return "\n".join(lines).encode(), unclosed
