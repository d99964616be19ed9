"""Epidemic data, transmission estimates and scored forecasts in one DuckDB file."""

__version__ = "0.2.0"
