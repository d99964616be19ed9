"""Quantiles, the regression that gives them, and their scores."""
