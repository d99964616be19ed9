"""Parquet, JSON, Excel and data frames, whose typed cells are turned into text so that one set of rules reads all."""

import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow.parquet
from python_calamine import CalamineWorkbook

from ...core.errors import FileError
from . import limits
from .pieces import Cells, Piece, assemble
from .table import HEADER_SEARCH_ROWS, Layout, Options, Table, WrongLayout, is_tag_row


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
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def read_parquet(name: str, files: Iterable[IO[bytes] | Path], layout: Layout, options: Options) -> Table:
    """One file, or the pieces of a folder. Rows are numbered as the lines of the same table saved as text."""
    every = map(pyarrow.parquet.ParquetFile, files)
    parquets = (parquet for parquet in every if parquet.schema_arrow.names)  # PySUS may end on an empty piece
    if (first := next(parquets, None)) is None:
        raise FileError(f"{name} is empty.")
    header = layout.locate(name, [first.schema_arrow.names])
    wanted = [first.schema_arrow.names[position] for position in header.positions.values()]

    def pieces() -> Iterator[Piece]:
        size, line = 0, 2
        for parquet in chain([first], parquets):
            size += sum(parquet.metadata.row_group(k).total_byte_size for k in range(parquet.num_row_groups))
            limits.require_size(name, size, line + parquet.metadata.num_rows)
            if lacking := set(wanted) - set(parquet.schema_arrow.names):
                raise FileError(f"Some pieces of {name} lack the column {min(lacking)}. Keep one table in a folder.")
            for batch in parquet.iter_batches(2**18, columns=list(dict.fromkeys(wanted))):
                arrays = (
                    own.dictionary_decode() if hasattr(own, "dictionary") else own for own in map(batch.column, wanted)
                )
                columns = [Cells.of(array, as_text) for array in arrays]
                piece = Piece(np.arange(line, line := line + len(batch), dtype=np.int32), columns)
                is_empty = piece.blank_rows()
                is_empty[0] |= is_tag_row([values[codes[0]].as_py() for codes, values in columns])
                yield piece.without(is_empty)

    return assemble(name, header, pieces(), options)


def read_frame(frame: pd.DataFrame, layout: Layout, options: Options) -> Table:
    """An index with a name counts as a column. Rows are numbered as the lines of the same table saved as text."""
    frame = frame.reset_index(allow_duplicates=True) if set(frame.index.names) - {None, *frame.columns} else frame
    header = layout.locate("The data frame", [list(map(as_text, frame.columns))])
    coded = (frame.iloc[:, position].factorize() for position in header.positions.values())
    columns = [Cells(codes + 1, pyarrow.array(["", *map(as_text, values)])) for codes, values in coded]
    piece = Piece(np.arange(2, len(frame) + 2, dtype=np.int32), columns)
    return assemble("The data frame", header, [piece.without(piece.blank_rows())], options)


def read_json(name: str, text: bytes, layout: Layout, options: Options) -> Table:
    """Rows are numbered as the lines of the same table saved as text."""
    assert layout.from_json is not None
    try:
        names, *rows = layout.from_json(json.loads(text))
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError):
        raise FileError(f"{name} is truncated, or not the JSON that this source gives.") from None
    header = layout.locate(name, [names])
    return assemble(name, header, [Piece.of(list(enumerate(rows, 2)), header)], options)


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
            header = layout.locate(label, head)
        except WrongLayout as refusal:
            refusals.append(refusal)
            continue
        body = [
            (number, row)
            for number, row in islice(enumerate(chain(head, rows), 1), header.row + 1, None)
            if any(cell.strip() for cell in row) and not (number <= header.row + 3 and is_tag_row(row))
        ]
        tables.append(assemble(label, header, [Piece.of(body, header)], options))
    if not tables:
        raise refusals[0] if refusals else FileError(f"{name} is empty.")
    return tables


def _check_size(name: str, file: IO[bytes]) -> None:
    """A sheet is loaded as one rectangle, so a lone far-off cell can cost as much as a full sheet."""
    with zipfile.ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.require(name, size, limits.MAX_WORKBOOK_BYTES, "bytes unpacked", "Save it as CSV")
        for member in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            width = height = 0
            with archive.open(member) as sheet:
                while chunk := sheet.read(2**22):
                    for letters in set(re.findall(rb'r="([A-Z]{1,3})[0-9]', chunk)):
                        width = max(width, sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1])))
                    height = max([height, *map(int, re.findall(rb'row r="([0-9]{1,9})"', chunk))])
            limits.require(name, width * height, limits.MAX_WORKBOOK_CELLS, "cells in a sheet", "Save it as CSV")
