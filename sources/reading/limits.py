"""Bounds on what is read, each well above any real file. Past one, the file is refused before memory runs out."""

from ...core.errors import FileError

MAX_UNPACKED_BYTES = 8 * 2**30
MAX_WORKBOOK_BYTES = 2**30
MAX_WHOLE_BYTES = 2**28
MAX_WORKBOOK_CELLS = 50_000_000
MAX_LINE_BYTES = 2**20
MAX_LINES = 30_000_000
MAX_COUNT_ROWS = 10_000_000
MAX_COLUMNS = MAX_REGIONS = 20_000
MAX_DISEASES = MAX_AGE_BANDS = MAX_MEMBERS = 200
MAX_RAGGED_ROWS = 200_000
MAX_SPAN_DAYS = 40 * 366
MAX_COUNT = 10**12


def require(name: str, size: int, limit: int, what: str, remedy: str = "Split it") -> None:
    if size > limit:
        raise FileError(f"{name} has over {limit:,} {what}, which is the limit. {remedy}.")


def require_size(name: str, size: int, rows: int = 0) -> None:
    require(name, size, MAX_UNPACKED_BYTES, "bytes unpacked")
    require(name, rows, MAX_LINES, "lines")
