"""SIVEP-Gripe's severe acute respiratory infections, from openDataSUS: one row per admission or death."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from ...core.regions import BRAZIL, CAPITALS
from ...core.series import NO_DAY, Bools, Ints
from ..counting import case_ages, case_dates, coverage, line_list, list_extent, people
from ..counting.case_dates import is_mostly_dated
from ..counting.coverage import Coverage, Spread
from ..counting.tally import Only, Tally, is_wide
from ..extent import Extent
from ..reading.table import Layout, Table, WrongLayout, is_missing
from ..release import Release
from . import sinan, srag_viruses
from .srag_viruses import IN_EVERY_TOWN, Laboratory, has, is_filled, latest

_DATES = ("DT_SIN_PRI", "DT_NOTIFIC", "DT_EVOLUCA", "DT_DIGITA", "DT_ENCERRA", "DT_PCR", "DT_RES_AN", "DT_ENTUTI")
_CLINICAL = (("TOSSE", "GARGANTA"), ("DISPNEIA", "SATURACAO", "DESC_RESP"), ("HOSPITAL",))
"""InfoGripe counts a row that has one of each: cough or sore throat, trouble breathing, and admission or death."""
_CODES = (
    *("CO_MUN_RES", "SG_UF", "CO_MUN_NOT", "ID_AGRAVO", "EVOLUCAO", "UTI", "NU_IDADE_N", "TP_IDADE", "COD_IDADE"),
    *srag_viruses.COLUMNS,
)
LAYOUT = Layout(
    dict.fromkeys((*_DATES, *_CODES, *(name for names in _CLINICAL for name in names)), ()),
    essential=(("DT_SIN_PRI",), ("CO_MUN_RES", "SG_UF")),
)
EARLIEST = date(2009, 1, 1)
_COSTS = {
    "CO_MUN_RES": "no municipalities",
    "CLASSI_FIN": "covid19 and influenza only by their tests",
    "PCR_SARS2": "covid19 only once a case is classified",
    "POS_PCRFLU": "influenza only once a case is classified",
    "TP_FLU_PCR": "no influenza_a or influenza_b by PCR",
    "PCR_RINO": "no rhinovirus",
    "PCR_METAP": "no metapneumovirus",
    "PCR_ADENO": "no adenovirus by PCR",
    "PCR_RESUL": "no count of the PCR results awaited, nor of positives unless every virus has a column",
    "UTI": "no icu",
    "PCR_VSR": "no rsv by PCR",
    "AN_VSR": "no rsv by antigen test",
    "NU_IDADE_N": "every age is unknown",
    "TP_IDADE": "every age is unknown",
    "TOSSE": "no sari_clinical",
    "DT_NOTIFIC": "no notifications",
    "EVOLUCAO": "no deaths",
    "DT_EVOLUCA": "no deaths",
    "DT_DIGITA": "no nowcast until several releases are stored",
    "DT_ENCERRA": "no nowcast of deaths, nor without test dates of the viruses, until several releases are stored",
}
MIN_TOWN_SHARE = 0.1
"""A state's own list has cases in more of its towns than this, even early in a year."""
MAX_DAYS_BEFORE = 90
"""A date longer before the illness than this is a slip, such as a date of birth."""
NOT_IN_EVERY_TOWN = ("sari_clinical", *(name for name in srag_viruses.VIRUSES if name not in IN_EVERY_TOWN))
"""The diseases that are counted only for Brazil, the states and the capitals."""


def read(tables: Iterable[Table]) -> list[Release]:
    return [line_list.release(map(_tally, tables), _coverage)]


def is_export(header: Sequence[str]) -> bool:
    """Whether a header is plainly SIVEP-Gripe's."""
    return not LAYOUT.lacks(header) and not sinan.is_export(header)


def _coverage(_: Extent, own: Spread, every_file: Spread) -> Coverage:
    return coverage.as_stated(every_file) or coverage.of_list(own, every_file, MIN_TOWN_SHARE)


def _tally(table: Table) -> Tally:
    if "ID_AGRAVO" in table and table["ID_AGRAVO"].map(sinan.names_arbovirus, bool).mean() > 0.5:
        raise WrongLayout(f"{table.name} lists arboviruses in ID_AGRAVO.", [table.header])
    days = case_dates.days_by_column(table, _DATES)
    dates = case_dates.checked(table, EARLIEST, days, ("DT_SIN_PRI", "DT_NOTIFIC", "DT_DIGITA"))
    onset = days["DT_SIN_PRI"] = dates.onset
    for column in (name for name in _DATES[1:] if name in table):
        own = case_dates.possible(table, days[column], EARLIEST)
        days[column] = np.where(own >= onset - MAX_DAYS_BEFORE, own, NO_DAY)
    ids, place = people.residences(table, ("SG_UF", "CO_MUN_RES"))
    at_home = people.notified_at_home(table, "CO_MUN_NOT", ids, place)
    is_open = table["CLASSI_FIN"].map(is_missing, bool) if "CLASSI_FIN" in table else None
    cut = list_extent.find(table, table.kept, dates, days["DT_ENCERRA"], is_open)
    tally = Tally(
        table, ids, place, cut, BRAZIL, age=_age_groups(table), at_home=at_home, stated=people.stated_places(table)
    )
    entered = latest(days["DT_DIGITA"], onset)
    notified = died = None
    if "DT_NOTIFIC" in table:
        notified = tally.dated("notifications", table.kept, days["DT_NOTIFIC"], table["DT_NOTIFIC"], EARLIEST)
    if "EVOLUCAO" in table and "DT_EVOLUCA" in table:
        died = tally.dated("deaths", has(table, "EVOLUCAO", 2), days["DT_EVOLUCA"], table["DT_EVOLUCA"], EARLIEST)
    in_icu = has(table, "UTI", 1) if is_filled(table, "UTI") else None
    to_icu = np.where(days["DT_ENTUTI"] > 0, days["DT_ENTUTI"], onset)

    def count(disease: str, rows: Bools, known: Ints, is_later: bool, only: Only = None) -> None:
        tally.count(disease, "cases", rows, onset, known, is_known_later=is_later, only=only)
        if notified is not None:
            tally.count(disease, "notifications", rows & notified, days["DT_NOTIFIC"], only=only)
        if in_icu is not None:
            tally.count(disease, "icu", rows & in_icu, to_icu, only=_is_wide_or_capital)
        if died is not None:  # a death is on record once the case is closed
            on_record = latest(known, days["DT_EVOLUCA"], days["DT_ENCERRA"])
            is_later = not is_mostly_dated(days["DT_ENCERRA"], rows & died)
            tally.count(disease, "deaths", rows & died, days["DT_EVOLUCA"], on_record, 1, is_later, only)

    count("sari", table.kept, entered, False)
    laboratory = Laboratory(table, days, entered)
    for virus, rows, known, is_later in laboratory.found():
        count(virus, rows, known, is_later, None if virus in IN_EVERY_TOWN else _is_wide_or_capital)
    tally.lacks |= laboratory.lacks | ({"icu"} if in_icu is None else set())
    for measure, rows in {"positives": laboratory.positives, "awaited": laboratory.awaited}.items():
        if measure not in tally.lacks:
            tally.count("sari", measure, rows, onset, only=_is_wide_or_capital)
    if all(all(n in table for n in names) and any(is_filled(table, n) for n in names) for names in _CLINICAL):
        cough, breath, admitted = (np.any([has(table, name, 1) for name in names], axis=0) for names in _CLINICAL)
        is_case = cough & breath & (admitted | has(table, "EVOLUCAO", 2))
        count("sari_clinical", is_case, entered, False, _is_wide_or_capital)
    else:
        tally.lacks.add("sari_clinical")
    has_age = "COD_IDADE" in table
    line_list.missing_columns(table, {name: cost for name, cost in _COSTS.items() if not (has_age and "IDADE" in name)})
    return tally


def _is_wide_or_capital(region_id: str) -> bool:
    return is_wide(region_id) or region_id in CAPITALS


def _age_groups(table: Table) -> Ints:
    """Without its unit, NU_IDADE_N would make a baby of 9 months a child of 9."""
    name = "NU_IDADE_N" if "NU_IDADE_N" in table and "TP_IDADE" in table else "COD_IDADE"
    return case_ages.groups(table, name, "TP_IDADE", "sivep")
