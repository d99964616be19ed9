"""The text of a query, from an argument, a file or standard input."""

import codecs
import re
import sys
from contextlib import suppress
from pathlib import Path

from ..core.errors import UsageError

STDIN = "-"


def query_text(query: str | None, file: Path | None) -> str:
    """An argument that names a file is that file. With no argument, the query is piped in."""
    if query is not None and file is not None:
        raise UsageError("Give a query or --file, not both.")
    if query is not None and re.fullmatch(r"--?[a-zA-Z][\w-]*(=\S*)?", query):
        raise UsageError(f"No such option: {query}. See `epiduck sql --help`.")
    if query is not None and query != STDIN and not _names_a_file(query):
        return query
    name = str(file or query or STDIN)
    if name != STDIN:
        try:
            return _decoded(Path(name).read_bytes())
        except OSError as error:
            raise UsageError(f"{name} cannot be read: {error.strerror}.") from None
    if sys.stdin is None or (query is None and file is None and sys.stdin.isatty()):
        raise UsageError('Give a query, such as "from region_summary", or a file with one, or pipe one in.')
    return _decoded(sys.stdin.buffer.read()) if hasattr(sys.stdin, "buffer") else sys.stdin.read()


def _names_a_file(text: str) -> bool:
    with suppress(OSError, ValueError):  # a query may be too long for a path
        return bool(re.fullmatch(r"\S+\.sql", text, re.IGNORECASE)) or Path(text).is_file()
    return False


def _decoded(raw: bytes) -> str:
    """As Windows' editors save it too."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
