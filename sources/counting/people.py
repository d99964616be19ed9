"""What the Ministry's case lists say of a person: where they live, and where they were notified."""

from collections.abc import Sequence

import numpy as np

from ...core.regions import BRAZIL, Gazetteer, brazilian, from_ibge
from ...core.series import Bools, Ints
from ..reading.numbers import code
from ..reading.table import Table, is_missing
from .towns import state_named


def residences(table: Table, columns: Sequence[str]) -> tuple[list[str], Ints]:
    """The ids, and each row's index into them: its finest place, from columns that run from coarse to fine."""
    ids, place = [BRAZIL], np.zeros(len(table.lines), np.int32)
    for column in (table[name] for name in columns if name in table):
        codes = [code(text) for text in column.values]
        towns = [table.context.gazetteer.place(number) for number in codes]
        found = [town or state_named(text) for text, town in zip(column.values, towns, strict=True)]
        is_known = column.by_row(np.array([key is not None for key in found]))
        is_no_town = np.array([town != from_ibge(number) for town, number in zip(towns, codes, strict=True)])
        is_odd = (~is_known & ~column.map(is_missing, bool)) | column.by_row(is_no_town)
        table.note("unplaced", is_odd, column, "which is no place in Brazil, so the case counts further up only")
        place = np.where(is_known, len(ids) + column.codes, place)
        ids += [key or BRAZIL for key in found]
    return ids, place


def notified_at_home(table: Table, name: str, ids: Sequence[str], place: Ints) -> Bools | None:
    """By row, whether the town in that column is the one of residence. None if the file lacks the column."""
    if name not in table:
        return None
    numbers = {key: k for k, key in enumerate(ids) if key.count("-") == 2}
    lives_in = np.array([numbers.get(key, -1) for key in ids], np.int32)[place]
    return np.asarray(table[name].map(lambda text: numbers.get(from_ibge(code(text)) or "", -2), np.int32) == lives_in)


def place_named(text: str, gazetteer: Gazetteer) -> str | None:
    """Brazil, a state or a town, by its id or IBGE code."""
    region = brazilian(text.upper())
    if region and not region.level.startswith("health"):
        return region.region_id
    return gazetteer.place(code(text)) or state_named(text)
