"""Region ids: ISO 3166 for countries and Brazil's states, plus the 7-digit IBGE code for its municipalities."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

BRAZIL, WORLD = "BR", "WORLD"
Level = Literal["country", "state", "health_macroregion", "health_region", "municipality", "other"]
LEVELS: tuple[str, ...] = get_args(Level)
HEALTH_LEVELS = {"HR": "health_region", "HM": "health_macroregion"}


class State(NamedTuple):
    code: int
    name: str
    population: int
    municipalities: int
    capital: int


# IBGE's estimates for 2020.
STATES = {
    "AC": State(12, "Acre", 894_470, 22, 1200401),
    "AL": State(27, "Alagoas", 3_351_543, 102, 2704302),
    "AM": State(13, "Amazonas", 4_207_714, 62, 1302603),
    "AP": State(16, "Amapá", 861_773, 16, 1600303),
    "BA": State(29, "Bahia", 14_930_634, 417, 2927408),
    "CE": State(23, "Ceará", 9_187_103, 184, 2304400),
    "DF": State(53, "Distrito Federal", 3_055_149, 1, 5300108),
    "ES": State(32, "Espírito Santo", 4_064_052, 78, 3205309),
    "GO": State(52, "Goiás", 7_113_540, 246, 5208707),
    "MA": State(21, "Maranhão", 7_114_598, 217, 2111300),
    "MG": State(31, "Minas Gerais", 21_292_666, 853, 3106200),
    "MS": State(50, "Mato Grosso do Sul", 2_809_394, 79, 5002704),
    "MT": State(51, "Mato Grosso", 3_526_220, 141, 5103403),
    "PA": State(15, "Pará", 8_690_745, 144, 1501402),
    "PB": State(25, "Paraíba", 4_039_277, 223, 2507507),
    "PE": State(26, "Pernambuco", 9_616_621, 185, 2611606),
    "PI": State(22, "Piauí", 3_281_480, 224, 2211001),
    "PR": State(41, "Paraná", 11_516_840, 399, 4106902),
    "RJ": State(33, "Rio de Janeiro", 17_366_189, 92, 3304557),
    "RN": State(24, "Rio Grande do Norte", 3_534_165, 167, 2408102),
    "RO": State(11, "Rondônia", 1_796_460, 52, 1100205),
    "RR": State(14, "Roraima", 631_181, 15, 1400100),
    "RS": State(43, "Rio Grande do Sul", 11_422_973, 497, 4314902),
    "SC": State(42, "Santa Catarina", 7_252_502, 295, 4205407),
    "SE": State(28, "Sergipe", 2_318_822, 75, 2800308),
    "SP": State(35, "São Paulo", 46_289_333, 645, 3550308),
    "TO": State(17, "Tocantins", 1_590_248, 139, 1721000),
}
STATE_BY_CODE = {state.code: letters for letters, state in STATES.items()}
CAPITALS = frozenset(f"{BRAZIL}-{letters}-{state.capital}" for letters, state in STATES.items())
_IRREGULAR_CODES = {
    code // 10: code for code in (2201919, 2201988, 2202251, 2611533, 3117836, 3152131, 4305871, 5203939, 5203962)
}
_BRASILIA = 530010


@dataclass(frozen=True)
class Region:
    region_id: str
    name: str
    level: str
    parent_id: str | None = None
    population: int | None = None


def state_id(letters: str) -> str | None:
    return f"{BRAZIL}-{letters}" if letters in STATES else None


def is_town(region_id: str) -> bool:
    found = brazilian(region_id)
    return found is not None and found.level == "municipality"


def is_covered(region_id: str, covers: Collection[str] | None) -> bool:
    """Whether a list speaks for a place. A state in `covers` stands for all in it, and None for everywhere."""
    return covers is None or region_id in covers or region_id[:5] in covers


def health_id(kind: str, code: int) -> str | None:
    """For a health region's (HR) or macro-region's (HM) code, which starts with its state's."""
    state = from_ibge(code // (1000 if kind == "HR" else 100))
    return f"{state}-{kind}{code}" if state and state.count("-") == 1 else None


def full_ibge_code(short: int) -> int:
    """A 6-digit municipal code with its check digit."""
    if short in _IRREGULAR_CODES:
        return _IRREGULAR_CODES[short]
    products = (int(digit) * weight for digit, weight in zip(str(short), (1, 2, 1, 2, 1, 2), strict=True))
    return short * 10 + -sum(product // 10 + product % 10 for product in products) % 10


@lru_cache(2**14)
def from_ibge(code: int) -> str | None:
    """The id for a state's 2-digit code or a municipality's 6 or 7. None if it can be no one's code.

    A state's digits followed by zeros mean unplaced in that state. Every code in the Federal District is Brasília.
    """
    digits = len(str(code))
    letters = STATE_BY_CODE.get(code // 10 ** max(digits - 2, 0))
    if letters is None or digits not in (2, 6, 7):
        return None
    short = code // 10 if digits == 7 else code
    if letters == "DF" and digits > 2:
        short = _BRASILIA
    elif digits == 2 or short % 10_000 == 0:
        return state_id(letters)
    elif digits == 7 and full_ibge_code(short) != code:
        return None
    return f"{BRAZIL}-{letters}-{full_ibge_code(short)}"


def brazilian(region_id: str) -> Region | None:
    """What is built in about Brazil, a state or a place in one. None for any other id."""
    if region_id == BRAZIL:
        return Region(BRAZIL, "Brazil", "country", WORLD, sum(state.population for state in STATES.values()))
    match = re.fullmatch(r"BR-([A-Z]{2})(?:-([0-9]{7})|-(HR|HM)([0-9]{4,5}))?", region_id)
    if not match or match[1] not in STATES:
        return None
    if match[3]:  # the state is not its parent, or a query for a state's children would count everyone twice
        return Region(region_id, match[4], HEALTH_LEVELS[match[3]])
    if match[2]:
        is_valid = from_ibge(int(match[2])) == region_id
        return Region(region_id, match[2], "municipality", state_id(match[1])) if is_valid else None
    return Region(region_id, STATES[match[1]].name, "state", BRAZIL, STATES[match[1]].population)
