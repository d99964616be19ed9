"""How the work tells whoever is watching how far it is. By default no one is."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

Listener = Callable[[str, float, float | None], None]
_listeners: list[Listener] = []


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def report(step: str, done: float, total: float | None) -> None:
    for listener in _listeners:
        listener(step, done, total)


def each(what: str, names: Sequence[str]) -> Iterator[str]:
    """Go through some names, with a step of its own that says which are left."""
    for done, name in enumerate(names):
        step = f"{what} left: {', '.join(names[done:])}"
        if len(names) > 1:
            report(step, done, len(names))
        yield name
        if len(names) > 1:
            report(step, len(names), len(names))
