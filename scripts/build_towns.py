"""Write the built-in table of municipalities again.

    python scripts/build_towns.py ESTIMATES HEALTH_REGIONS

ESTIMATES is IBGE's yearly `estimativa_dou` workbook, and HEALTH_REGIONS the Ministry of Health's division.
"""

import sys
from pathlib import Path

from epiduck.sources.counting.towns import TABLE, spelling
from epiduck.sources.registry import read_files

CREDIT = """\
# Brazil's municipalities, written by scripts/build_towns.py.
# Names and populations: IBGE, estimates for {year}. Health regions and other spellings: Ministério da Saúde.
# IBGE code, health region, population, names
"""


def main(estimates: Path, division: Path) -> None:
    (ibge,), (ministry,) = read_files("population", [estimates]), read_files("territory", [division])
    lines = []
    for member in sorted(ministry.facts["members"], key=lambda member: str(member["region_id"])[-7:]):
        key = str(member["region_id"])
        town, other = ibge.regions[key], ministry.regions[key].name
        names = [town.name] if spelling(town.name) == spelling(other) else [town.name, other]
        lines.append("\t".join([key[-7:], str(member["health_region_id"])[-5:], str(town.population), *names]) + "\n")
    TABLE.write_text(CREDIT.format(year=ibge.facts["populations"][0]["year"]) + "".join(lines), "utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
