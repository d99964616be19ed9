"""Correcting the latest weeks for late reports."""
