"""The stretches of rows that a file is read in, and joining them into one table."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...core.errors import FileError
from ...core.series import Bools, Ints
from . import limits
from .table import THREADS, Column, Header, Options, Rejection, Table

SPACES = " \t\r\n\xa0\u200b\ufeff"


class Cells(NamedTuple):
    """Part of a column, as codes into an Arrow array of texts."""

    codes: Ints
    values: pa.Array

    @classmethod
    def of(cls, cells: pa.Array, as_text: Callable[[Any], str] | None = None) -> "Cells":
        """Each distinct value is turned into text once."""
        coded = cells.dictionary_encode(null_encoding="encode")
        values = pa.array(map(as_text, coded.dictionary.to_pylist()), pa.string()) if as_text else coded.dictionary
        return cls(coded.indices.to_numpy().astype(np.min_scalar_type(len(values))), values)


class Piece(NamedTuple):
    """Some consecutive rows, and the lines among them that could not be split into the header's columns."""

    lines: Ints
    columns: Sequence[Cells]
    ragged: Sequence[tuple[int, str]] = ()

    @classmethod
    def of(cls, rows: Sequence[tuple[int, Sequence[str]]], header: Header) -> "Piece":
        columns = [Cells.of(pa.array([row[k] for _, row in rows], pa.string())) for k in header.positions.values()]
        return cls(np.array([line for line, _ in rows], np.int32), columns)

    def blank_rows(self) -> Bools:
        is_blank = np.ones(len(self.lines), bool)
        for codes, values in self.columns:
            if is_blank.any():
                is_blank &= np.array([not text.strip(SPACES) for text in values.to_pylist()])[codes]
        return is_blank

    def without(self, rows: Bools) -> "Piece":
        return Piece(self.lines[~rows], [Cells(codes[~rows], values) for codes, values in self.columns], self.ragged)


def assemble(name: str, header: Header, pieces: Iterable[Piece], options: Options) -> Table:
    found, rows = [], 0
    ragged: list[Rejection] = []
    for piece in pieces:
        found.append(piece)
        limits.require_size(name, 0, rows := rows + len(piece.lines))
        ragged += [Rejection(name, line, reason) for line, reason in piece.ragged]
        if len(ragged) > limits.MAX_RAGGED_ROWS:
            raise FileError(f"{ragged[0]}. Over {limits.MAX_RAGGED_ROWS:,} rows are as broken.")
    if not rows:
        raise FileError(f"{ragged[0]}. No row is whole." if ragged else f"{name} has a header and no rows.")

    def column(k: int, ours: str) -> Column:
        parts = [piece.columns[k] for piece in found]
        renumbered, values = Cells.of(pa.concat_arrays([part.values for part in parts]))
        starts = np.cumsum([0, *(len(part.values) for part in parts)])
        codes = np.concatenate([renumbered[start:][part.codes] for start, part in zip(starts, parts, strict=False)])
        texts = [unicodedata.normalize("NFC", text.replace("\0", "")).strip(SPACES) for text in values.to_pylist()]
        return Column(ours, codes, texts, header.names[header.positions[ours]])

    with ThreadPoolExecutor(THREADS) as pool:
        columns = {own.name: own for own in pool.map(column, range(len(header.positions)), header.positions)}
    lines = np.concatenate([piece.lines for piece in found])
    table = Table(name, lines, columns, options, np.ones(rows, bool), rows + len(ragged), ragged, len(ragged))
    table.header, table.titles = header.names, header.titles
    return table
