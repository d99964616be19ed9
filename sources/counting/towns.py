"""What is built in about each of Brazil's municipalities, and finding one by its name."""

import re
import unicodedata
from collections import defaultdict
from functools import cache

from ...core.regions import BRAZIL, STATES, from_ibge, state_id
from ..built_in import every_town
from ..reading.numbers import code
from ..reading.table import fold

_STATES_BY_NAME = {fold(state.name): letters for letters, state in STATES.items()}
_SOUNDS = (("th", "t"), ("ph", "f"), ("y", "i"), ("z", "s"), ("w", "v"))


def spelling(name: str) -> str:
    """What the usual spellings of a name share: São Thomé das Letras and SAO TOME DAS LETRAS have one."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    text = fold(re.sub(r"\bd([aeo]s?\b|')", "", plain))
    for written, sound in _SOUNDS:
        text = text.replace(written, sound)
    return re.sub(r"(.)\1", r"\1", text)


@cache
def _by_name() -> dict[str, set[str]]:
    """The ids for each name as it is written, and under "~" for each spelling."""
    found = defaultdict(set)
    for key, town in every_town().items():
        for name in town.names:
            found[fold(name)].add(key)
            found[f"~{spelling(name)}"].add(key)
    return dict(found)


def namesakes(name: str) -> set[str]:
    """The ids of all the towns of a name."""
    return _by_name().get(fold(name)) or _by_name().get(f"~{spelling(name)}", set())


def named(name: str, state: str) -> str | None:
    """The id of a state's town, if just one has that name or a spelling of it."""
    for form in (fold(name), f"~{spelling(name)}"):
        if len(found := [key for key in _by_name().get(form, ()) if key.startswith(f"{state}-")]) == 1:
            return found[0]
    return None


def state_named(text: str) -> str | None:
    """The id for a state's name, letters, id or IBGE code."""
    if 0 < code(text) < 100:
        return from_ibge(code(text))
    return state_id(_STATES_BY_NAME.get(fold(text), text.upper().removeprefix(f"{BRAZIL}-")))
