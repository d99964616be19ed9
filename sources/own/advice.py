"""The options that would probably make a file load, guessed from its header and its first rows."""

import re
import shlex
from collections.abc import Sequence

from ..reading.numbers import code
from ..reading.table import Options, WrongLayout, fold, is_missing, words
from . import diseases
from .layouts import COUNTS, DATES, REGIONS, AnyLayout

SAYS_COUNT = r"\b(total|counts?|qt\w?d\w*|quantidade|freq\w*|contagem|casos|cases|notificacoes)\b|^n$"
"""In a header's words. A count is of casos, and one case's number or class is of a caso."""
_OF_ONE_CASE = re.compile(
    r"\b(id|uid|uuid|ident\w*|cod\w*|key|chave|protocolo|registro|ficha|tipo|type|status|situacao|class\w*|criterio"
    r"|caso|obito|confirmado|confirmacao|seq)\b|^id(caso|case)|(caso|case)(id|no|number)$|^case (no|num|number)$"
)
_NOT_A_COUNT = r"per|rate|taxa|100k|inciden|date|^dt|^data|descart|smooth|media|avg|mean|popul"
_SIGNS = {
    "date": (r"sinpri|onset|sintoma", r"^(date|data|fecha|datum|day|dia)", r"date|^dt|data|fecha"),
    "week": (r"week|semana|^se$|^sem",),
    "region": (
        r"ibge|geocod|codmun|idmn?resi|munres",
        r"^(uf|sguf|state|estado)$",
        r"municip|state|estado|uf|country|pais"
        r"|region|regiao|location|city|cidade|place|area|provinc|county|geo|entity|local|jurisdic",
    ),
    "deaths": (r"^(new|novos?)(deaths|obitos)", r"death|obito|morte|muert|deced"),
    "cases": (r"^(new|novos?)cas[eo]s|cas[eo]snov", r"case|caso|confirm", r"count|valu|valor|positiv|admis|cad[ao]s"),
    "entry_date": (r"digita|entry|entered|inclusao",),
    "age": (r"^age$|^idade$|^nuidade",),
}


def suggestion(file: str, error: WrongLayout, options: Options) -> str:
    header, line = error.header, []
    if any(re.match(r"periodo[0-9a-z]*(19|20)[0-9]{2}", fold(" ".join(row))) for row in error.rows):
        return (
            "It is a TabNet export with no weeks, and months or years cannot be split into them. Export it again with "
            "the epidemiological week (Semana epidem.) in Linha or in Coluna."
        )
    found = dict(AnyLayout().given(options).find(header))
    taken = {position for name, position in found.items() if name in (*DATES, *REGIONS, *COUNTS)}
    body = [row for row in error.rows[list(error.rows).index(header) + 1 :] if len(row) == len(header)]
    free = {cell: [row[k] for row in body if not is_missing(row[k])] for k, cell in enumerate(header) if k not in taken}
    countable = [c for c, texts in free.items() if _may_count(c, texts) and not re.search(_NOT_A_COUNT, fold(c))]

    def guess(kind: str, unless: str = "$^") -> str | None:
        cells = [c for c in free if not re.search(unless, fold(c)) and (kind not in COUNTS or c in countable)]
        named = [c for sign in _SIGNS[kind] for c in cells if re.search(sign, fold(c))]
        named += [c for c in cells if kind == "cases" and re.search(SAYS_COUNT, words(c))]
        if cell := next(iter(named), None):
            numbers = list(map(code, free.pop(cell)))  # a total may be of a week's cases, or of all so far
            says_total = "total" in fold(cell) and re.search("cases|confirmed|deaths", fold(cell))
            is_running = re.search("cumul|^cum|acum", fold(cell)) or (says_total and numbers == sorted(numbers))
            line.extend(["--column", f"{'cumulative_' if kind in COUNTS and is_running else ''}{kind}={cell}"])
        return cell

    line += [word for ours, theirs in options.columns if theirs in header for word in ("--column", f"{ours}={theirs}")]
    if not (set(DATES) & set(found) or guess("date", "nasc|birth|update") or guess("week")):
        line += ["--column", "date=COLUMN"]
    if options.region or not (set(REGIONS) & set(found) or guess("region")):
        line += ["--region", options.region or "ID"]
    measures = {name.removeprefix("cumulative_") for name in found}
    guessed = [guess(measure) for measure in ("deaths", "cases") if measure not in measures]
    if not set(COUNTS) & set(found) and not any(guessed):
        ids = [own for c, own in free.items() if re.search(r"cas[oe]|notific|pa[ct]ient", fold(c))]
        is_list = any([guess("age"), *(len(set(own)) == len(body) > 1 for own in ids)]) and not free.keys() & countable
        is_list = bool(guess("entry_date")) or is_list
        line += ["--line-list"] if is_list else ["--column", "cases=COLUMN"]
    if options.disease or not ("disease" in found or len(diseases.named_in(file.rpartition("/")[2])) == 1):
        line += ["--disease", options.disease or "NAME"]
    return f"This may work: {shlex.join(['epiduck', 'check', 'csv', file, *line])}"


def _may_count(name: str, texts: Sequence[str]) -> bool:
    """Not if it is named like an id, or holds text."""
    is_text = 2 * sum(bool(re.search(r"[^\W\d]{2}", text)) for text in texts) > len(texts)
    return not (is_text or _OF_ONE_CASE.search(words(name)))
