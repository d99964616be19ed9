"""The public names of `preparation.cleaning`."""

from .preparation.cleaning import NOTES, Cleaned, clean, replay

__all__ = ["NOTES", "Cleaned", "clean", "replay"]
