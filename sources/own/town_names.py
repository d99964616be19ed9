"""Towns that a file gives by name. Over 200 names belong to several towns, so a name needs its state."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.errors import FileError
from ...core.regions import STATES
from ...core.series import Ints
from ..counting import towns
from ..reading.table import Column, Note, Table, fold
from . import labels
from .layouts import REGIONS, STATE_NEARBY, their_name

MIN_MATCHED = 0.8
"""A column that is not called a town's holds towns if this share of its names are. Districts often have such names."""
_SAYS_TOWN = re.compile(r"munic|cidade|city|town|^mun|mn(resi|not)")
_SAYS_OTHER = re.compile(r"regional|saude|health|macro|bairro|distri")
_WITH_STATE = re.compile(r"(.*?\S)\s*(?:[/,(]|\s-|-(?=[A-Z]{2}$))\s*([A-Za-z]{2})\)?")


def as_codes(table: Table, is_list: bool) -> Table:
    """With ids in place of the names in `region`, where it holds towns and their states are known.

    In a table of counts a name is a region of its own, unless the user names a state column or two towns share it.
    """
    if "state" in dict(table.options.columns):
        states = table[REGIONS[-1]]
        table = _with_column(table, replace(states, values=[towns.state_named(text) or "" for text in states.values]))
    if "region" not in table or not any(map(labels.is_name, table["region"].values)):
        return table
    labels.require_legible(table, table["region"])
    pairs, index = _pairs(table, [name for name in REGIONS[1:] if name in table])
    named = pairs[pairs.name.map(labels.is_name)]
    placed = named[named.state != ""]
    ids = pd.Series([towns.named(*pair) for pair in zip(placed.name, placed.state, strict=True)], placed.index, object)
    header, are_shared = fold(their_name(table, "region")), _are_shared(placed)
    are_towns = 2 * len(placed) > len(named) and (
        (_SAYS_TOWN.search(header) and ids.notna().any())
        or (ids.notna().mean() >= MIN_MATCHED and not _SAYS_OTHER.search(header))
    )
    if are_towns and (is_list or are_shared or "state" in dict(table.options.columns)):
        return _rewritten(table, pairs, index, ids.reindex(named.index))
    if are_shared and any(name in table for name in REGIONS[1:]):  # such as a district called Centro in two states
        is_shared = placed.name.duplicated(keep=False).reindex(pairs.index, fill_value=False)
        values = pairs.name.where(~is_shared, pairs.name + " (" + pairs.state.str[3:] + ")").tolist()
        return _with_column(table, replace(table["region"], packed=index, values=values))
    _require_states(table, named.name.tolist(), is_list)
    return table


def _pairs(table: Table, state_columns: list[str]) -> tuple[pd.DataFrame, Ints]:
    """The distinct names and state ids, and each row's index into them. A state may follow the name in its cell."""
    stated = labels.stated_region(table) or ""
    states, state = [stated if towns.state_named(stated) else ""], np.zeros(len(table.lines), np.int64)
    for column in (table[name] for name in state_columns):
        own = [towns.state_named(text) or "" for text in column.values]
        state, states = np.where(column.by_row(np.array(own) != ""), len(states) + column.codes, state), states + own
    distinct, index = np.unique(table["region"].codes.astype(np.int64) * len(states) + state, return_inverse=True)
    rows = []
    for value, own_state in zip(*np.divmod(distinct, len(states)), strict=True):
        text = table["region"].values[value]
        match = _WITH_STATE.fullmatch(text) if labels.is_name(text) else None
        has_state = match and match[2].upper() in STATES
        rows.append((match[1], towns.state_named(match[2])) if match and has_state else (text, states[own_state]))
    pairs = pd.DataFrame(rows, columns=["name", "state"], dtype=object)
    same = pairs.groupby(["name", "state"], sort=False).ngroup().to_numpy()
    return pairs.drop_duplicates(ignore_index=True), same[index]


def _are_shared(placed: pd.DataFrame) -> bool:
    return bool(placed.name.duplicated().any())


def _with_column(table: Table, column: Column) -> Table:
    return replace(table, columns=table.columns | {column.name: column})


def _rewritten(table: Table, pairs: pd.DataFrame, index: Ints, ids: pd.Series) -> Table:
    """A name that is no town's is unplaced in its state. `ids` has a row for each pair that holds a name."""
    found = ids.dropna()
    is_lost = pairs.index.isin(ids.index.difference(found.index))
    why = "which is no municipality of the row's state, so it counts further up only"
    table.note("town_names", is_lost[index], table["region"], why)
    values = [found.get(k, f"unknown {k}" if is_lost[k] else name) for k, name in enumerate(pairs.name)]
    table = _with_column(table, replace(table["region"], packed=index, values=values))
    table.columns.pop(REGIONS[-1], None)
    table.town_names = {key: towns.every_town()[key].names[0] for key in found}
    return _with_column(table, Column(REGIONS[1], index, pairs.state.tolist(), is_private=table["region"].is_private))


def _require_states(table: Table, names: list[str], is_list: bool) -> None:
    """Without states, towns are regions of their names. That is refused where it may join two."""
    matches = [found for name in names if (found := towns.namesakes(name))]
    if not matches or len(matches) < MIN_MATCHED * len(names):
        return
    theirs = their_name(table, STATE_NEARBY) if STATE_NEARBY in table else "COLUMN"
    advice = f"Pass --column state={theirs} or, if all are in one state, --region and its id"
    if STATE_NEARBY in table:
        pairs = _pairs(table, [STATE_NEARBY])[0]
        may_merge = _are_shared(pairs[(pairs.state != "") & pairs.name.map(labels.is_name)])
    else:
        in_one_state = set.intersection(*({key[:5] for key in found} for found in matches))
        may_merge = is_list and not in_one_state and any(len(found) > 1 for found in matches)
    if may_merge:
        raise FileError(f"{table.name} gives towns by name, and several towns have one of those names. {advice}.")
    if is_list:
        example = f"{table.name} seems to give towns by name. With no state, they get no population or map. {advice}"
        table.notes.append(Note("town_names", len(matches), example))
