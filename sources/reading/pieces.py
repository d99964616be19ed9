"""The stretches of rows that a file is read in, and joining them into one table."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...core.errors import FileError
from ...core.series import Ints
from . import limits
from .table import THREADS, Column, Options, Rejection, Table, decode, is_garbled


class Cells(NamedTuple):
    """Part of a column, as codes into an Arrow array of bytes."""

    codes: Ints
    values: pa.Array

    @classmethod
    def of(cls, cells: Sequence[bytes]) -> "Cells":
        coded = pa.array(cells, pa.binary()).dictionary_encode()
        return cls(coded.indices.to_numpy(), coded.dictionary)

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        """The parts one after another, with each value once."""
        coded = pa.concat_arrays([part.values for part in parts]).dictionary_encode()
        renumbered = coded.indices.to_numpy().astype(np.min_scalar_type(len(coded.dictionary)))
        codes = np.empty(sum(len(part.codes) for part in parts), renumbered.dtype)
        row = value = 0
        for part in parts:
            renumbered[value:].take(part.codes, out=codes[row : row + len(part.codes)], mode="clip")
            row, value = row + len(part.codes), value + len(part.values)
        return cls(codes, coded.dictionary)


class Piece(NamedTuple):
    """Some consecutive rows, and the lines among them that could not be split into the header's columns."""

    lines: Ints
    columns: Sequence[Cells]
    ragged: Sequence[tuple[int, str]] = ()

    @classmethod
    def of(
        cls, rows: Sequence[tuple[int, Sequence[bytes]]], width: int, ragged: Sequence[tuple[int, str]] = ()
    ) -> "Piece":
        columns = [Cells.of([cells[k] for _, cells in rows]) for k in range(width)]
        return cls(np.array([line for line, _ in rows], np.int32), columns, ragged)

    def moved(self, by: int) -> "Piece":
        return Piece(self.lines + np.int32(by), self.columns, [(line + by, reason) for line, reason in self.ragged])

    def merged(self, other: "Piece") -> "Piece":
        """Both pieces' rows, in the order of their lines."""
        lines = np.concatenate([self.lines, other.lines])
        order = np.argsort(lines, kind="stable")
        joined = map(Cells.joined, zip(self.columns, other.columns, strict=True))
        columns = [Cells(codes[order], values) for codes, values in joined]
        return Piece(lines[order], columns, [*self.ragged, *other.ragged])


def assemble(
    name: str, names: Sequence[str], pieces: Iterable[Piece], options: Options, head: Sequence[Sequence[str]]
) -> Table:
    """`head` is the rows up to the header."""
    lines: list[Ints] = []
    parts: list[list[Cells]] = [[] for _ in names]
    ragged: list[Rejection] = []
    rows = 0
    for piece in pieces:
        lines.append(piece.lines)
        rows += len(piece.lines)
        for collected, cells in zip(parts, piece.columns, strict=True):
            collected.append(cells)
        ragged += [Rejection(name, line, reason) for line, reason in piece.ragged]
        if len(ragged) > limits.MAX_RAGGED_ROWS:
            raise FileError(f"{ragged[0]}. Over {limits.MAX_RAGGED_ROWS:,} rows are as broken.")
        if rows > limits.MAX_LINES:
            raise FileError(f"{name} has over {limits.MAX_LINES:,} rows, which is the limit. Split it.")
    if not rows:
        raise FileError(f"{ragged[0]}. No row is whole." if ragged else f"{name} has a header and no rows.")
    with ThreadPoolExecutor(THREADS) as pool:
        columns = {column.name: column for column in pool.map(_column, names, parts)}
    table = Table(name, np.concatenate(lines), columns, options, np.ones(rows, bool), rows + len(ragged), ragged)
    table.rows_rejected, table.header = len(ragged), head[-1]
    table.titles = [" ".join(cell for cell in row if cell).strip() for row in head[:-1]]
    return table


def _column(name: str, parts: list[Cells]) -> Column:
    codes, values = Cells.joined(parts)
    parts.clear()  # to free them before the next column is joined
    raw = values.to_pylist()
    texts = [decode(value).strip(" \t\r\n\xa0\u200b\ufeff") for value in raw]
    return Column(
        name, codes, texts, next((text for text, value in zip(texts, raw, strict=True) if is_garbled(value)), None)
    )
