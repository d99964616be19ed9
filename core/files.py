"""Files that appear whole or not at all."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import FileError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to. If the block succeeds, that file takes the place of `path` in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        yield draft
        sync(draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, "utf-8")


def sync(path: Path) -> None:
    """Force a file to disk, so that a power cut cannot leave its name on unwritten content."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def is_parquet_folder(path: Path) -> bool:
    """One table in many pieces, as PySUS and Spark write it."""
    return path.suffix.lower() == ".parquet" and path.is_dir()


def pieces_of(folder: Path) -> list[Path]:
    """The files of a Parquet folder. Any other folder is refused, since its files may be copies of each other."""
    if not is_parquet_folder(folder):
        raise FileError(
            f"{folder} is a folder. Name the files in it or, if they are one table, end its name in .parquet."
        )
    return sorted(path for path in folder.rglob("*.parquet") if path.is_file() and not path.name.startswith("."))


def checksum(path: Path, algorithm: str = "sha256") -> str:
    """A Parquet folder's is of its pieces' content, since their names are random."""
    if path.is_dir():
        pieces = sorted(checksum(piece, algorithm) for piece in pieces_of(path))
        return hashlib.new(algorithm, "".join(pieces).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, algorithm).hexdigest()


def digest(*parts: object) -> str:
    """A short fingerprint of some values' text."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
