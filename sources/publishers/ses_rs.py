"""Rio Grande do Sul's list of confirmed cases: one row per case, with no id, so equal rows are different people."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

import numpy as np

from ...core.errors import DownloadError
from ...core.regions import STATES
from ...core.series import NO_DAY, Ints
from ...core.settings import Settings
from ..counting import case_dates, line_list, list_extent, towns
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
_ENDS = ("DATA_EVOLUCAO", "DATA_EVOLUCAO_ESTIMADA", "DATA_INCLUSAO_OBITO")
_DATES = ("DATA_CONFIRMACAO", "DATA_SINTOMAS", "DATA_INCLUSAO", *_ENDS)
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
    ids, place = _places(table)
    tally, entered = Tally(table, ids, place, list_extent.find(table, table.kept, dates), STATE), dates.known
    tally.count("covid19", "cases", True, confirmed, entered)
    if "DATA_SINTOMAS" in table:
        onset = days["DATA_SINTOMAS"]
        has_onset = tally.dated("onsets", table.kept, onset, table["DATA_SINTOMAS"], EARLIEST)
        tally.count("covid19", "onsets", has_onset, onset)
    if "EVOLUCAO" in table and "DATA_EVOLUCAO" in table:
        _outcomes(tally, days, entered)
    no_outcomes = "no deaths, recovered or active"
    costs = {"DATA_SINTOMAS": "no onsets", "EVOLUCAO": no_outcomes, "DATA_EVOLUCAO": no_outcomes}
    line_list.missing_columns(table, costs | {"DATA_INCLUSAO": "no nowcast until several releases are stored"})
    return tally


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
    on_record = np.where(case_dates.possible(table, death_entered, EARLIEST) > 0, death_entered.clip(ended), NO_DAY)
    is_known_later = not is_mostly_dated(days["DATA_INCLUSAO_OBITO"], died)
    tally.count("covid19", "deaths", died, ended, on_record, is_known_later=is_known_later)
    tally.count("covid19", "recovered", recovered, ended)
    closed = died | recovered | ((outcome == _DIED_OTHERWISE) & is_between(ended, EARLIEST))
    tally.count("covid19", "active", closed | (outcome == _OPEN) | (outcome == _UNKNOWN), confirmed)
    tally.count("covid19", "active", closed, np.maximum(ended, confirmed), each=-1)


def _places(table: Table) -> tuple[list[str], Ints]:
    """A row without a usable code goes by its municipality's name, else counts for the state."""
    column, names = table["COD_IBGE"], table.columns.get("MUNICIPIO", table["COD_IBGE"])
    found = [
        *(table.context.place(code(text)) for text in column.values),
        *(towns.named(n, STATE) for n in names.values),
    ]
    ids = [key if key and key.startswith(STATE) else STATE for key in found]
    is_placed = np.array(ids) != STATE
    place = np.where(column.by_row(is_placed), column.codes, len(column.values) + names.codes)
    table.note("unplaced", ~is_placed[place], column, "so the case counts for the state only")
    return ids, place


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
        with suppress(Missing):
            downloader.fetch(remote)
    if not downloader.fetched:
        raise DownloadError(f"{address} has no file, for any year.")
