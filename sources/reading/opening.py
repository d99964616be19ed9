"""From a path to tables. A file's kind is told by its first bytes, never by its name."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, cast

import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError

from ...core.errors import FileError
from ...core.files import pieces_of
from . import dbf, limits
from .table import Layout, Options, Table, WrongLayout
from .text import read_text
from .typed import read_frame, read_json, read_parquet, read_workbook

CHUNK_BYTES = 2**20
MAX_NESTING = 3
_UNPACKERS = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open, b"BZh": bz2.open}
_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException, CalamineError)
_DATA_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".xls", ".dbf", ".dbc", ".gz", ".xz", ".bz2", ".zip")


def read_tables(path: Path | pd.DataFrame, layout: Layout, options: Options) -> list[Table]:
    """One table per file, Parquet folder, archive member or sheet. Raises `FileError` with the file and the cause."""
    if not isinstance(path, Path):
        return [read_frame(path, layout, options)]
    try:
        if path.is_dir():
            return [read_parquet(path.name, pieces_of(path), layout, options)]
        with path.open("rb") as file:
            limits.require_size(path.name, path.stat().st_size)
            return _read(path.name, file, layout, options, 0)
    except (*_DAMAGE, UnicodeError) as error:
        if isinstance(error, UnicodeError) and options.encoding:
            raise FileError(f"{path.name} is not in the encoding {options.encoding} ({error}).") from None
        raise FileError(f"{path.name} is truncated or damaged ({error}). Get the file again.") from None
    except OSError as error:
        raise FileError(f"{path} cannot be read: {error.strerror or error}.") from None


def _chunks(name: str, file: IO[bytes]) -> Iterator[bytes]:
    while chunk := file.read(CHUNK_BYTES):
        limits.require_size(name, file.tell())
        yield chunk


def _whole(name: str, file: IO[bytes]) -> bytes:
    content = file.read(limits.MAX_WHOLE_BYTES + 1)
    limits.require(name, len(content), limits.MAX_WHOLE_BYTES, "bytes", "Save it as CSV")
    return content


def _read(name: str, file: IO[bytes], layout: Layout, options: Options, depth: int) -> list[Table]:
    limits.require(name, depth, MAX_NESTING, "layers of packing", "Unpack it")
    head = file.read(CHUNK_BYTES)
    file.seek(0)
    for magic, unpack in _UNPACKERS.items():
        if head.startswith(magic):
            with unpack(file) as inner:  # type: ignore[operator]
                return _read(name, cast(IO[bytes], inner), layout, options, depth + 1)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        try:
            return read_workbook(name, io.BytesIO(_whole(name, file)), layout, options)
        except CalamineError:
            raise FileError(f"{name} is a damaged or password-protected Excel file. Save it as xlsx or CSV.") from None
    if dbf.is_dbf(head):
        if dbf.is_dbc(head):
            return [dbf.read_dbc(name, head, _chunks(name, file), layout, options)]
        return [dbf.read_dbf(name, file, layout, options)]
    if layout.from_json and re.match(rb"(\xef\xbb\xbf)?\s*[\[{]", head):
        return [read_json(name, _whole(name, file), layout, options)]
    if not head.startswith((b"PK\x03\x04", b"PK\x05\x06", b"PAR1")):
        return [read_text(name, file, layout, options)]
    with tempfile.TemporaryFile() as spooled:
        if depth:  # these formats jump about, which is slow inside a compressed stream
            spooled.writelines(_chunks(name, file))
            file = spooled
        if head.startswith(b"PAR1"):
            return [read_parquet(name, [file], layout, options)]
        return _read_archive(name, file, layout, options, depth)


def _read_archive(name: str, file: IO[bytes], layout: Layout, options: Options, depth: int) -> list[Table]:
    with zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return read_workbook(name, file, layout, options)
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir()
            and not any(part.startswith((".", "__MACOSX")) for part in member.filename.split("/"))
        ]
        limits.require_size(name, sum(member.file_size for member in members))
        folders: dict[str, list[zipfile.ZipInfo]] = {}
        for member in members:
            if (folder := PurePosixPath(member.filename).parent).suffix.lower() == ".parquet":
                folders.setdefault(str(folder), []).append(member)
        members = [member for member in members if str(PurePosixPath(member.filename).parent) not in folders]
        limits.require(name, len(members), limits.MAX_MEMBERS, "files")
        tables = []
        for folder_name, own in folders.items():
            pieces = (archive.open(piece) for piece in own if piece.filename.lower().endswith(".parquet"))
            tables.append(read_parquet(f"{name} [{PurePosixPath(folder_name).name}]", pieces, layout, options))
        for member in members:
            label = f"{name} [{PurePosixPath(member.filename).name}]"
            is_data = len(members) + len(folders) == 1 or member.filename.lower().endswith(_DATA_SUFFIXES)
            if not is_data and not member.filename.lower().endswith(".txt"):
                continue
            try:
                with archive.open(member) as inner:
                    tables += _read(label, inner, layout, options, depth + 1)
            except (RuntimeError, NotImplementedError) as error:
                raise FileError(f"{label} cannot be unpacked ({error}). Unpack it yourself.") from None
            except WrongLayout:
                if is_data:  # a .txt beside the data may be its read-me
                    raise
        if not tables:
            raise FileError(f"{name} holds no data file.")
        return tables
