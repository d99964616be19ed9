"""Towns that a file gives by name, or as its columns. Over 200 names belong to several, so a name needs its state."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.errors import FileError
from ...core.regions import STATES
from ...core.series import Ints
from ..built_in import every_town
from ..counting import towns
from ..counting.people import SAYS_TOWN
from ..reading import limits
from ..reading.table import Column, Table, fold, words
from . import labels
from .layouts import COUNTS, DATES, PLACE, REGIONS, STATE_NEARBY, mapping

MIN_MATCHED = 0.8
"""A column that is not called a town's holds towns if this share of its names are. Districts often have such names."""
MIN_SEATS = 5
"""With so many towns, and no two in one health region, the names may be those of regions, after their seats."""
_SAYS_OTHER = re.compile(r"regional|saude|health|macro|bairro|distri|(^|nome)(drs|gve|crs|[gnsu]rs|geres|ads|cir)")
_WITH_STATE = re.compile(r"(.*?\S)\s*(?:[/,(]|\s-|-(?=[A-Z]{2}$))\s*([A-Za-z]{2})\)?")


def in_rows(table: Table) -> Table:
    """A table with a column for each place, as one with a row for each."""
    if not (places := [column for name, column in table.columns.items() if name.startswith(PLACE)]):
        return table
    usual = "deaths" if re.search(r"^(?!.*\bcas[oe]s).*\b(obitos|mortes|deaths)\b", words(table.name)) else "cases"
    measure = next((name for name, _ in mapping(table.options) if name in COUNTS), usual)
    rows, titles = np.tile(np.arange(len(table.lines)), len(places)), [column.title for column in places]
    columns = {name: own.of_rows(rows) for name, own in table.columns.items() if not name.startswith(PLACE)}
    columns["region"] = Column("region", np.arange(len(places)).repeat(len(table.lines)), titles, "town")
    columns[measure] = replace(Column.stacked(measure, places), title="*")
    kept = ~table.having(DATES)[0].map(labels.is_total, bool)[rows]
    return replace(table, lines=table.lines[rows], kept=kept, columns=columns, rows_read=table.rows_read * len(places))


def as_codes(table: Table, is_list: bool) -> Table:
    """With ids in place of the names in `region`, where it holds towns and their states are known."""
    if "state" in dict(table.options.columns):
        states = table[REGIONS[-1]]
        table = _with_column(table, replace(states, values=[towns.state_named(text) or "" for text in states.values]))
    if "region" not in table or table.options.regions == "names":
        return table
    labels.require_few(table, region := table["region"], limits.MAX_REGIONS, 0)
    texts = [re.sub(r"^([0-9]{6,7})[ -]+[^\W\d].*", r"\1", text) for text in region.values]
    names = list(filter(labels.is_name, texts))
    if all(map(towns.state_named, names)) and not all(map(towns.namesakes, names)):
        texts = [str(towns.state_named(text)) if text in names else text for text in texts]
    table = _with_column(table, region := replace(region, values=texts))
    if not any(map(labels.is_name, texts)):
        return table
    # In a list, a column that nobody named may be the state of notification.
    pairs, index = _pairs(table, table.having(REGIONS[1:] if is_list else (STATE_NEARBY, *REGIONS[1:])))
    named = pairs[pairs.name.map(labels.is_name)]
    placed, header = named[named.state != ""], fold(region.title)
    ids = pd.Series([towns.named(*pair) for pair in zip(placed.name, placed.state, strict=True)], placed.index, object)
    is_said = SAYS_TOWN.search(header) or table.options.regions == "towns"
    are_towns = ids.notna().any() if is_said else ids.notna().mean() >= MIN_MATCHED and not _SAYS_OTHER.search(header)
    if are_towns and 2 * len(placed) > len(named):
        seats = pd.Series([every_town()[key].health_region for key in set(ids.dropna())])
        if not is_said and len(seats) >= MIN_SEATS and seats.is_unique:
            raise FileError(
                f"{table.name} may name towns, or regions after their seats. Pass --regions towns or names."
            )
        return _rewritten(table, pairs, index, ids.reindex(named.index))
    is_shared = placed.name.duplicated(keep=False).reindex(pairs.index, fill_value=False)
    if is_shared.any():  # such as a district called Centro in two states
        values = pairs.name.where(~is_shared, pairs.name + " (" + pairs.state.str[3:] + ")").tolist()
        return _with_column(table, replace(region, packed=index, values=values))
    if not _SAYS_OTHER.search(header):
        _require_states(table, named.name.tolist(), is_list)
    return table


def _pairs(table: Table, state_columns: list[Column]) -> tuple[pd.DataFrame, Ints]:
    """The distinct names and state ids, and each row's index into them. A state may follow the name in its cell."""
    states, state = [towns.state_named(labels.stated_region(table) or "") or ""], np.zeros(len(table.lines), np.int64)
    for column in state_columns:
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


def _with_column(table: Table, column: Column) -> Table:
    return replace(table, columns=table.columns | {column.name: column})


def _rewritten(table: Table, pairs: pd.DataFrame, index: Ints, ids: pd.Series) -> Table:
    """A name that is neither a town's nor its state's is unplaced. `ids` has a row for each pair with a name."""
    found = ids.fillna(pairs.state[pairs.name.map(towns.state_named) == pairs.state]).dropna()
    is_lost = pairs.index.isin(ids.index.difference(found.index))
    why = "which is no municipality of the row's state, so it counts further up only"
    table.note("town_names", is_lost[index], table["region"], why)
    values = [found.get(k, f"unknown {k}" if is_lost[k] else name) for k, name in enumerate(pairs.name)]
    table = _with_column(table, replace(table["region"], packed=index, values=values))
    table.columns.pop(REGIONS[-1], None)
    return _with_column(table, Column(REGIONS[1], index, [key or "" for key in pairs.state]))


def _require_states(table: Table, names: list[str], is_list: bool) -> None:
    """Without states, towns are regions of their names. That is refused where a list may join two."""
    matches = [found for name in names if (found := towns.namesakes(name))]
    if not matches or len(matches) < MIN_MATCHED * len(names):
        return
    states = set.intersection(*({key[:5] for key in found} for found in matches))
    theirs = table[STATE_NEARBY].title if STATE_NEARBY in table else "COLUMN"
    advice = f"Pass --column state={theirs} or, if all are in one state, --region {min(states, default='and its id')}"
    may_merge = not states and any(len(found) > 1 for found in matches)
    if STATE_NEARBY in table:
        may_merge = _pairs(table, [table[STATE_NEARBY]])[0].query("state != ''").name.duplicated().any()
    if is_list and may_merge:
        raise FileError(f"{table.name} gives towns by name, and several towns have one of those names. {advice}.")
    table.warn("town_names", f"seems to give towns by name. With no state, they get no map. {advice}", len(matches))
