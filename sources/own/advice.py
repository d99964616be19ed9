"""The options that would probably make a file load, guessed from its header and its first rows."""

import re
import shlex
from collections.abc import Sequence

from ..reading.numbers import code
from ..reading.table import Options, WrongLayout, fold, is_missing
from .layouts import COUNTS, DATES, REGIONS, AnyLayout

_TOTAL = r"total|cumul|acumul|^cum"
_NOT_A_COUNT = r"per|rate|taxa|100k|inciden|date|^dt|^data|smooth|media|avg|mean"
_OF_ONE_CASE = re.compile(
    r"\b(id|uid|uuid|ident\w*|cod\w*|key|chave|protocolo|registro|ficha|tipo|type|status|situacao|class\w*|criterio"
    r"|caso|obito|confirmado|confirmacao)\b|^id(caso|case)|(caso|case)(id|no|number)$|^case (no|num|number)$"
)
"""In a header's words. A count is of casos or obitos, and one case's number or class is of a caso."""
_SIGNS = {
    "date": (r"sinpri|onset|sintoma", r"^(date|data|fecha|datum|day|dia)", r"date|^dt|data|fecha"),
    "week": (r"week|semana|^se$|^sem",),
    "region": (
        r"ibge|geocod|codmun|idmn?resi|munres",
        r"^(uf|sguf|state|estado)$",
        r"municip|state|estado|uf|country|pais"
        r"|region|regiao|location|city|cidade|place|area|provinc|county|geo|entity|local|jurisdic",
    ),
    "cases": (r"^(new|novos?)(cases|casos)|(cases|casos)nov", r"case|caso|confirm", r"count|value|valor|positiv|admis"),
    "deaths": (r"^(new|novos?)(deaths|obitos)", r"death|obito|morte|muert|deced"),
    "entry_date": (r"digita|entry|entered|inclusao",),
    "age": (r"^age$|^idade$|^nuidade",),
}
MIN_SERIAL_ROWS = 5
"""So many numbers in a row that each go up by one are no counts."""


def suggestion(file: str, error: WrongLayout, options: Options) -> str:
    header, words = error.header, []
    if any(re.match(r"periodo[0-9a-z]*(19|20)[0-9]{2}", fold(" ".join(row))) for row in error.rows):
        return (
            "It is a TabNet export with no weeks, and months or years cannot be split into them. Export it again with "
            "the epidemiological week (Semana epidem.) in Linha or in Coluna."
        )
    found = dict(AnyLayout().given(options).find(header))
    taken = {position for name, position in found.items() if name in (*DATES, *REGIONS, *COUNTS)}
    free = [cell.strip() for position, cell in enumerate(header) if position not in taken]
    body = [row for row in error.rows[list(error.rows).index(header) + 1 :] if len(row) == len(header)]
    no_counts = {
        cell.strip() for k, cell in enumerate(header) if not _may_count(cell, [row[k].strip() for row in body])
    }

    def guess(kind: str, unless: str = "$^") -> str | None:
        cells = [c for c in free if not re.search(unless, fold(c)) and not (kind in COUNTS and c in no_counts)]
        if cell := next((c for sign in _SIGNS[kind] for c in cells if re.search(sign, fold(c))), None):
            free.remove(cell)
            is_total = kind in COUNTS and re.search(_TOTAL, fold(cell))
            words.extend(["--column", f"{'cumulative_' if is_total else ''}{kind}={cell}"])
        return cell

    words += [word for ours, theirs in options.columns if theirs in header for word in ("--column", f"{ours}={theirs}")]
    if not (set(DATES) & set(found) or guess("date", "nasc|birth|update") or guess("week")):
        words += ["--column", "date=COLUMN"]
    if options.region or not (set(REGIONS) & set(found) or guess("region")):
        words += ["--region", options.region or "ID"]
    measures = {name.removeprefix("cumulative_") for name in found}
    guessed = [guess(measure, _NOT_A_COUNT) for measure in ("cases", "deaths") if measure not in measures]
    if not set(COUNTS) & set(found) and not any(guessed):
        has_id = any(re.search(r"cas[oe]|notific|pacient|patient", fold(cell)) for cell in no_counts & set(free))
        is_list = any([guess("entry_date"), guess("age"), has_id])
        words += ["--line-list"] if is_list else ["--column", "cases=COLUMN"]
    return f"This may work: {shlex.join(['epiduck', 'check', 'csv', file, *words])}"


def _may_count(name: str, values: Sequence[str]) -> bool:
    """Not if it is named like an id, holds text, or numbers the rows."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    if _OF_ONE_CASE.search(" ".join(map(fold, re.split(r"[\W_]+", spaced))).strip()):
        return False
    filled = [text for text in values if not is_missing(text)]
    numbers = [code(text) for text in filled]
    is_serial = len(numbers) >= MIN_SERIAL_ROWS and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return not is_serial and 2 * sum(bool(re.search(r"[^\W\d]{2}", text)) for text in filled) <= len(filled)
