"""The disease of each row. None is assumed: it sets the time scales behind Rt."""

import re

import numpy as np
import pandas as pd

from ...core.errors import FileError
from ..counting.aggregated import coded
from ..reading import limits
from ..reading.table import Table, fold, is_missing, words
from .labels import require_few

_WORDS = {
    "covid19": "covid|sarscov|sars cov|coronavirus",
    "influenza": "influenza|gripe|flu",
    "rsv": "rsv|vsr",
    "sari": "srag|sari",
    "dengue": "dengue",
    "chikungunya": "chikungunya|chikv?",
    "zika": "zika|zikv",
}
_SPELLINGS = {"covid": "covid19", "sarscov2": "covid19", "covid19": "covid19", "srag": "sari", "vsr": "rsv"}


def spelled(text: str) -> str:
    return _SPELLINGS.get(fold(text), text.lower())


def named_in(text: str) -> list[str]:
    """As whole words: Fluminense is no flu."""
    return [name for name, own in _WORDS.items() if re.search(rf"\b({own})\b", words(text))]


def of_file(table: Table, usual: str | None = None) -> str:
    """The user's word, else the file's name, else what its publisher mostly counts, else the dataset's."""
    if table.options.disease:
        return spelled(table.options.disease)
    named, held = set(named_in(table.name)), {usual} if usual else set(table.context.diseases)
    found = named if named and (usual or len(held) != 1) else named | held  # a dataset of one disease keeps it
    if len(found) != 1:
        said = f"may be of {' or '.join(sorted(found))}, by its name and dataset" if found else "names no disease"
        raise FileError(f"{table.name} {said}. Pass --disease, such as --disease dengue or --disease covid19.")
    if usual and not named:
        table.warn("assumed_disease", f"does not say which disease it counts, and is taken as {usual}: else --disease")
    return found.pop()


def by_row(table: Table, usual: str | None = None) -> pd.Categorical:
    if "disease" not in table:
        return coded([of_file(table, usual)], np.zeros(len(table.lines), int))
    texts = table["disease"].values
    require_few(table, table["disease"], limits.MAX_DISEASES, sum(bool(words(text)) for text in texts))
    names = {spelled(text) for text in texts if not is_missing(text)}
    blank = of_file(table, min(names) if len(names) == 1 else usual) if any(map(is_missing, texts)) else ""
    return coded([blank if is_missing(text) else spelled(text) for text in texts], table["disease"].codes)
