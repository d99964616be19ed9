"""DBF files, which SINAN and SIVEP-Gripe export, and DBC, which is DATASUS's compressed DBF.

dbfread parses the header. The records have a fixed width, so only the wanted fields are cut out of them, a block at a
time: dbfread's own loop over every field of every record takes minutes on a national file.
"""

import re
import struct
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from functools import reduce
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
from dbfread.codepages import codepages
from dbfread.dbf import DBFField, DBFHeader

from ...core.errors import FileError
from . import limits
from .pieces import Cells, Piece, assemble
from .table import Layout, Options, Table
from .text import encoding_of
from .typed import as_text

BLOCK_BYTES = 2**24
_VERSIONS = frozenset(b"\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8b\xcb\xf5\xfb")
"""The first byte of dBase III to V and of FoxPro, with or without a file of memos."""
_FIELD_TYPES = frozenset(b"CDNFLMIBTYGPVQW0")
_DELETED = ord("*")
_DOS_CODE_PAGES = {mark: name for mark, (name, _) in codepages.items() if re.fullmatch("cp(437|850|860)", name)}
"""By the header's language mark. Many programs write Windows's mark, or none, whatever the text is in."""
_CHECKSUM_BYTES = 4
"""These follow a DBC's header. The packed stream then opens with two settings, which no record's text holds."""
_JULIAN_1970 = 2_440_588


class _Field(NamedTuple):
    name: str
    kind: str
    start: int
    width: int


def is_dbf(head: bytes) -> bool:
    """True of a DBC too, whose header is not packed."""
    if len(head) < DBFHeader.size + DBFField.size or head[0] not in _VERSIONS:
        return False
    first = DBFField.unpack(head[DBFHeader.size : DBFHeader.size + DBFField.size])
    return bool(b"\0" in head[: DBFHeader.size] and first.type[0] in _FIELD_TYPES)


def is_dbc(head: bytes) -> bool:
    settings = head[_header(head).headerlen + _CHECKSUM_BYTES :][:2]
    return len(settings) == 2 and settings[0] in (0, 1) and settings[1] in (4, 5, 6)


def _header(head: bytes) -> DBFHeader:
    return DBFHeader.unpack(head[: DBFHeader.size])


def read_dbc(name: str, head: bytes, chunks: Iterable[bytes], layout: Layout, options: Options) -> Table:
    """The library unpacks from file to file, so the DBF stands for a while in a folder that only this user can read."""
    try:
        import datasus_dbc
    except ImportError:
        raise FileError(
            f"{name} is a DBC file, which needs the package datasus-dbc. It comes with epiduck on Python 3.11 and "
            "3.12. On later ones, install Rust and then that package."
        ) from None
    header = _header(head)
    limits.require_size(name, header.numrecords * header.recordlen, header.numrecords)
    with tempfile.TemporaryDirectory() as folder:
        packed, plain = Path(folder, "packed"), Path(folder, "plain")
        with packed.open("wb") as copy:
            copy.writelines(chunks)
        try:
            datasus_dbc.decompress(str(packed), str(plain))
        except ValueError as error:
            raise FileError(f"{name} is truncated or damaged ({error}). Get the file again.") from None
        with plain.open("rb") as file:
            table = read_dbf(name, file, layout, options)
            file.seek(0)
            crc = reduce(lambda total, block: zlib.crc32(block, total), iter(lambda: file.read(BLOCK_BYTES), b""), 0)
            stated = int.from_bytes(head[header.headerlen :][:_CHECKSUM_BYTES], "little")
            if stated and stated != crc:  # no refusal, since the format has no published definition
                table.warn("damaged_file", "does not match its own checksum: get it again, in case it is damaged")
    return table


def read_dbf(name: str, file: IO[bytes], layout: Layout, options: Options) -> Table:
    """Rows are numbered as the lines of the same table saved as text. A record marked as deleted is no row."""
    header = _header(file.read(DBFHeader.size))
    limits.require_size(name, header.numrecords * header.recordlen, header.numrecords)
    fields = _fields(file.read(max(header.headerlen - DBFHeader.size, 0)))
    if not fields or fields[-1].start + fields[-1].width > header.recordlen:
        raise FileError(f"{name} is a damaged DBF file: its fields do not fit its records. Export it again.")
    found = layout.locate(name, [[field.name for field in fields]])
    wanted = [fields[position] for position in found.positions.values()]

    def pieces() -> Iterator[Piece]:
        encoding = options.encoding or _DOS_CODE_PAGES.get(header.language_driver)
        for first, records in _blocks(name, file, header):
            rows = np.flatnonzero(records[:, 0] != _DELETED)
            cuts = [np.ascontiguousarray(records[rows, own.start : own.start + own.width]) for own in wanted]
            encoding = encoding or encoding_of(b"\n".join(cut.tobytes() for cut in cuts))
            columns = [_cells(cut, own.kind, encoding) for cut, own in zip(cuts, wanted, strict=True)]
            yield Piece((rows + first + 2).astype(np.int32), columns)

    return assemble(name, found, pieces(), options)


def _fields(descriptions: bytes) -> list[_Field]:
    """Their list ends in a carriage return or, in some of DATASUS's files, a zero."""
    fields, start = [], 1
    for at in range(0, len(descriptions) - DBFField.size + 1, DBFField.size):
        if descriptions[at] in b"\r\0":
            break
        own = DBFField.unpack(descriptions[at : at + DBFField.size])
        kind = own.type.decode("latin-1")
        width = own.length + (256 * own.decimal_count if kind == "C" else 0)
        fields.append(_Field(own.name.split(b"\0")[0].decode("latin-1"), kind, start, width))
        start += width
    return fields


def _blocks(name: str, file: IO[bytes], header: DBFHeader) -> Iterator[tuple[int, np.ndarray]]:
    """The first record's number, and the bytes by record. The header's count of records must be the file's."""
    size, step = header.recordlen, max(BLOCK_BYTES // header.recordlen, 1)
    for first in range(0, header.numrecords, step):
        due = min(step, header.numrecords - first)
        if len(data := file.read(due * size)) < due * size:
            raise FileError(
                f"{name} has {first + len(data) // size:,} of its {header.numrecords:,} rows, so it is truncated. "
                "Get the whole file."
            )
        yield first, np.frombuffer(data, np.uint8).reshape(due, size)
    if len(rest := file.read(size + 1)) >= max(size, 2) and rest[:1] in b" *":
        raise FileError(f"{name} has more rows than the {header.numrecords:,} that it states. Export it again.")


def _cells(cut: np.ndarray, kind: str, encoding: str) -> Cells:
    """From one field's bytes by record."""
    raw = pa.Array.from_buffers(pa.binary(cut.shape[1]), len(cut), [None, pa.py_buffer(cut.ravel())])
    return Cells.of(raw, lambda value: _text(value, kind, encoding))


def _text(value: bytes, kind: str, encoding: str) -> str:
    if (kind, len(value)) in (("I", 4), ("B", 8)):  # FoxPro's binary numbers
        return as_text(struct.unpack("<i" if kind == "I" else "<d", value)[0])
    text = value.strip(b" \0")
    if (kind, len(value)) == ("T", 8):
        return str(np.datetime64(struct.unpack("<i", value[:4])[0] - _JULIAN_1970, "D")) if text else ""
    if kind in "NFD" and not text.strip(b"*0" if kind == "D" else b"*"):  # two ways to write a blank
        return ""
    is_fraction = kind in "NF" and re.fullmatch(rb"-?[0-9]*\.[0-9]+", text)  # here a point never marks thousands
    return as_text(float(text)) if is_fraction else text.decode(encoding, "replace")
