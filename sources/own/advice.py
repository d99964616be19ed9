"""The options that would probably make a file load, guessed from its header."""

import re
import shlex
from collections.abc import Sequence

from ..reading.table import Options, fold
from .layouts import COUNTS, DATES, REGIONS, AnyLayout

_TOTAL = r"total|cumul|acumul|^cum"
_NOT_A_COUNT = r"per|rate|taxa|100k|inciden|date|^dt|^data|smooth|media|avg|mean"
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


def suggestion(file: str, header: Sequence[str], options: Options) -> str:
    found, words = dict(AnyLayout().given(options).find(header)), []
    free = [cell.strip() for position, cell in enumerate(header) if position not in found.values()]

    def guess(kind: str, unless: str = "$^") -> str | None:
        fits = (c for sign in _SIGNS[kind] for c in free if re.search(sign, fold(c)) and not re.search(unless, fold(c)))
        if cell := next(fits, None):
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
        words += ["--line-list"] if any([guess("entry_date"), guess("age")]) else ["--column", "cases=COLUMN"]
    return f"This may work: {shlex.join(['epiduck', 'check', 'csv', file, *words])}"
