"""What case lists say of a person: where they live, and where they were notified."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core.errors import FileError, UsageError
from ...core.regions import BRAZIL, brazilian, from_ibge, is_town
from ...core.series import Bools, Ints
from ..built_in.reference import reference
from ..reading.numbers import code
from ..reading.table import Table, fold, is_missing
from . import coverage
from .towns import state_named

SAYS_TOWN = re.compile(r"munic|cidade|(?<!ethni)city|town|^mun|m[u]?n(res|not)")


def residences(table: Table, columns: Sequence[str]) -> tuple[list[str], Ints]:
    """The ids, and each row's index into them: its finest place, from columns that run from coarse to fine."""
    ids, place = [BRAZIL], np.zeros(len(table.lines), np.int32)
    for column in table.having(columns):
        found = [table.context.place(code(text)) or state_named(text) for text in column.values]
        is_odd = [
            not (is_missing(text) or (key and from_ibge(code(text)) in (key, None)))
            for text, key in zip(column.values, found, strict=True)
        ]
        table.note("unplaced", column.by_row(is_odd), column, "which is no place in Brazil, so it counts further up")
        place = np.where(column.by_row([key is not None for key in found]), len(ids) + column.codes, place)
        ids += [key or BRAZIL for key in found]
    return ids, place


def notified_at_home(table: Table, name: str, ids: Sequence[str], place: Ints) -> Bools | None:
    """By row, whether the town in that column is the one of residence. None if the file lacks the column."""
    numbers = {key: k for k, key in enumerate(ids) if key.count("-") == 2}
    lives_in = np.array([numbers.get(key, -1) for key in ids], np.int32)[place]
    if not (table.options.region or (lives_in >= 0).any()):
        _require_owner(table, name, coverage.by_state(by_place(ids, place)))
    if name not in table:
        return None
    return np.asarray(table[name].map(lambda text: numbers.get(from_ibge(code(text)) or "", -2), np.int32) == lives_in)


def _require_owner(table: Table, name: str, states: Counter[str]) -> None:
    """A list whose only places are states is theirs. One with towns that were not read may be a city's."""
    if states and not coverage.is_national(states) and any(SAYS_TOWN.search(fold(cell)) for cell in table.header):
        ids = [from_ibge(code(text)) or "" for text in table[name].values] if name in table else []
        notifiers, state = by_place(ids, table[name].codes) if ids else Counter(), states.most_common(1)[0][0]
        if not coverage.spans_state(state, Counter({key: n for key, n in notifiers.items() if is_town(key)})):
            raise FileError(
                f"{table.name} gives no town of residence that can be read, so it may be a city's list. Name that "
                f"column as the Ministry does, or with --column region=COLUMN. For a state's, pass --region {state}."
            )


def by_place(ids: Sequence[str], place: Ints) -> Counter[str]:
    found: Counter[str] = Counter()
    for key, rows in zip(ids, np.bincount(place, minlength=len(ids)).tolist(), strict=True):
        found[key] += rows
    return +found


def stated_places(table: Table) -> tuple[str, ...]:
    """Whose list --region says that it is: Brazil's, a state's, a town's, or that of a health region's towns."""
    if not (text := table.options.region):
        return ()
    key = text.upper() if brazilian(text.upper()) else table.context.place(code(text)) or state_named(text)
    if not key:
        raise UsageError(f'--region is "{text}", which is neither Brazil nor a place in it.')
    return tuple(town for town, *regions in reference(True).members if key in regions) or (key,)
