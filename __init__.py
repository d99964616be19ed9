"""Epidemic data, transmission estimates and scored forecasts in one DuckDB file."""

__version__ = "0.2.0"


def __getattr__(name: str) -> object:
    """`analyse` is loaded on first use, so that a command which needs no methods starts at once."""
    if name != "analyse":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .analysis import analyse

    return analyse
