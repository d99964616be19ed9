"""Which of a file's columns is which: by our names, by a known publisher's, or as the user says."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ...core.errors import UsageError, unknown
from ..reading.table import Layout, Options, Table, fold
from .filters import PREFIX, Condition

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
    "week": ("epi_week", "epiweek", "semana", "semana_epidemiologica", "SE"),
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
"""A column of states that the user has not named shows only whether two towns share a name."""
DATES = ("date", "week", "week_start", "week_end")
REGIONS = ("region", "region_2", "region_3")
"""A row's place is the first of these that is filled."""
_SYNONYMS = {
    **{f"new_{name}": name for name in ("cases", "deaths", "recovered")},
    "entered": "entry_date",
    "entry": "entry_date",
    "epi_week": "week",
    "epiweek": "week",
    "epi_year": "year",
}


@dataclass(frozen=True)
class Publisher:
    """A layout that is recognised when a header has all the columns of `signature`.

    `columns` gives the publisher's spellings of each of ours. `codes` says how it writes places, if not as we do.
    """

    name: str
    signature: tuple[str, ...]
    columns: Mapping[str, tuple[str, ...]]
    codes: str | None = None
    disease: str | None = None


_HUB = {
    "week_end": ("target_end_date", "date"),
    "region": ("location",),
    "name": ("location_name",),
    "cases": ("observation", "value"),
    "target": ("target", "target_variable"),
    "as_of": ("as_of",),
    "age_group": ("age_group",),
}
_PANEL = {
    "date": ("data",),
    **dict(zip(REGIONS, (("codmun",), ("estado",), ("regiao",)), strict=True)),
    "name": ("municipio",),
    "population": ("populacaoTCU2019",),
    "cumulative_cases": ("casosAcumulado", "casosAcumulados"),
    "cumulative_deaths": ("obitosAcumulado", "obitosAcumulados"),
}
_OWID = {
    **{name: (name,) for name in ("date", "population")},
    "region": ("iso_code", "code"),
    "cumulative_cases": ("total_cases",),
    "cumulative_deaths": ("total_deaths",),
}
PUBLISHERS = (
    *(
        Publisher("the Ministry of Health's panel", ("estado", "data", total), _PANEL, "states", "covid19")
        for total in _PANEL["cumulative_cases"]
    ),
    Publisher(
        "wcota/covid19br",
        ("date", "state", "city", "totalCases"),
        {
            "date": ("date",),
            "region": ("ibgeID",),
            "region_2": ("state",),
            "name": ("city",),
            "cumulative_cases": ("totalCases",),
            "cumulative_deaths": ("deaths",),
        },
        "states",
        "covid19",
    ),
    *(
        Publisher("Our World in Data", (code, "continent", "date", "total_cases"), _OWID, "iso3", "covid19")
        for code in _OWID["region"]
    ),
    Publisher(
        "InfoDengue",
        ("data_iniSE", "SE", "casos"),
        {"week": ("SE",), "region": ("municipio_geocodigo", "geocode"), "cases": ("casos",), "population": ("pop",)},
        disease="dengue",
    ),
    *(
        Publisher("hubverse target data", ("location", day, value), _HUB, "fips")
        for day in _HUB["week_end"]
        for value in _HUB["cases"]
    ),
)
TABNET = Publisher("TabNet", (), {}, "tabnet")
TABNET_WEEK = re.compile(r"semana([0-9]{1,2})")


def publisher_of(header: Sequence[str], options: Options) -> Publisher | None:
    """None where the user has said which columns to count, and for a file in our own layout."""
    cells = [fold(cell) for cell in header]
    if {name for name, _ in mapping(options)} & {*COUNTS, *OF_A_CASE} or options.line_list:
        return None
    if len(cells) > 1 and (
        re.match(r"sem(ana)?epidem(?!iologica$)", cells[0]) or any(map(TABNET_WEEK.fullmatch, cells[1:]))
    ):
        return TABNET
    return next((known for known in PUBLISHERS if set(map(fold, known.signature)) <= set(cells)), None)


def mapping(options: Options) -> list[tuple[str, str]]:
    """The user's pairs of our name and theirs. Raises `UsageError` for a name that is not ours."""
    pairs, regions = [], list(REGIONS)
    for ours, theirs in options.columns:
        name = _SYNONYMS.get(ours, ours)
        if name not in (names := (*OURS, *WEEKS, *OF_A_CASE, *BESIDE_A_CASE, "name", "state")):
            raise unknown("column", ours, names)
        pairs.append(
            (regions.pop(0) if name == "region" and regions else REGIONS[-1] if name == "state" else name, theirs)
        )
    return pairs


def their_name(table: Table, ours: str) -> str:
    """The file's own name for one of the columns that were found."""
    return table.header[dict(AnyLayout(options=table.options).find(table.header))[ours]].strip()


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
        conditions = (Condition.of(text).column for text in self.options.where)
        return mapping(self.options) + [(PREFIX + name, name) for name in conditions]

    def has_footer(self, header: Sequence[str]) -> bool:
        return publisher_of(header, self.options) is TABNET

    def find(self, header: Sequence[str]) -> list[tuple[str, int]]:
        known = publisher_of(header, self.options)
        if known is TABNET:
            if self.options.where:
                raise UsageError("--where is not for TabNet exports. Choose the rows in TabNet itself.")
            return [(cell.strip() or f"column {k + 1}", k) for k, cell in enumerate(header)]
        positions = defaultdict(list)
        for position, cell in enumerate(header):
            positions[fold(cell) or cell.strip()].append(position)
        found = [(ours, k) for ours, theirs in self._mapped for k in positions[fold(theirs) or theirs.strip()]]
        stated, taken = {name for name, _ in self._mapped}, {k for name, k in found if not name.startswith(PREFIX)}
        if stated & set(DATES):
            stated |= set(DATES)
        if known:
            for name, spellings in known.columns.items():
                at = [k for spelling in spellings for k in positions[fold(spelling)]]
                found += [(name, k) for k in at[:1] if name not in stated and k not in taken]
            return found
        stated |= {other for name in stated & set(COUNTS) for other in COUNTS if other.endswith(name.split("_")[-1])}
        is_dated = any(positions[name] for name in ("date", "data")) and "week" not in dict(self._mapped)
        for name, spellings in (OURS if is_dated or "date" in dict(self._mapped) else OURS | WEEKS).items():
            at = [k for spelling in (name, *spellings) for k in positions[fold(spelling)]]
            found += [(name, k) for k in at if name not in stated and k not in taken]
        for name, spellings in (BESIDE_A_CASE | {STATE_NEARBY: _STATE_HEADERS}).items():
            at = [k for spelling in (name, *spellings) for k in positions[fold(spelling)]]
            found += [(name, k) for k in at[:1] if name not in stated]
        return found

    def lacks(self, header: Sequence[str]) -> list[str]:
        if self.has_footer(header):
            return []
        found = dict(self.find(header))
        lacking = [f'"{theirs}"' for ours, theirs in self._mapped if ours not in found]
        could_be_list = self.options.line_list or any(name in ("date", *OF_A_CASE) for name, _ in self._mapped)
        needs = {
            "date": DATES,
            "region": () if self.options.region else REGIONS,
            "cases, or another count": () if could_be_list else tuple(COUNTS),
        }
        return lacking or [label for label, names in needs.items() if names and not set(names) & set(found)]
