"""SINAN's dengue, chikungunya and Zika, from openDataSUS or a department's own export: one row per notification."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain

import numpy as np

from ...core.days import to_date
from ...core.errors import DownloadError, FileError, UsageError
from ...core.regions import BRAZIL, STATES
from ...core.series import DISCARDED, NO_DAY, Bools, Ints
from ...core.settings import Settings
from ..counting import case_ages, case_dates, coverage, line_list, list_extent, people
from ..counting.case_dates import is_mostly_dated
from ..counting.coverage import Coverage, Spread
from ..counting.edges import EDGE_DAYS
from ..counting.tally import Tally
from ..download.client import Downloader, Missing, Remote
from ..extent import OPEN, Extent
from ..reading.table import Layout, Note, Table, WrongLayout, fold, is_missing
from ..release import Release

_DATES = ("DT_SIN_PRI", "DT_NOTIFIC", "DT_DIGITA", "DT_ENCERRA", "DT_OBITO")
_SIVEP = ("CO_MUN_RES", "CO_MUN_NOT", "TP_IDADE", "COD_IDADE", "DT_EVOLUCA", "PCR_VSR")
"""SIVEP-Gripe shares most of our columns' names, and SINAN has none of these."""
_LONG_NAMES = {
    "DT_SIN_PRI": ("dt_diagnostico_sintoma",),
    "DT_NOTIFIC": ("dt_notificacao",),
    "DT_DIGITA": ("dt_digitacao",),
    "DT_ENCERRA": ("dt_encerramento",),
    "ID_AGRAVO": ("co_cid",),
    "ID_MN_RESI": ("co_municipio_residencia",),
    "SG_UF": ("co_uf_residencia",),
    "ID_MUNICIP": ("co_municipio_notificacao",),
    "CLASSI_FIN": ("tp_classificacao_final",),
    "EVOLUCAO": ("tp_evolucao_caso",),
    "NU_IDADE_N": ("nu_idade",),
    "NDUPLIC_N": ("tp_duplicidade",),
}
"""As in Recife's older files."""
LAYOUT = Layout(dict.fromkeys(_DATES, ()) | _LONG_NAMES, essential=(("DT_SIN_PRI",), ("ID_MN_RESI", "SG_UF")))
EARLIEST = date(2000, 1, 1)
DISEASES = ("dengue", "chikungunya", "zika")
_FOLDERS = {"dengue": "Dengue", "chikungunya": "Chikungunya", "zika": "Zikavirus"}
_BY_CODE = {"a90": "dengue", "a900": "dengue", "a91": "dengue", "a920": "chikungunya", "a928": "zika"}
_UNCLEAR_CODE = "a92"
"""A92.0 and A92.8 come to this in a field of four letters."""
_DISCARDED = {"dengue": (5,), "chikungunya": (2, 5), "zika": (2,)}
"""CLASSI_FIN. Zika is on SINAN's general form, as chikungunya was at first. On dengue's older form, 2 is a case."""
_CONFIRMED = {"dengue": (10, 11, 12), "chikungunya": (13,)}
_DIED, _DUPLICATE = 2, 2
_OTHER, _UNSTATED, _UNCLEAR = -1, -2, -3
STRAY_SHARE, STRAY_ROWS = 0.05, 5
"""In a file that is named after one disease, another is there by a slip if it has under this share of the rows or, in
a small file, no more than so many and under half."""
OWN_SYSTEM, OWN_SYSTEM_SINCE, MIN_OWN_SHARE = "BR-ES", 2020, 0.5
"""Espírito Santo has notified in a system of its own since then. It is taken to be back in a year in which it has half
of its people's share of the rows: it had 1.4 to 4 times that share in 2015-19, and under a hundredth in 2021-25."""
_COSTS = {
    "ID_MN_RESI": "no municipalities",
    "ID_MUNICIP": "which places it covers is judged from residence alone",
    "NU_IDADE_N": "every age is unknown",
    "EVOLUCAO": "no deaths",
    "DT_OBITO": "no deaths",
    "DT_DIGITA": "no nowcast until several releases are stored",
}


def is_export(header: Sequence[str]) -> bool:
    """Whether a header is plainly SINAN's."""
    names, is_sivep = dict(LAYOUT.find(header)), set(map(fold, header)) & set(map(fold, _SIVEP))
    return "DT_SIN_PRI" in names and ("ID_AGRAVO" in names or "ID_MN_RESI" in names) and not is_sivep


def diseases_named(file: str) -> list[str]:
    return [name for name in DISEASES if name[:4] in file.lower()]


def names_arbovirus(text: str) -> bool:
    """Of a value of ID_AGRAVO."""
    return fold(text) in (*_BY_CODE, _UNCLEAR_CODE)


def read(tables: Iterable[Table]) -> list[Release]:
    release = line_list.release(chain.from_iterable(map(_tallies, tables)), _coverage)
    release.parts = list(map(_with_sinans_facts, release.parts))
    release.notes += _notes_on_ends(release)
    return [release]


def _coverage(extent: Extent, own: Spread, every_file: Spread) -> Coverage:
    found, states = (
        coverage.as_stated(every_file) or coverage.of_list(own, every_file),
        coverage.by_state(own.residents),
    )
    due = states.total() * STATES[OWN_SYSTEM[3:]].population / sum(state.population for state in STATES.values())
    is_before = to_date(extent.last_day - EDGE_DAYS).year < OWN_SYSTEM_SINCE
    if found.partial or found.covers or is_before or states[OWN_SYSTEM] >= MIN_OWN_SHARE * due:
        return found
    return Coverage.of_only({BRAZIL, *(f"{BRAZIL}-{letters}" for letters in STATES)} - {OWN_SYSTEM}, own.residents)


def _with_sinans_facts(extent: Extent) -> Extent:
    """If a file's last cases are missing, its entry dates would show its last weeks as complete."""
    short = {f"{extent.disease} cases", f"{extent.disease} deaths"} if _lacks_last_cases(extent) else set()
    drops_discarded = DISCARDED in extent.lacks
    return replace(extent, undated=tuple(sorted(short.union(extent.undated))), drops_discarded=drops_discarded)


def _lacks_last_cases(extent: Extent) -> bool:
    """It went on being typed after its last notification, so some who fell ill before that are in the next file."""
    is_cut_by_onset = extent.notified[1] == OPEN and extent.notified[0] > -OPEN
    return not is_cut_by_onset and (extent.drawn or 0) > extent.last_day + 1 + list_extent.GRACE_DAYS


def _notes_on_ends(release: Release) -> Iterator[Note]:
    for part in {part.disease: part for part in sorted(release.parts, key=lambda part: part.last_day)}.values():
        if part.covers and BRAZIL in part.covers:
            example = f"{part.files[0]} has next to nothing from Espírito Santo, which has a system of its own"
            yield Note("missing_state", 1, f"{example}: it gets no results, and Brazil's {part.disease} lacks it", True)
        if _lacks_last_cases(part):
            example = f"{part.files[0]} lacks those who were notified after {to_date(part.last_day)}, so its last weeks"
            yield Note("later_notifications", 1, f"{example} are short and get no nowcast. Give what follows with it")


def _tallies(table: Table) -> Iterator[Tally]:
    """One for each disease in the file."""
    if foreign := next((cell for cell in table.header if fold(cell) in map(fold, _SIVEP)), None):
        raise WrongLayout(f"{table.name} has the column {foreign}, which SINAN has not.", [table.header])
    days = case_dates.days_by_column(table, _DATES)
    disease = _diseases(table)
    if "NDUPLIC_N" in table:
        is_duplicate = table["NDUPLIC_N"].map(lambda text: _leading_code(text) == _DUPLICATE, bool)
        table.pass_over("duplicate_rows", is_duplicate, table["NDUPLIC_N"], "so SINAN itself does not count the row")
    dates = case_dates.checked(table, EARLIEST, days, _DATES[:3], may_be_birth=True)
    days = {name: case_dates.possible(table, days[name], EARLIEST) for name in _DATES[3:]}
    days |= {"DT_SIN_PRI": dates.onset, "DT_DIGITA": dates.known}
    is_open = table["CLASSI_FIN"].map(is_missing, bool) if "CLASSI_FIN" in table else None
    ids, place = people.residences(table, ("SG_UF", "ID_MN_RESI"))
    at_home, stated = people.notified_at_home(table, "ID_MUNICIP", ids, place), people.stated_places(table)
    age = case_ages.groups(table, "NU_IDADE_N", stated="sinan")
    line_list.missing_columns(table, _COSTS)
    found = [(name, rows) for k, name in enumerate(DISEASES) if (rows := table.kept & (disease == k)).any()]
    for k, (name, rows) in enumerate(found or [(DISEASES[0], table.kept)]):
        cut = list_extent.find(table, rows, dates, days["DT_ENCERRA"], is_open, name)
        tally = Tally(table, ids, place, cut, BRAZIL, age=age, at_home=at_home, stated=stated, has_account=not k)
        _count(tally, name, rows, days)
        yield tally


def _diseases(table: Table) -> Ints:
    """By row, an index into `DISEASES`. Other diseases' rows, which SINAN Net exports with Zika's, are left out."""

    def number(text: str) -> int:
        if name := _BY_CODE.get(fold(text)) or next((name for name in DISEASES if name[:4] in fold(text)), None):
            return DISEASES.index(name)
        return _UNSTATED if is_missing(text) else _UNCLEAR if fold(text) == _UNCLEAR_CODE else _OTHER

    if "ID_AGRAVO" not in table:
        return np.full(len(table.lines), _file_disease(table, set(), set()), np.int8)
    disease = table["ID_AGRAVO"].map(number, np.int8)
    if (disease == _OTHER).all():
        raise FileError(f"{table.name} has no dengue, chikungunya or Zika in ID_AGRAVO. Read it as the source csv.")
    is_other, is_code = disease == _OTHER, table["ID_AGRAVO"].map(lambda t: bool(re.match(r"[A-Z][0-9]{2}", t)), bool)
    table.pass_over("other_diseases", is_other & is_code, table["ID_AGRAVO"], "which is another disease")
    table.reject(is_other, table["ID_AGRAVO"], "which is no disease's code")
    disease[_are_strays(table, disease)] = _OTHER
    for code, ruled_out in ((_UNCLEAR, {DISEASES.index("dengue")}), (_UNSTATED, set())):
        if (rows := disease == code).any():
            disease[rows] = _file_disease(table, set(np.unique(disease[disease >= 0]).tolist()), ruled_out)
    return disease


def _are_strays(table: Table, disease: Ints) -> Bools:
    """Warns of them. Counted, a few would pass for an export of their disease, and say where its list ends."""
    if len(named := diseases_named(table.name)) != 1:
        return np.zeros(len(disease), bool)
    own = {named[0], (table.options.disease or named[0]).lower()}
    others = [k for k, name in enumerate(DISEASES) if name not in own] + ([_UNCLEAR] if own == {"dengue"} else [])
    sizes, rows = {k: np.count_nonzero(disease == k) for k in others}, np.count_nonzero(disease != _OTHER)
    few = [k for k, size in sizes.items() if size < STRAY_SHARE * rows or (size <= STRAY_ROWS and 2 * size < rows)]
    is_stray = np.isin(disease, few)
    why = f"but the file is named after {named[0]} (rename it to count both), so the row is left out"
    table.note("stray_disease", is_stray, table["ID_AGRAVO"], why)
    return is_stray


def _file_disease(table: Table, stated: set[int], ruled_out: set[int]) -> int:
    """For rows that do not say: the user's word, else the other rows', the file's name, or its confirmed cases.

    Where the other rows and the name disagree, only the user can say.
    """
    if name := table.options.disease:
        if name.lower() not in DISEASES:
            raise UsageError(f'--disease is "{name}". The source sinan has {", ".join(DISEASES)}.')
        return DISEASES.index(name.lower())
    named = set(map(DISEASES.index, diseases_named(table.name)))
    codes = set(map(_leading_code, table["CLASSI_FIN"].values)) if "CLASSI_FIN" in table else set()
    confirmed = {DISEASES.index(name) for name, own in _CONFIRMED.items() if codes.intersection(own)}
    stated, named, confirmed = (own - ruled_out for own in (stated, named, confirmed))
    do_disagree = stated and named and not stated & named
    if not do_disagree and (found := next((own for own in (stated, named, confirmed) if len(own) == 1), None)):
        return found.pop()
    raise FileError(
        f"{table.name} does not say in ID_AGRAVO which disease each row is. Pass --disease, or name the file "
        "after its disease: dengue, chikungunya or zika."
    )


def _leading_code(text: str) -> int:
    """Of 5, 5.0, or "5 - Descartado"."""
    return int(match[0]) if (match := re.match(r"[0-9]{1,2}(?![0-9])", text)) else -1


def _count(tally: Tally, disease: str, rows: Bools, days: dict[str, Ints]) -> None:
    """A discarded case counts from its entry and is taken off at its closing. So it is in no total, and yet the list
    can be wound back to what it said on any day."""
    table, onset, entered, closed = tally.table, days["DT_SIN_PRI"], days["DT_DIGITA"], days["DT_ENCERRA"]
    is_discarded = rows & _discarded(table, disease, rows, closed)
    tally.count(disease, "cases", rows, onset, entered)
    taken_off = np.where(entered > 0, np.maximum(entered, closed), NO_DAY)
    tally.count(disease, "cases", is_discarded, onset, taken_off, each=-1)
    tally.count(disease, DISCARDED, is_discarded, onset, taken_off)
    tally.lacks |= set() if is_discarded.any() else {DISCARDED}
    if "EVOLUCAO" in table and "DT_OBITO" in table:
        died_on = np.where(days["DT_OBITO"] >= onset, days["DT_OBITO"], NO_DAY)
        has_died = rows & ~is_discarded & table["EVOLUCAO"].map(_is_death, bool)
        has_died = tally.dated("deaths", has_died, died_on, table["DT_OBITO"], EARLIEST)
        on_record = np.where(entered > 0, np.maximum(taken_off, died_on), NO_DAY)
        is_later = not is_mostly_dated(closed, has_died)
        tally.count(disease, "deaths", has_died, died_on, on_record, is_known_later=is_later)


def _discarded(table: Table, disease: str, rows: Bools, closed: Ints) -> Bools:
    """With a note wherever the file cannot show what becomes of open cases."""
    if "CLASSI_FIN" not in table:
        table.warn("discarded_counted", "has no CLASSI_FIN, so any discarded cases in it are counted")
        return np.zeros(len(rows), bool)
    column = table["CLASSI_FIN"]
    is_discarded = column.map(lambda text: _leading_code(text) in _DISCARDED[disease] or "descart" in fold(text), bool)
    table.note("discarded", rows & is_discarded, column, f"so it is no probable case of {disease}", is_expected=True)
    others = {number for name, own in _CONFIRMED.items() if name != disease and disease in _CONFIRMED for number in own}
    is_other = column.map(lambda text: _leading_code(text) in others, bool)
    table.note("other_class", rows & is_other, column, f"another disease's class, but it counts as {disease}")
    if not (rows & is_discarded).any() or not is_mostly_dated(closed, rows & is_discarded):
        what = f"has no discarded {disease} with its DT_ENCERRA, so a nowcast from it allows for those to come"
        table.warn("discards_unseen", f"{what} only once several releases are stored", is_expected=True)
    return np.asarray(is_discarded)


def _is_death(text: str) -> bool:
    """Not from another cause, nor one that is still being investigated."""
    return _leading_code(text) == _DIED or bool(re.match(r"obito(peloagravo|por(dengue|chik|zika))", fold(text)))


def download(downloader: Downloader, settings: Settings) -> None:
    """Each disease's years. One that was never there is passed over, since a year's first file comes weeks late."""
    held, this_year = set(downloader.held_addresses()), date.today().year
    absent = []
    for disease in settings.download.sinan_diseases:
        for year in range(settings.download.sinan_first_year, this_year + 1):
            name = f"{disease[:4].upper()}BR{year % 100:02}.csv.zip"
            address = f"{settings.addresses.sinan.rstrip('/')}/{_FOLDERS[disease]}/csv/{name}"
            try:
                downloader.fetch(Remote(address, name))
            except Missing:
                if address in held:
                    raise
                absent += [name] if year < this_year else []
    if not downloader.fetched:
        raise DownloadError(f"No SINAN file is at {settings.addresses.sinan}. If they have moved, set addresses.sinan.")
    if absent:
        logging.getLogger("epiduck").warning(f"sinan: the publisher has no {', '.join(absent)}.")
