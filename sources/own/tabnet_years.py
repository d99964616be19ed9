"""TabNet exports as rows of a release. Those of one table in several years are joined."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...core.days import epi_year_start
from ...core.regions import brazilian
from ..counting.aggregated import Rows, coded
from ..reading.table import Table
from . import tabnet
from .tabnet import Export


def add(rows: Rows, tables: Sequence[Table]) -> None:
    alike: dict[object, list[Export]] = {}
    for export in map(tabnet.read, tables):
        levels = frozenset(region.level for key in export.rows if (region := brazilian(key)))
        alike.setdefault((export.disease, export.measure, *export.scope, levels), []).append(export)
    for exports in alike.values():
        years = {export.year for export in exports}
        are_years = None not in years and len(years) == len(exports)
        for export in _joined(exports, rows) if are_years else exports:
            _add(rows, export)


def _joined(exports: Sequence[Export], rows: Rows) -> list[Export]:
    """TabNet leaves out a place or a week that has no case, so each year gets all the places, and meets the next.

    A year's first cases may have fallen ill in the last weeks of the year before, which then add up from both files.
    """
    ordered = sorted(exports, key=lambda export: export.year or 0)
    places = list(dict.fromkeys(key for export in ordered for key in export.rows))
    grids = [export.counts.reindex(places, fill_value=0) for export in ordered]
    spilled = []
    for k, export in enumerate(ordered):
        sunday = epi_year_start(export.year or 0)
        if len(before := grids[k].columns[grids[k].columns < sunday]):
            spilled.append(export._replace(counts=grids[k][before].set_axis(before + 1, axis=1)))
            rows.spilled |= dict.fromkeys(before + 1, sunday)
            grids[k] = grids[k].drop(columns=before)
    for k, (earlier, later) in enumerate(pairwise(ordered)):
        assert earlier.year and later.year
        if later.year == earlier.year + 1:
            first = epi_year_start(later.year) + 6
            if not any(tabnet.lines_on(own.table, "sem|mes") for own in (earlier, later)):  # unless weeks were chosen
                spans = (grids[k].columns[0], first - 7), (first, max(grids[k + 1].columns, default=first))
                for own, (start, end) in enumerate(spans, k):
                    grids[own] = grids[own].reindex(columns=range(start, end + 1, 7), fill_value=0)
    return spilled + [export._replace(counts=grid) for export, grid in zip(ordered, grids, strict=True)]


def _add(rows: Rows, export: Export) -> None:
    places, weeks = export.counts.shape
    region = coded(list(export.counts.index), np.arange(places).repeat(weeks))
    lines = np.repeat([export.rows.get(key, min(export.rows.values())) for key in export.counts.index], weeks)
    day, counts = np.tile(export.counts.columns.to_numpy(), places), export.counts.to_numpy(float).ravel()
    disease = coded([export.disease], np.zeros(len(lines), int))
    rows.add(export.table, region, day, export.measure, counts, False, disease, lines)
