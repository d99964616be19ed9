"""The place and the disease of each row."""

import re

import numpy as np
import pandas as pd

from ...core.errors import FileError, UsageError
from ...core.regions import BRAZIL, STATES, WORLD, brazilian, from_ibge, full_ibge_code, is_town, state_id
from ...core.series import Ints
from ..counting import places
from ..counting.aggregated import coded
from ..counting.places import PIECE, is_country, subdivision_name, town_or_piece
from ..counting.unplaced import NUMBERED, town_of
from ..reading.numbers import code
from ..reading.table import Column, Table, describe, fold, is_missing
from .layouts import REGIONS

TOTAL = "\0total"
_TOTALS = {"total", "totalgeral", "totais", "grandtotal", "subtotal", "all", "todos", "todas", "sum", "soma"}
_UNPLACED = re.compile(
    r"(municipio|uf)?ignorad|embranco|unknown|naoinformad|seminforma|casosemlocaliza|indefinid|importados"
)
_SPREADSHEET_ERROR = re.compile(r"#([\w/]+[!?]|N/[AD])")
_DISEASES = {
    "covid19": "covid|sarscov2|coronavirus",
    "influenza": "influenza|gripe|flu(?!id)",
    "rsv": "rsv|vsr",
    "sari": "srag|sari",
    "dengue": "dengue",
    "chikungunya": "chik",
    "zika": "zika",
}
_SPELLINGS = {"covid": "covid19", "sarscov2": "covid19", "covid19": "covid19", "srag": "sari", "vsr": "rsv"}


def disease_name(text: str) -> str:
    return _SPELLINGS.get(fold(text), text.lower())


def disease_in(text: str) -> str | None:
    """The disease that a title or a file's name mentions."""
    return next((name for name, signs in _DISEASES.items() if re.search(rf"(?<![a-z])({signs})", text.lower())), None)


def diseases(table: Table, default: str) -> pd.Categorical:
    if "disease" not in table:
        return coded([default], np.zeros(len(table.lines), int))
    require_legible(table, table["disease"])
    return coded(
        [default if is_missing(v) else disease_name(v) for v in table["disease"].values], table["disease"].codes
    )


def is_name(text: str) -> bool:
    """Whether a region's text is none of a code, an id, a blank, a total and a word for no place."""
    is_code = not re.search(r"[^\W\d_]{3}|\w+ \w", text) or text == WORLD or _SPREADSHEET_ERROR.fullmatch(text.upper())
    return not (is_code or is_missing(text) or fold(text) in _TOTALS or _UNPLACED.match(fold(text)))


def require_legible(table: Table, column: Column) -> None:
    if column.garbled:
        row = int(np.argmax(column.codes == column.values.index(column.garbled)))
        why = "so the file is in neither UTF-8 nor a Western code page"
        raise FileError(
            f"{table.where(row)}: {describe(column, row, why)}. Pass --encoding, such as gbk, shift_jis or cp1251."
        )


def stated_region(table: Table) -> str | None:
    """The place given with --region."""
    if not (text := table.options.region):
        return None
    if (
        not (found := ids_of(table, Column("--region", np.zeros(1, int), [text]), None)[0])
        or found == TOTAL
        or PIECE in found
    ):
        raise UsageError(f'--region is "{text}", which is no place.')
    return found


def regions(table: Table, codes: str | None) -> pd.Categorical:
    """Totals are passed over, since the parts are summed. A row of unknown place counts for the place above only."""
    ids, row_ids = [stated_region(table)], np.zeros(len(table.lines), int)
    columns = [table[name] for name in REGIONS if name in table]
    for column in reversed(columns):
        require_legible(table, column)
        own = [_by_code(key, text) for key, text in zip(ids_of(table, column, codes), column.values, strict=True)]
        is_no_town = np.array([bool(key and re.search(f"{PIECE}[0-9]{{6,}}$", key) and key[5] != "-") for key in own])
        table.note(
            "unplaced", column.by_row(is_no_town), column, "which is no municipality's code: it counts further up"
        )
        coarser = row_ids
        row_ids = np.where(column.by_row(np.array([key is not None for key in own])), len(ids) + column.codes, row_ids)
        ids += own
        _keep_in_states(ids, row_ids, coarser)  # for the coarsest column, that is the state given with --region
    if "name" in table:  # wcota gives a state's unplaced cases the state's own code
        is_unplaced = table["name"].map(lambda text: bool(_UNPLACED.match(fold(text))), bool)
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
    return f"{NUMBERED}{key}" if 0 <= code(key) < 1000 else key


def _by_code(key: str | None, text: str) -> str | None:
    """A town's other codes are kept apart at first: two of them on a date add up, and one twice is a duplicate."""
    if not (key and is_town(key)):
        return key
    number = code(text[6:] if text.upper().startswith(f"{BRAZIL}-") else text)
    short = number // 10 if number >= 1_000_000 and full_ibge_code(number // 10) == number else number
    return key if short < 1_000_000 and key.endswith(str(full_ibge_code(short))) else f"{key}{PIECE}{short}"


def doubtful(table: Table, region: pd.Categorical) -> set[str]:
    """The short numbers, and the states that the finest column does not give as ids. Either may be an unknown town."""
    finest = next((table[name].values for name in REGIONS if name in table), [])
    written = {text.upper() for text in finest}
    return {
        key
        for key in region.categories
        if key.isdigit() or NUMBERED in key or (state_id(key[3:]) == key and key not in written)
    }


def settled(ids: list[str | None], used: set[str | None]) -> list[str | None]:
    """With the ids filled in that depend on the file's other places."""
    used = {town_of(other) or other for other in used if other}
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
    has_towns = any(is_town(from_ibge(code(text)) or "") for text in column.values)
    ids: list[str | None] = []
    for text in column.values:
        upper, number = text.upper(), code(text)
        if _SPREADSHEET_ERROR.fullmatch(upper):
            ids.append(f"{PIECE}{text}" if has_towns else None)
        elif (is_missing(text) and not (text == "NA" and is_namibia)) or (number == 0 and codes == "states"):
            ids.append(None)
        elif fold(text) in _TOTALS or _UNPLACED.match(fold(text)):
            ids.append(TOTAL if fold(text) in _TOTALS else f"{PIECE}{text}")
        elif upper in STATES and (are_states or not is_country(upper)):
            ids.append(state_id(upper))
        elif match := re.fullmatch(r"BR-([A-Z]{2})-([0-9]{6,7})", upper):
            found = town(int(match[2]), table)
            ids.append(found if found and found.startswith(f"{BRAZIL}-{match[1]}") else None)
        elif is_country(upper) or brazilian(upper) or subdivision_name(upper) or upper == WORLD == text:
            ids.append(upper)
        elif number >= 100_000:
            ids.append(town(number, table) or (_no_town(number) if has_towns else None))
        elif number > 0 and from_ibge(number) and (has_state_numbers or has_towns):  # else 43 is one of many numbers
            ids.append(from_ibge(number))
        elif codes == "states":
            ids.append(BRAZIL if fold(text) in ("brasil", "brazil") else None)
        else:
            ids.append("".join(" " if letter < " " else letter for letter in text))
    if not any(
        key and key.startswith(f"{BRAZIL}-") for key in ids
    ):  # elsewhere there is no place above to count it for
        ids = [key.removeprefix(PIECE) if key else None for key in ids]
    return ids


def town(number: int, table: Table) -> str | None:
    found = town_or_piece(number, table.context.gazetteer)
    return f"{found}{PIECE}0" if found and found.count("-") == 1 and PIECE not in found else found


def _no_town(number: int) -> str:
    """A wrong code among right ones is unplaced, in the state that it starts with, if any."""
    return f"{from_ibge(int(str(number)[:2])) or ''}{PIECE}{number}"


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
    if table.options.regions:
        return table.options.regions == "states"
    either = {text for text in letters if text in STATES and is_country(text)}
    has_states = bool(letters & set(STATES) - either)
    has_countries = any(is_country(text) for text in letters - either - {BRAZIL, "NA"})
    if either and has_states == has_countries:
        row = int(np.argmax(column.map(lambda text: text.upper() in either, bool)))
        raise FileError(
            f'{table.where(row)}: region is "{column.at(row)}", which is both a Brazilian state and a country, and the '
            f"other values do not say which. Pass --regions states or --regions countries, or write BR-{min(either)}."
        )
    return has_states and not has_countries
