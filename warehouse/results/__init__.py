"""Storing each result once."""
