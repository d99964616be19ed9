"""Rt and the papers' models, fitted to one series at a time."""
