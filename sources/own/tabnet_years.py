"""TabNet exports as rows of a release. Those of one table in several years are joined."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ...core.days import epi_year_start
from ...core.regions import brazilian
from ..counting.aggregated import Rows, coded
from ..reading.table import Table, fold
from . import tabnet
from .tabnet import Export


def add(rows: Rows, tables: Sequence[Table]) -> None:
    alike: dict[object, list[Export]] = {}
    for export in (tabnet.read(table, rows) for table in tables):
        levels = frozenset(region.level for key in export.rows if (region := brazilian(key)))
        alike.setdefault((export.disease, export.measure, *export.scope, levels), []).append(export)
    for exports in alike.values():
        years = {export.year for export in exports}
        are_years = None not in years and len(years) == len(exports)
        for export in _joined(exports, rows) if are_years else exports:
            _add(rows, export)


def _joined(exports: Sequence[Export], rows: Rows) -> list[Export]:
    """TabNet leaves out a place or a week that has no case, so each year gets all the places, and meets the next.

    A year's first days may lie in the last week of the year before, which then stands in both files and is added up.
    """
    ordered = sorted(exports, key=lambda export: export.year or 0)
    places = list(dict.fromkeys(key for export in ordered for key in export.rows))
    grids = [export.counts.reindex(places, fill_value=0) for export in ordered]
    spilled = []
    for k, export in enumerate(ordered):
        if (sunday := epi_year_start(export.year or 0)) - 1 in grids[k].columns:
            spilled.append(export._replace(counts=grids[k].pop(sunday - 1).to_frame(sunday)))
            rows.spilled.add(sunday)
    for k, (earlier, later) in enumerate(pairwise(ordered)):
        assert earlier.year and later.year
        if later.year == earlier.year + 1:
            first = epi_year_start(later.year) + 6
            if not (_chooses_weeks(earlier) or _chooses_weeks(later)):
                grids[k] = _over(grids[k], grids[k].columns[0], first - 7)
                grids[k + 1] = _over(grids[k + 1], first, max(grids[k + 1].columns, default=first))
    return spilled + [export._replace(counts=grid) for export, grid in zip(ordered, grids, strict=True)]


def _chooses_weeks(export: Export) -> bool:
    return any(":" in line and fold(line).startswith(("sem", "mes")) for line in export.table.titles)


def _over(grid: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    return grid.reindex(columns=range(first, last + 1, 7), fill_value=0)


def _add(rows: Rows, export: Export) -> None:
    places, weeks = export.counts.shape
    region = coded(list(export.counts.index), np.arange(places).repeat(weeks))
    lines = np.repeat([export.rows.get(key, min(export.rows.values())) for key in export.counts.index], weeks)
    day, counts = np.tile(export.counts.columns.to_numpy(), places), export.counts.to_numpy(float).ravel()
    disease = coded([export.disease], np.zeros(len(lines), int))
    rows.add(export.table, region, day, export.measure, counts, is_total=False, disease=disease, rows=lines)
