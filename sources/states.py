"""Keeping a home to some of Brazil's states."""

from collections.abc import Sequence
from dataclasses import replace

from ..core.regions import BRAZIL, is_covered
from .release import Release


def kept_to(release: Release, states: Sequence[str]) -> Release:
    """Without Brazil and its other states. Their stored counts give way too.

    A source of countries has no states, and stays as it is.
    """
    has_states = release.is_line_list or any(key.startswith(f"{BRAZIL}-") for key in release.regions)
    if not (states and len(release.counts) and has_states):
        return release
    places = release.counts.region_id.cat.categories
    gone = {key for key in places if key.partition("-")[0] == BRAZIL and not is_covered(key, states)}
    if not gone:
        return release
    kept = [tuple(key for key in part.covers or states if is_covered(key, states)) for part in release.parts]
    parts = [replace(part, covers=own) if part.span else part for part, own in zip(release.parts, kept, strict=True)]
    regions = {key: region for key, region in release.regions.items() if key not in gone}
    counts = release.counts[~release.counts.region_id.isin(gone)].reset_index(drop=True)
    return replace(release, counts=counts, regions=regions, parts=parts)
