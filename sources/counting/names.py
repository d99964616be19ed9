"""The Ministry writes places in capitals and without accents. This gives them back as a bulletin would print them."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from functools import cache

from ...core.regions import STATES
from ..built_in import every_town
from ..reading.table import fold

_SMALL_WORDS = {"de", "da", "do", "das", "dos", "del", "e"}
_ABBREVIATIONS = {"ABC", "CIR", "DRS", "GERES", "NBS", "NRS", "RRAS", *STATES}
_ROMAN = re.compile(r"X{0,2}(IX|IV|V?I{0,3})")
_ACCENTED = """Aço Açu Amazônia Aquífero Área Árido Atlântica Baía Café Caetés Cantão Carbonífera Consórcios Garças
    Histórico Juruá Karajá Litorânea Macrorregião Marajó Médio Pará Planície Produção Região Saúde Sertão Solimões
    Tapajós Tucuruí Triângulo Única"""
"""Words of the health regions' names that no town's name has, or has only in another spelling."""


@cache
def _spellings() -> dict[str, str]:
    """By folded word, its commonest spelling in the towns' names."""
    found: dict[str, Counter[str]] = defaultdict(Counter)
    for town in every_town().values():
        for word in re.findall(r"\w+", town.names[0]):
            found[fold(word)][word.capitalize()] += 1
    return {key: own.most_common(1)[0][0] for key, own in found.items()} | {fold(w): w for w in _ACCENTED.split()}


def proper(name: str, towns: Collection[str] = ()) -> str:
    """RRAS15 as RRAS 15, and 2a REGIAO DE SAUDE as 2ª Região de Saúde. A name in mixed case stays as it is.

    `towns` are the names of those in the place: a name made of several of them gets a slash between each two.
    """
    text = re.sub(r"(?<=\d)a\b", "ª", " ".join(name.split()))
    if not text.replace("ª", "").isupper():
        return name
    if pieces := _as_towns(fold(text), {fold(town): town for town in towns}):
        return "/".join(pieces)
    text = re.sub(r"(?<=[A-Z])(?=\d)|(?<=\.)(?=[A-Z])", " ", text).replace(" - (", " (")
    return re.sub(r"[^\W\dª]+", _word, text)


def _as_towns(folded: str, towns: dict[str, str]) -> list[str]:
    if folded in towns:
        return [towns[folded]]
    for first, town in towns.items():
        if first and folded.startswith(first) and (rest := _as_towns(folded[len(first) :], towns)):
            return [town, *rest]
    return []


def _word(match: re.Match[str]) -> str:
    word = match[0]
    if word.lower() in _SMALL_WORDS and match.start():
        return word.lower()
    if word in _ABBREVIATIONS or _ROMAN.fullmatch(word):
        return word
    return _spellings().get(fold(word), word.capitalize()) if word.isascii() else word.capitalize()
