"""Which of a file's columns is which: by our names, by a known publisher's, or as the user says."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...core.errors import UsageError, unknown
from ..counting import towns
from ..reading.table import Layout, Options, fold
from .filters import PREFIX, condition

COUNTS = {
    "cases": ("new_cases", "casos", "casos_novos", "novos_casos"),
    "deaths": ("new_deaths", "obitos", "mortes", "obitos_novos", "novos_obitos"),
    "recovered": ("new_recovered", "recuperados"),
    "cumulative_cases": ("total_cases", "casos_acumulados", "casos_acumulado"),
    "cumulative_deaths": ("total_deaths", "obitos_acumulados", "obitos_acumulado", "mortes_acumuladas"),
    "cumulative_recovered": ("total_recovered", "recuperados_acumulados"),
    "active": ("ativos", "casos_ativos"),
}
OURS = {
    "date": ("data",),
    "region": ("region_id", "regiao"),
    **COUNTS,
    "population": ("populacao",),
    "disease": ("doenca",),
    "as_of": (),
    "age_group": ("faixa_etaria",),
}
WEEKS = {
    "week": ("epi_week", "epiweek", "iso_week", "semana", "semana_epidemiologica", "SE"),
    "year": ("epi_year", "ano", "ano_epidemiologico"),
    "week_start": ("inicio_semana",),
    "week_end": ("week_ending", "fim_semana"),
}
"""These are looked for only in a file without `date`."""
OF_A_CASE = ("entry_date", "age", "death_date")
BESIDE_A_CASE = {"age_unit": ("TP_IDADE",), "notified_in": ("CO_MUN_NOT", "ID_MUNICIP"), "notified_on": ("DT_NOTIFIC",)}
"""These say how to take a list's other columns. They are found by the Ministry's names unless they are mapped."""
STATE_NEARBY = "a state"
_STATE_HEADERS = ("uf", "sg_uf", "sigla_uf", "uf_residencia", "estado", "state")
OVER, PLACE = "sum over ", "place "
"""Before a column's own name, where it holds strata, or one place's counts."""
NO_PLACE = re.compile(
    r"(municipio|uf)?ignorad|embranco|unknown|naoinformad|seminforma|casosemlocaliza|indefinid|importados"
)
DATES = ("date", "week", "week_start", "week_end")
REGIONS = ("region", "region_2", "region_3")
"""A row's place is the first of these that is filled."""
_SYNONYMS = {
    **{f"new_{name}": name for name in ("cases", "deaths", "recovered")},
    "entered": "entry_date",
    "entry": "entry_date",
    **dict.fromkeys(("epi_week", "epiweek", "iso_week"), "week"),
    "epi_year": "year",
}


class Publisher(NamedTuple):
    """A layout that is recognised when a header has all the columns of `signature`.

    `columns` pairs ours with the publisher's. A bar joins spellings. `codes` is its own way to write places.
    """

    name: str
    signature: str
    columns: str
    codes: str | None = None
    disease: str | None = None


_PANEL = """date=data region=codmun region_2=estado region_3=regiao name=municipio population=populacaoTCU2019
    cumulative_cases=casosAcumulado|casosAcumulados cumulative_deaths=obitosAcumulado|obitosAcumulados"""
_WCOTA = "date=date region=ibgeID region_2=state name=city cumulative_cases=totalCases cumulative_deaths=deaths"
_OWID = (
    "date=date population=population region=iso_code|code cumulative_cases=total_cases cumulative_deaths=total_deaths"
)
_INFODENGUE = "week=SE region=municipio_geocodigo|geocode cases=casos population=pop"
_HUB = """week_end=target_end_date|date region=location name=location_name cases=observation|value
    target=target|target_variable as_of=as_of age_group=age_group"""
PUBLISHERS = (
    Publisher(
        "the Ministry of Health's panel", "estado data casosAcumulado|casosAcumulados", _PANEL, "states", "covid19"
    ),
    Publisher("wcota/covid19br", "date state city totalCases", _WCOTA, "states", "covid19"),
    Publisher("Our World in Data", "iso_code|code continent date total_cases", _OWID, "iso3", "covid19"),
    Publisher("InfoDengue", "data_iniSE SE casos", _INFODENGUE, disease="dengue"),
    Publisher("hubverse target data", "location target_end_date|date observation|value", _HUB, "fips"),
)
TABNET = Publisher("TabNet", "", "", "tabnet")
TABNET_WEEK = re.compile(r"semana([0-9]{1,2})")


def publisher_of(header: Sequence[str], options: Options) -> Publisher | None:
    """None where the user has said which columns to count, and for a file in our own layout."""
    cells = [fold(cell) for cell in header]
    if {name for name, _ in mapping(options)} & {*COUNTS, *OF_A_CASE} or options.line_list:
        return None
    if cells[1:] and (
        re.match(r"sem(ana)?epidem(?!iologica$)", cells[0]) or any(map(TABNET_WEEK.fullmatch, cells[1:]))
    ):
        return TABNET
    for known in PUBLISHERS:
        if all(set(map(fold, spellings.split("|"))) & set(cells) for spellings in known.signature.split()):
            return known
    return None


def mapping(options: Options) -> list[tuple[str, str]]:
    """The user's pairs of our name and theirs. Raises `UsageError` for a name that is not ours."""
    pairs, regions = [], list(REGIONS)
    for ours, theirs in options.columns:
        name = _SYNONYMS.get(ours, ours)
        if name not in (names := (*OURS, *WEEKS, *OF_A_CASE, *BESIDE_A_CASE, "name", "state")):
            raise unknown("column", ours, names)
        name = regions.pop(0) if name == "region" and regions else REGIONS[-1] if name == "state" else name
        pairs.append((name, theirs))
    return pairs


def _places(header: Sequence[str], taken: Collection[int]) -> list[tuple[str, int]]:
    """The other columns, if most are towns, by name or code, or states. A week's number may stand beside its date."""
    others = {k: cell for k, cell in enumerate(header) if k not in taken and fold(cell)}
    are_states = sum(bool(towns.state_named(cell)) for cell in others.values()) > max(len(others) / 2, 1)
    times = {fold(own) for name in WEEKS for own in (name, *WEEKS[name])} - ({"se"} if are_states else set())
    others = {k: cell for k, cell in others.items() if fold(cell) not in times}
    named = [c for c in others.values() if towns.namesakes(c) or re.search(r"[0-9]{6}|\w{3}\W+[A-Z]{2}\)?$", c)]
    return [(PLACE + cell, k) for k, cell in others.items() if are_states or len(named) >= max(len(others) / 2, 2)]


@dataclass(frozen=True)
class AnyLayout(Layout):
    """The layout that a header turns out to have, given the user's options."""

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    essential: tuple[tuple[str, ...], ...] = ()
    options: Options = field(default_factory=Options)

    def given(self, options: Options) -> "AnyLayout":
        return AnyLayout(options=options)

    @cached_property
    def _mapped(self) -> list[tuple[str, str]]:
        pairs = [(ours, theirs) for ours, theirs in mapping(self.options) if theirs != "*"]
        pairs += [(PREFIX + name, name) for name, _, _ in map(condition, self.options.where)]
        return pairs + [(OVER + name, name) for name in self.options.sum_over]

    def has_footer(self, header: Sequence[str]) -> bool:
        return publisher_of(header, self.options) is TABNET

    def find(self, header: Sequence[str]) -> list[tuple[str, int]]:
        known = publisher_of(header, self.options)
        if known is TABNET:
            if self.options.where or self.options.sum_over:
                raise UsageError("--where and --sum-over are not for TabNet exports. Choose the rows in TabNet itself.")
            return [(cell or f"column {k + 1}", k) for k, cell in enumerate(header)]
        positions = defaultdict(list)
        for position, cell in enumerate(header):
            positions[fold(cell) or cell].append(position)
        found = [(ours, k) for ours, theirs in self._mapped for k in positions[fold(theirs) or theirs.strip()]]
        stated, taken = {name for name, _ in self._mapped}, {k for name, k in found if not name.startswith(PREFIX)}
        if stated & set(DATES):
            stated |= set(DATES)

        def spelled(name: str, spellings: Sequence[str]) -> list[tuple[str, int]]:
            return [
                (name, k) for own in spellings for k in positions[fold(own)] if name not in stated and k not in taken
            ]

        if known:
            pairs = (pair.split("=") for pair in known.columns.split())
            return found + [own for name, theirs in pairs for own in spelled(name, theirs.split("|"))[:1]]
        stated |= {other for name in stated & set(COUNTS) for other in COUNTS if other.endswith(name.split("_")[-1])}
        is_dated = any(positions[name] for name in ("date", "data")) and "week" not in dict(self._mapped)
        for name, spellings in (OURS if is_dated or "date" in dict(self._mapped) else OURS | WEEKS).items():
            found += spelled(name, (name, *spellings))
        names = set(dict(found))
        if names & set(DATES) and not (names & {*COUNTS, *REGIONS, *OF_A_CASE} or self.options.line_list):
            found += _places(header, {k for _, k in found})
        taken.clear()
        for name, spellings in (BESIDE_A_CASE | {STATE_NEARBY: _STATE_HEADERS}).items():
            found += spelled(name, (name, *spellings))[:1]
        return found

    def lacks(self, header: Sequence[str]) -> list[str]:
        if self.has_footer(header):
            return []
        found = dict(self.find(header))
        lacking = [f'"{theirs}"' for ours, theirs in self._mapped if ours not in found]
        could_be_list = self.options.line_list or any(name in ("date", *OF_A_CASE) for name, _ in self._mapped)
        if any(name.startswith(PLACE) for name in found):
            return lacking
        needs = {
            "date": DATES,
            "region": () if self.options.region else REGIONS,
            "cases, or another count": () if could_be_list else tuple(COUNTS),
        }
        return lacking or [label for label, names in needs.items() if names and not set(names) & set(found)]
