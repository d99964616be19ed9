"""Rio Grande do Sul's list of confirmed cases: one row per case, with no id, so equal rows are different people."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from ...core.errors import DownloadError
from ...core.regions import STATES
from ...core.series import NO_DAY, Ints
from ...core.settings import Settings
from ..counting import case_dates, line_list, list_extent
from ..counting.case_dates import is_mostly_dated
from ..counting.coverage import Coverage, Spread
from ..counting.tally import Tally
from ..download.client import Downloader, Missing, Remote
from ..extent import Extent
from ..reading.dates import is_between
from ..reading.numbers import code
from ..reading.table import Layout, Table, fold, is_missing
from ..release import Release

STATE = "BR-RS"
_DATES = (
    "DATA_CONFIRMACAO",
    "DATA_SINTOMAS",
    "DATA_INCLUSAO",
    "DATA_EVOLUCAO",
    "DATA_EVOLUCAO_ESTIMADA",
    "DATA_INCLUSAO_OBITO",
)
LAYOUT = Layout(
    dict.fromkeys(("COD_IBGE", "MUNICIPIO", "EVOLUCAO", *_DATES), ()),
    essential=(("COD_IBGE",), ("DATA_CONFIRMACAO",)),
    unnamed_first="COD_IBGE",
)
EARLIEST = date(2019, 12, 1)
_OPEN, _DIED, _RECOVERED, _DIED_OTHERWISE, _UNKNOWN = range(5)
_OUTCOMES = {
    "emacompanhamento": _OPEN,
    "obito": _DIED,
    "cura": _RECOVERED,
    "recuperado": _RECOVERED,
    "obitooutrascausas": _DIED_OTHERWISE,
}


def read(tables: Iterable[Table]) -> list[Release]:
    return [line_list.release(map(_tally, tables), _coverage)]


def _tally(table: Table) -> Tally:
    days = case_dates.days_by_column(table, _DATES)
    confirmed = days["DATA_CONFIRMACAO"]
    dates = case_dates.checked(table, EARLIEST, days, ("DATA_CONFIRMACAO", "", "DATA_INCLUSAO"))
    ids, place, names = _places(table)
    tally, entered = Tally(table, ids, place, list_extent.find(table, table.kept, dates), STATE, names), dates.known
    tally.count("covid19", "cases", True, confirmed, entered)
    if "DATA_SINTOMAS" in table:
        onset = days["DATA_SINTOMAS"]
        tally.count(
            "covid19",
            "onsets",
            tally.dated("onsets", table.kept, onset, table["DATA_SINTOMAS"], EARLIEST),
            onset,
        )
    if "EVOLUCAO" in table and "DATA_EVOLUCAO" in table:
        _outcomes(tally, days, entered)
    no_outcomes = "no deaths, recovered or active"
    costs = {"DATA_SINTOMAS": "no onsets", "EVOLUCAO": no_outcomes, "DATA_EVOLUCAO": no_outcomes}
    line_list.missing_columns(table, costs | {"DATA_INCLUSAO": "no nowcast until several releases are stored"})
    return tally


def _entry(table: Table, entered: Ints, event: Ints) -> Ints:
    """No event is on record before it happens."""
    entry = np.maximum(entered, event)
    entry[~is_between(entered, EARLIEST, table.context.released)] = NO_DAY
    return entry


def _outcomes(tally: Tally, days: dict[str, Ints], entered: Ints) -> None:
    table, confirmed = tally.table, days["DATA_CONFIRMACAO"]
    outcome = table["EVOLUCAO"].map(
        lambda text: _OPEN if is_missing(text) else _OUTCOMES.get(fold(text), _UNKNOWN), np.int8
    )
    table.note("unknown_outcome", outcome == _UNKNOWN, table["EVOLUCAO"], "so the case is taken as still open")
    is_stated = is_between(days["DATA_EVOLUCAO"], EARLIEST)
    ended = np.where(is_stated, days["DATA_EVOLUCAO"], days["DATA_EVOLUCAO_ESTIMADA"])
    died = tally.dated("deaths", outcome == _DIED, ended, table["DATA_EVOLUCAO"], EARLIEST)
    recovered = tally.dated("recovered", outcome == _RECOVERED, ended, table["DATA_EVOLUCAO"], EARLIEST)
    death_entered = np.where(days["DATA_INCLUSAO_OBITO"] > 0, days["DATA_INCLUSAO_OBITO"], entered)
    is_known_later = not is_mostly_dated(days["DATA_INCLUSAO_OBITO"], died)
    tally.count("covid19", "deaths", died, ended, _entry(table, death_entered, ended), is_known_later=is_known_later)
    tally.count("covid19", "recovered", recovered, ended)
    closed = died | recovered | ((outcome == _DIED_OTHERWISE) & is_between(ended, EARLIEST))
    tally.count("covid19", "active", closed | (outcome == _OPEN) | (outcome == _UNKNOWN), confirmed)
    tally.count("covid19", "active", closed, np.maximum(ended, confirmed), each=-1)


def _places(table: Table) -> tuple[list[str], Ints, dict[str, str]]:
    """A row without a usable code takes that of other rows with its municipality's name, else counts for the state."""
    column = table["COD_IBGE"]
    found_ids = (table.context.gazetteer.place(code(text)) for text in column.values)
    ids = [key if key and key.startswith(STATE) else STATE for key in found_ids]
    is_placed = np.array([key != STATE for key in ids])
    place, names = column.codes, {}
    is_lost = column.by_row(~is_placed)
    if "MUNICIPIO" in table:
        town = table["MUNICIPIO"]
        name_of = np.zeros(len(ids), town.packed.dtype)
        name_of[place] = town.packed
        names = {key: town.values[k] for key, k in zip(ids, name_of, strict=True) if not is_missing(town.values[k])}
        code_of = np.full(len(town.values), -1)
        code_of[name_of[is_placed]] = np.flatnonzero(is_placed)
        code_of[[is_missing(name) for name in town.values]] = -1
        found = code_of[town.packed[is_lost]]
        place[is_lost] = np.where(found >= 0, found, place[is_lost])
        is_lost[np.flatnonzero(is_lost)] = found < 0
    table.note("unplaced", is_lost, column, "so the case counts for the state only")
    return ids, place, {key: name.title() for key, name in names.items()}


def _coverage(_: Extent, __: Spread, every_file: Spread) -> Coverage:
    """The list is the whole state's, unless it is one town's or has many cases in very few."""
    cases = every_file.residents
    towns = len(cases.keys() - {STATE})
    is_cut = towns == 1 or (0 < towns < 0.05 * STATES["RS"].municipalities and cases.total() > 20_000)
    return Coverage({STATE} if is_cut else ())


def download(downloader: Downloader, settings: Settings) -> None:
    """The bare address and each year's. Which years the bare one holds is unknown: the reader counts each once."""
    address = settings.addresses.ses_rs
    remotes = [Remote(f"{address}?{year}", f"Ano{year}.csv") for year in settings.download.ses_rs_years]
    for remote in [*remotes, Remote(address, "download.csv")]:
        try:
            downloader.fetch(remote)
        except Missing:
            continue
    if not downloader.fetched:
        raise DownloadError(f"{address} has no file, for any year.")
