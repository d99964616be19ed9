"""The source `csv`: a user's own files, in our layout, in a known publisher's, or with their columns mapped."""

from collections.abc import Iterable

from ...core.errors import FileError
from ..reading.table import Table
from ..release import Release
from . import cases, counts, filters, town_names
from .layouts import AnyLayout

LAYOUT = AnyLayout()


def read(tables: Iterable[Table]) -> list[Release]:
    found = [town_names.in_rows(filters.chosen(table)) for table in tables]
    lists = [table for table in found if cases.is_list(table)]
    if lists and len(lists) < len(found):
        raise FileError(f"{lists[0].name} has one row per case, and other files have counts. Give them separately.")
    return [cases.read(lists)] if lists else counts.read(found)
