"""What every layer shares: settings, regions, series, days and errors."""

__version__ = "0.2.0"
