"""Parquet, JSON and Excel files, whose typed cells are turned into text so that one set of rules reads every format."""

import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from python_calamine import CalamineWorkbook

from ...core.errors import FileError
from . import limits
from .pieces import Cells, Piece, assemble
from .table import HEADER_SEARCH_ROWS, Layout, Options, Table, WrongLayout, decode, is_tag_row


def as_text(value: object) -> str:
    """`5`, `5.0` and `"5"` are one code. A timestamp gives its own date, in no other time zone."""
    if isinstance(value, float | Decimal):
        if value != value:
            return ""
        # An exponent keeps the fraction 1.234 from being read as a grouped thousand.
        return str(int(value)) if float(value).is_integer() else f"{float(value):.15g}e0"
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, bytes):
        return decode(value)
    return "" if value is None else str(value)


def read_parquet(name: str, files: Iterable[IO[bytes]], layout: Layout, options: Options) -> Table:
    """One file, or the pieces of a folder. Rows are numbered as the lines of the same table saved as text."""
    every = map(pyarrow.parquet.ParquetFile, files)
    parquets = (parquet for parquet in every if parquet.schema_arrow.names)  # PySUS may end on an empty piece
    if (first := next(parquets, None)) is None:
        raise FileError(f"{name} is empty.")
    header = first.schema_arrow.names
    positions = layout.locate(name, [header])[1]
    wanted = [header[position] for position in positions.values()]

    def batches() -> Iterator[pa.RecordBatch]:
        size = rows = 0
        for parquet in chain([first], parquets):
            size += sum(parquet.metadata.row_group(k).total_byte_size for k in range(parquet.num_row_groups))
            if size > limits.MAX_UNPACKED_BYTES:
                raise FileError(f"{name} unpacks to over {limits.MAX_UNPACKED_BYTES // 2**30} GiB, which is the limit.")
            if (rows := rows + parquet.metadata.num_rows) > limits.MAX_LINES:
                raise FileError(f"{name} has over {limits.MAX_LINES:,} rows, which is the limit. Split it.")
            if lacking := set(wanted) - set(parquet.schema_arrow.names):
                raise FileError(f"Some pieces of {name} lack the column {min(lacking)}. Keep one table in a folder.")
            yield from parquet.iter_batches(2**18, columns=list(dict.fromkeys(wanted)))

    def pieces() -> Iterator[Piece]:
        line = 2
        for batch in batches():
            columns = [_coded(batch.column(column)) for column in wanted]
            filled = np.any([codes != values.index(b"").as_py() for codes, values in columns], axis=0)
            filled[0] &= not is_tag_row([decode(values[codes[0]].as_py()) for codes, values in columns])
            lines = np.arange(line, line + len(batch), dtype=np.int32)
            yield Piece(lines[filled], [Cells(codes[filled], values) for codes, values in columns])
            line += len(batch)

    return assemble(name, list(positions), pieces(), options, [header])


def _coded(array: pa.Array) -> Cells:
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_null(array.type):
        array = array.cast(pa.string())
    coded = array.dictionary_encode(null_encoding="encode")
    codes, values = Cells.of([as_text(value).encode() for value in coded.dictionary.to_pylist()])
    return Cells(codes.astype(np.min_scalar_type(len(values)))[coded.indices.to_numpy()], values)


def read_json(name: str, text: bytes, layout: Layout, options: Options) -> Table:
    """Rows are numbered as the lines of the same table saved as text."""
    assert layout.from_json is not None
    try:
        header, *rows = layout.from_json(json.loads(text))
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError) as error:
        raise FileError(f"{name} is truncated, or not the JSON that this source gives ({error!r}).") from None
    positions = layout.locate(name, [header])[1]
    body = [(line, [row[position].encode() for position in positions.values()]) for line, row in enumerate(rows, 2)]
    return assemble(name, list(positions), [Piece.of(body, len(positions))], options, [header])


def read_workbook(name: str, file: IO[bytes], layout: Layout, options: Options) -> list[Table]:
    """Every sheet that has the source's header. Line numbers are the sheet's row numbers."""
    if zipfile.is_zipfile(file):  # the older format has at most 65,536 rows of 256 cells
        _check_size(name, file)
    file.seek(0)
    workbook = CalamineWorkbook.from_filelike(file)
    tables, refusals = [], []
    for title in workbook.sheet_names:
        label = f"{name} [{title}]" if len(workbook.sheet_names) > 1 else name
        sheet = workbook.get_sheet_by_name(title)
        if sheet.start is None:
            continue
        rows = ([as_text(cell) for cell in row] for row in sheet.iter_rows())
        head = list(islice(rows, HEADER_SEARCH_ROWS))
        try:
            index, positions = layout.locate(label, head)
        except WrongLayout as refusal:
            refusals.append(refusal)
            continue
        body = [
            (number, [row[position].encode() for position in positions.values()])
            for part, first in ((head[index + 1 :], index + 2), (rows, len(head) + 1))
            for number, row in enumerate(part, first)
            if any(cell.strip() for cell in row) and not (number <= index + 3 and is_tag_row(row))
        ]
        tables.append(assemble(label, list(positions), [Piece.of(body, len(positions))], options, head[: index + 1]))
    if not tables:
        raise refusals[0] if refusals else FileError(f"{name} is empty.")
    return tables


def _check_size(name: str, file: IO[bytes]) -> None:
    """A sheet is loaded as one rectangle, so a lone far-off cell can cost as much as a full sheet."""
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            raise FileError(f"{name} unpacks to over 1 GiB, which is the limit for a workbook. Save it as CSV.")
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                continue
            width = height = 0
            with archive.open(member) as sheet:
                while chunk := sheet.read(2**22):
                    for letters in set(re.findall(rb'r="([A-Z]{1,3})[0-9]', chunk)):
                        width = max(width, sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1])))
                    height = max([height, *map(int, re.findall(rb'row r="([0-9]{1,9})"', chunk))])
            if width * height > limits.MAX_WORKBOOK_CELLS:
                raise FileError(f"{name} has a sheet of over {limits.MAX_WORKBOOK_CELLS:,} cells. Save it as CSV.")
