"""Epidemic data, transmission estimates and scored forecasts in one DuckDB file."""

from .core import __version__ as __version__


def __getattr__(name: str) -> object:
    """`analyse` is loaded on first use, so that a command which needs no methods starts at once."""
    if name != "analyse":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .analysis import analyse

    return analyse
