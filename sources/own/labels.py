"""The place of each row."""

import re

import numpy as np
import pandas as pd

from ...core.errors import FileError, UsageError
from ...core.regions import BRAZIL, STATES, WORLD, brazilian, from_ibge, full_ibge_code, health_id, is_town, state_id
from ...core.series import Ints
from ..built_in.reference import reference
from ..counting import places
from ..counting.aggregated import coded
from ..counting.places import PIECE, is_country, subdivision_name, town_or_piece
from ..counting.unplaced import UNKNOWN
from ..reading import limits
from ..reading.numbers import code
from ..reading.table import Column, Table, fold, is_missing
from .layouts import DATES, NO_PLACE, REGIONS

TOTAL = "\0total"
_TOTALS = {"total", "totalgeral", "totais", "grandtotal", "subtotal", "all", "todos", "todas", "sum", "soma"}
MIN_NAMES = 10
"""Fewer names than this, each in a row or two, may be a few districts' first cases."""
_SPREADSHEET_ERROR = re.compile(r"#([\w/]+[!?]|N/[AD])")


def is_name(text: str) -> bool:
    """Whether a region's text is none of a code, an id, a blank, a total and a word for no place."""
    is_code = not re.search(r"[^\W\d_]{3}|\w+ \w", text) or text == WORLD or _SPREADSHEET_ERROR.fullmatch(text.upper())
    return not (is_code or is_missing(text) or is_total(text) or NO_PLACE.match(fold(text)))


def is_total(text: str, is_among_towns: bool = True) -> bool:
    return fold(text) in _TOTALS or bool(is_among_towns and re.match(r"(?i)(sub-?)?total\b", text))


def require_few(table: Table, column: Column, limit: int, names: int) -> None:
    """Regions and diseases are stored by name. With a name for nearly every row, a column holds people or addresses."""
    limits.require(table.name, len(column.values), limit, f"values in {column.title}", "Is that the right column")
    has_dates = any(len(own.values) > 1 for own in table.having(DATES)) or table.options.line_list
    if names > max(MIN_NAMES, len(table.lines) / 2) and has_dates and table.options.regions != "names":
        what = f"most rows have a name of their own in {column.title}, as people do"
        raise FileError(f"{table.name}: {what}. If they are regions, pass --regions names.")


def stated_region(table: Table) -> str | None:
    """The place given with --region."""
    if not (text := table.options.region):
        return None
    found = ids_of(table, Column("--region", np.zeros(1, int), [text]), None)[0]
    if not found or found == TOTAL or PIECE in found:
        raise UsageError(f'--region is "{text}", which is no place.')
    return found


def regions(table: Table, codes: str | None) -> pd.Categorical:
    """Totals are passed over, since the parts are summed. A row of unknown place counts for the place above only."""
    ids, row_ids = [stated_region(table)], np.zeros(len(table.lines), int)
    for column in reversed(columns := table.having(REGIONS)):
        own = ids_of(table, column, codes)
        is_no_town = column.by_row([bool(re.search(f"{PIECE}[0-9]{{6,}}$", key or "")) for key in own])
        table.note("unplaced", is_no_town, column, "which is no municipality's code: it counts further up")
        coarser = row_ids
        row_ids = np.where(column.by_row([key is not None for key in own]), len(ids) + column.codes, row_ids)
        ids += own
        _keep_in_states(ids, row_ids, coarser)  # for the coarsest column, that is the state given with --region
    if "name" in table:  # wcota gives a state's unplaced cases the state's own code
        is_unplaced = table["name"].map(lambda text: bool(NO_PLACE.match(fold(text))), bool)
        row_ids, ids = row_ids + len(ids) * is_unplaced, ids + [k and f"{k[:5]}{PIECE}{k[5:]}?" for k in ids]
    used = {ids[k] for k in np.unique(row_ids[table.kept])}
    region = coded(settled(ids, used), row_ids)
    if columns:
        table.pass_over("total_rows", np.asarray(region == TOTAL), columns[0], "so the row is a sum of others")
        table.reject(region == "", columns[0], "which is not a region")
    return region


def _keep_in_states(ids: list[str | None], row_ids: Ints, coarser: Ints) -> None:
    """A row of unknown town stays in the state that a coarser column gives it. Changes `ids` and `row_ids`."""
    has_towns = any(is_town(key) for key in ids if key)
    pieces = [_as_piece(key) if key and has_towns else key for key in ids]
    is_adrift = np.array([bool(key and key.startswith(PIECE)) for key in pieces])
    is_state = np.array([bool(key and state_id(key[3:]) == key) for key in ids])
    rows = np.flatnonzero(is_adrift[row_ids] & is_state[coarser])
    pairs, index = np.unique(np.column_stack([coarser[rows], row_ids[rows]]), axis=0, return_inverse=True)
    row_ids[rows] = len(ids) + index
    ids += [f"{ids[state]}{pieces[piece]}" for state, piece in pairs]


def _as_piece(key: str) -> str:
    """Nines mean unknown. Other short numbers may be subtotals, and from four digits on they are health regions'."""
    if code(key) in (99, 999):
        return f"{PIECE}{key}"
    return f"{UNKNOWN}{key}" if 0 <= code(key) < 1000 else key


def town_codes(table: Table) -> Ints:
    """By row, its code if that is not its town's usual one. Brasília's many add up, and one twice is a duplicate."""

    def number(text: str) -> int:
        own = code(text[6:] if text.upper().startswith(f"{BRAZIL}-") else text)
        short = own // 10 if own >= 1_000_000 and full_ibge_code(own // 10) == own else own
        return short if is_town(key := from_ibge(own) or "") and key[6:12] != str(short) else 0

    return table["region"].map(number, np.uint64) if "region" in table else np.zeros(len(table.lines), np.uint64)


def doubtful(table: Table, region: pd.Categorical) -> set[str]:
    """What may be a total or an unknown town: a short number that is no health region's, or a state not given by id."""
    written = {text.upper() for column in table.having(REGIONS)[:1] for text in column.values}
    numbers = {key for key in region.categories if key.isdigit()}
    health = {own.region_id for own in reference(True).regions} if numbers else set()
    numbers = {key for key in numbers if health.isdisjoint(health_id(kind, int(key)) for kind in ("HR", "HM"))}
    return numbers | {key for key in region.categories if UNKNOWN in key or state_id(key[3:]) == key not in written}


def settled(ids: list[str | None], used: set[str | None]) -> list[str | None]:
    """With the ids filled in that depend on the file's other places."""
    others = {other for other in used if other and other != TOTAL and PIECE not in other}
    states = {other[:5] for other in others if other.startswith(f"{BRAZIL}-")}
    named = {other[:5] for other in used if other and other.startswith(f"{BRAZIL}-")}
    owner = min(states) if len(states) == len(named) == 1 and others != states else BRAZIL

    def settle(key: str) -> str:
        if key[5:] == f"{PIECE}0" and key[:5] not in states:  # alone, a state's code with zeros is the state
            return key[:5]
        return "Total" if key == TOTAL and not others else owner + key if key.startswith(PIECE) else key

    return [key and settle(key) for key in ids]


def ids_of(table: Table, column: Column, codes: str | None) -> list[str | None]:
    """For each of the column's values."""
    require_few(table, column, limits.MAX_REGIONS, sum(map(is_name, column.values[: limits.MAX_REGIONS])))
    if table.options.regions == "names":
        return [None if is_missing(text) else TOTAL if is_total(text, False) else text for text in column.values]
    if codes == "iso3":
        return [None if text == "NA" else places.from_iso3(text) or TOTAL for text in column.values]
    if codes == "fips" and _are_fips(table, column):
        return [places.from_fips(code(text)) or (None if is_missing(text) else text) for text in column.values]
    letters = {text.upper() for text in column.values if re.fullmatch(r"[A-Za-z]{2}", text)}
    are_states = codes == "states" or _letters_are_states(table, column, letters)
    # NA is Namibia among country codes, and R's blank among anything else.
    is_namibia = not are_states and (any(map(is_country, letters - {"NA"})) or set(column.values) <= {"NA", ""})
    numbers = [number for text in column.values if 0 <= (number := code(text)) < 100_000]
    has_state_numbers = all(from_ibge(number) for number in numbers if number or codes != "states")
    has_towns = _has_towns(table, column)
    ids: list[str | None] = []
    for text in column.values:
        upper, number = text.upper(), code(text)
        if _SPREADSHEET_ERROR.fullmatch(upper):
            ids.append(f"{PIECE}{text}" if has_towns else None)
        elif (is_missing(text) and not (text == "NA" and is_namibia)) or (number == 0 and codes == "states"):
            ids.append(None)
        elif is_total(text, has_towns) or NO_PLACE.match(fold(text)):
            ids.append(TOTAL if is_total(text) else f"{PIECE}{text}")
        elif upper in STATES and (are_states or not is_country(upper)):
            ids.append(state_id(upper))
        elif match := re.fullmatch(r"BR-([A-Z]{2})-([0-9]{6,7})", upper):
            found = town(int(match[2]), table)
            ids.append(found if found and found.startswith(f"{BRAZIL}-{match[1]}") else None)
        elif is_country(upper) or brazilian(upper) or subdivision_name(upper) or upper == WORLD == text:
            ids.append(upper)
        elif number >= 100_000:
            wrong = (
                f"{from_ibge(int(str(number)[:2])) or ''}{PIECE}{number}"  # unplaced, in the state that it starts with
            )
            ids.append(town(number, table) or (wrong if has_towns else None))
        elif number > 0 and from_ibge(number) and (has_state_numbers or has_towns):  # else 43 is one of many numbers
            ids.append(from_ibge(number))
        elif codes == "states":
            ids.append(BRAZIL if fold(text) in ("brasil", "brazil") else None)
        else:
            ids.append("".join(" " if letter < " " else letter for letter in text))
    is_brazils = any(key and key.startswith(f"{BRAZIL}-") for key in ids)  # elsewhere no place is above the unplaced
    return ids if is_brazils else [key.removeprefix(PIECE) if key else None for key in ids]


def _has_towns(table: Table, column: Column) -> bool:
    """Other countries' districts have codes of six digits too, and a few are by chance a town's of Brazil."""
    numbers = np.array([code(text) for text in column.values])
    is_long = (numbers >= 100_000) & (numbers % 1000 != 999) & (numbers % 10_000 != 0)
    is_real = np.array([is_town(table.context.place(number) or "") for number in numbers.tolist()])
    if is_real.sum() < (is_other := is_long & ~is_real).sum() and column.name != "--region":
        why = "and most of its codes are no municipality's in Brazil. To keep them as they are, pass --regions names"
        raise table.refusal(column.by_row(is_other), column, why)
    return bool(is_real.any())


def town(number: int, table: Table) -> str | None:
    found = town_or_piece(number, table.context)
    return f"{found}{PIECE}0" if found and found.count("-") == 1 and PIECE not in found else found


def _are_fips(table: Table, column: Column) -> bool:
    """The codes of the US states overlap those of Brazil's."""
    names = table["name"].values if "name" in table else []
    numbers = [number for text in column.values if 0 < (number := code(text)) < 100]
    return bool(numbers) and (
        "US" in column.values
        or not all(map(from_ibge, numbers))
        or any(subdivision_name(places.from_fips(number) or "") in names for number in numbers)
    )


def _letters_are_states(table: Table, column: Column, letters: set[str]) -> bool:
    if table.options.regions in ("states", "countries"):
        return table.options.regions == "states"
    either = {text for text in letters if text in STATES and is_country(text)}
    has_states = bool(letters & set(STATES) - either)
    has_countries = any(is_country(text) for text in letters - either - {BRAZIL, "NA"})
    if either and has_states == has_countries:
        why = "which is both a Brazilian state and a country, and the other values do not say which. Pass --regions"
        rows = column.map(lambda text: text.upper() in either, bool)
        raise table.refusal(rows, column, f"{why} states or --regions countries, or write BR-{min(either)}")
    return has_states and not has_countries
