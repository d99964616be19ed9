"""Alerts as text for a chat or an e-mail."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

Alert = dict[str, Any]
_WORDS = {
    "became_rising": ("is now rising", "passou a subir"),
    "reached_high": ("has reached a high level", "chegou à intensidade alta"),
    "reached_very_high": ("has reached a very high level", "chegou à intensidade muito alta"),
    "incident": ("has a reporting incident", "tem um incidente de notificação"),
    "and": (" and ", " e "),
    "cases": ("{} cases last week", "{} casos na última semana"),
    "release": ("epiduck: {}, release of {:%Y-%m-%d}", "epiduck: {}, dados de {:%d/%m/%Y}"),
    "simulated": (" (simulated data)", " (dados simulados)"),
    "test": ("epiduck: this is a test. Messages reach this address.", "epiduck: isto é um teste. As mensagens chegam."),
}


def word(key: str, language: str) -> str:
    return _WORDS[key][language == "pt-BR"]


def as_text(alerts: Sequence[Alert], language: str, is_simulated: bool = False) -> str:
    """A heading for each release, and then one line for each place, however many reasons it has."""
    lines = []
    for release in _grouped(alerts, lambda alert: (alert["source"], alert["as_of"])):
        heading = word("release", language).format(release[0]["source"], release[0]["as_of"])
        lines.append(heading + (word("simulated", language) if is_simulated else ""))
        for place in _grouped(release, lambda alert: alert["region_id"]):
            news = "; ".join(_news(own, language) for own in _grouped(place, lambda alert: alert["disease"]))
            lines.append(f"{place[0]['name']} ({place[0]['region_id']}), {news}")
    return "\n".join(lines)


def _news(alerts: Sequence[Alert], language: str) -> str:
    reasons = word("and", language).join(word(alert["kind"], language) for alert in alerts)
    number = f"{alerts[0]['cases_last_week'] or 0:,.0f}".replace(",", "." if language == "pt-BR" else ",")
    return f"{alerts[0]['disease']} {reasons}: {word('cases', language).format(number)}"


def _grouped(alerts: Iterable[Alert], key: Callable[[Alert], Hashable]) -> Iterable[list[Alert]]:
    """In the order of each group's first alert."""
    groups = defaultdict(list)
    for alert in alerts:
        groups[key(alert)].append(alert)
    return groups.values()
