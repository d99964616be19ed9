"""From what files call a place to a region."""

import re
from dataclasses import replace
from functools import cache

import pycountry

from ...core.regions import WORLD, Region, brazilian, from_ibge
from ..reading.table import Context, fold

PIECE = "\x1f"
"""Joins a region's id to the name of a piece of it, such as a province. Pieces are summed and not published."""

_ALIASES = """BN Brunei; MM Burma; CV Cape Verde; CG Congo (Brazzaville); CD Congo (Kinshasa); TL East Timor;
    VA Holy See; KP Korea, North; KR Korea, South; XK Kosovo; CN Mainland China; FM Micronesia; PN Pitcairn Islands;
    RU Russia; SX Sint Maarten; MF St Martin; TR Turkey; US US; PS West Bank and Gaza"""
"""Johns Hopkins' spellings that ISO 3166 does not have."""
_FIPS_STATES = """AL AK - AZ AR CA - CO CT DE DC FL GA - HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV NH
    NJ NM NY NC ND OH OK OR PA - RI SC SD TN TX UT VT VA - WA WV WI WY"""
_FIPS_TERRITORIES = {60: "AS", 66: "GU", 69: "MP", 72: "PR", 78: "VI"}


@cache
def _countries() -> tuple[dict[str, str], dict[str, str]]:
    """Names by code, and codes by folded name."""
    names, codes = {"XK": "Kosovo"}, {fold(name): code for code, name in re.findall(r"(\w+) ([^;]+)", _ALIASES)}
    for country in pycountry.countries:
        spellings = [getattr(country, kind, None) for kind in ("common_name", "name", "official_name")]
        names[country.alpha_2] = next(name for name in spellings if name)
        codes |= {fold(name): country.alpha_2 for name in spellings if name}
    return names, codes


def is_country(code: str) -> bool:
    return code in _countries()[0]


def subdivision_name(code: str) -> str | None:
    """For an ISO 3166-2 code, such as US-CA."""
    found = pycountry.subdivisions.get(code=code) if re.fullmatch(r"[A-Z]{2}-[A-Z0-9]{1,3}", code) else None
    return str(found.name) if found else None


def country_code(name: str) -> str | None:
    return _countries()[1].get(fold(name))


def from_iso3(code: str) -> str | None:
    """With Our World in Data's codes for Kosovo and the world."""
    found = pycountry.countries.get(alpha_3=code.upper()) if len(code) == 3 else None
    return str(found.alpha_2) if found else {"OWID_KOS": "XK", "OWID_WRL": WORLD}.get(code.upper())


def from_fips(code: int) -> str | None:
    letters = _FIPS_TERRITORIES.get(code) or (_FIPS_STATES.split()[code - 1] if 1 <= code <= 56 else "-")
    return None if letters == "-" else f"US-{letters}"


def town_or_piece(code: int, context: Context) -> str | None:
    """The id for an IBGE code in a file of counts. One that is no municipality's is an unplaced piece of its state."""
    found = context.place(code)
    return found if found == from_ibge(code) else f"{found}{PIECE}{code}"


def describe(region_id: str, name: str | None = None, population: float | None = None) -> Region:
    """A region as one file gives it: the population is the file's own, or none."""
    own = int(population) if population and population > 0 else None
    if region := brazilian(region_id):
        return replace(region, name=name if name and region_id.count("-") == 2 else region.name, population=own)
    if is_country(region_id):
        return Region(region_id, _countries()[0][region_id], "country", WORLD, own)
    if subdivision := subdivision_name(region_id):
        return Region(region_id, subdivision, "state", region_id[:2], own)
    return Region(region_id, "World" if region_id == WORLD else name or region_id, "other", None, own)
