"""The methods by name. A new one costs its module and a line here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..core.errors import UsageError, unknown
from ..core.settings import explain
from . import asir, cori, kalman, sir_tv, sir_wave, sird
from .base import Estimate, MethodSettings, Series
from .forecasting import baseline, ensemble, growth, markov, mechanistic, seasonal
from .forecasting.base import Forecast, Known


@dataclass(frozen=True)
class Method:
    settings: type[MethodSettings]
    estimate: Callable[[Series, Any], Estimate] | None = None
    forecast: Callable[[Known, Any], Forecast] | None = None
    suits_thin: bool = False
    """Whether it has something to say about a town with a few cases a month, and says it cheaply."""


METHODS = {
    "kalman": Method(kalman.Settings, kalman.estimate, suits_thin=True),
    "sir_tv": Method(sir_tv.Settings, sir_tv.estimate, mechanistic.forecast_sir_tv),
    "sird": Method(sird.Settings, sird.estimate, markov.forecast),
    "asir": Method(asir.Settings, asir.estimate, mechanistic.forecast_asir),
    "sir_wave": Method(sir_wave.Settings, sir_wave.estimate),
    "cori": Method(cori.Settings, cori.estimate),
    "baseline": Method(baseline.Settings, forecast=baseline.forecast),
    "growth": Method(growth.Settings, forecast=growth.forecast),
    "seasonal": Method(seasonal.Settings, forecast=seasonal.forecast),
    "ensemble": Method(ensemble.Settings, forecast=ensemble.forecast, suits_thin=True),
    "nowcast": Method(MethodSettings, suits_thin=True),  # made before the others, whose input it corrects
}
CLEAN = "clean"
"""In place of a method's name, for the result that has a series' cleaning and its recent weeks."""
ESTIMATORS = tuple(name for name, method in METHODS.items() if method.estimate)
FORECASTERS = (*(name for name, method in METHODS.items() if method.forecast), "nowcast")


def settings_for(name: str, values: Mapping[str, object]) -> MethodSettings:
    """A method's typed settings. Raises `UsageError`, with a suggestion for an unknown name."""
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    try:
        return METHODS[name].settings.model_validate(values)
    except ValidationError as error:
        raise explain(error, METHODS[name].settings, f"{name}.") from None


def choose(
    kind: str,
    names: Sequence[str],
    configured: Mapping[str, Mapping[str, object]],
    overrides: Mapping[str, Mapping[str, object]],
) -> dict[str, MethodSettings]:
    """The named methods, or all that can do this kind of work, with their settings. Every setting given is checked."""
    able = ESTIMATORS if kind == "estimate" else FORECASTERS
    mentioned = (*able, *names, *configured, *overrides)
    settings = {name: settings_for(name, {**configured.get(name, {}), **overrides.get(name, {})}) for name in mentioned}
    if unable := [name for name in names if name not in able]:
        raise UsageError(f"{unable[0]} makes no {kind}. Choose from: {', '.join(able)}.")
    return {name: settings[name] for name in able if not names or name in names}


def variant(settings: MethodSettings, raw: bool = False, until: object = None) -> str:
    """`default`, or a short text of what differs from it."""
    changed = settings.model_dump(exclude_defaults=True)
    parts = [f"{key}={value:.10g}" if isinstance(value, float) else f"{key}={value}" for key, value in changed.items()]
    return ",".join([*parts, *(["raw"] if raw else []), *([f"until={until}"] if until else [])]) or "default"


@cache
def code_digest() -> str:
    """A digest of the methods' source. A change to it makes every result due again."""
    root = Path(__file__).parent
    files = sorted([*root.rglob("*.py"), root.parent / "core" / "series.py"])
    return sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
