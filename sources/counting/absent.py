"""The rows that a table of new counts lacks. A `group by` writes no zero, and a place that is late writes no row."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...core.series import Floats, Ints
from ..reading.table import Table
from ..release import AGE, KEY, cells, series_codes, stack
from . import time_step

MIN_ONES = 5
"""Where counts are often 1 they are sometimes 0. With this many ones and no zero, the zeros were left out."""
MAX_ROWS = 10_000_000
"""Zeros go back only as far as keeps a release within about this many rows, and so within a laptop's memory."""


def are_zeros(table: Table, counts: list[Floats], series: list[Ints], day: Ints) -> bool:
    """Judge a whole file by its new counts, unless the user has said. Where it could be either, a note says which."""
    if table.options.absent or not counts or not table.kept.any():
        return table.options.absent == "zero" and bool(counts)
    largest = np.fmax.reduce(counts)[table.kept]
    rows = pd.Series(day[table.kept])
    # Only grouping gives places and dates other strata than their neighbours'. Its zeros are another measure's cases.
    sizes = rows.groupby([rows, *(key[table.kept] for key in series)]).size() if table.options.sum_over else rows[:0]
    if ((largest == 0).any() and not 2 * sizes.median() <= sizes.max()) or not (
        step := time_step.step(rows.to_numpy())
    ):
        return False
    last = rows.groupby(series[0][table.kept]).transform("max")
    due = ((last - rows) // step + 1).groupby([key[table.kept] for key in series])
    if (absent := int(due.max().sum()) - (len(sizes) or len(rows))) <= 0:
        return False
    is_zero = bool((largest == 1).sum() >= MIN_ONES)
    said = "zeros: else pass --absent missing" if is_zero else "not reported: if they are zeros, pass --absent zero"
    table.warn("absent_rows", f"has no row for some places and dates. Those are taken as {said}", absent)
    return is_zero


@dataclass
class Zeros:
    """By disease and measure, the dates on which no row means no case. `blanks` are rows that are there, but empty."""

    dates: dict[tuple[str, str], set[int]] = field(default_factory=dict)
    blanks: set[tuple[str, str, str, int]] = field(default_factory=set)

    def cover(self, disease: pd.Categorical, region: pd.Categorical, day: Ints, measure: str, value: Floats) -> None:
        """Take in one measure of a file whose absent rows are zeros. It speaks for all dates within its own."""
        if step := time_step.step(day):
            usual = time_step.regular(day)
            for name in {name.partition(AGE)[0] for name in disease.unique()}:
                self.dates.setdefault((name, measure), set()).update(range(usual.min(), usual.max() + 1, step))
        is_blank = np.isnan(value)
        blanks = zip(disease[is_blank], region[is_blank], day[is_blank], strict=True)
        self.blanks |= {(name, key, measure, int(when)) for name, key, when in blanks}

    def written_out(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The counts with those zeros, in order of series and day."""
        if not self.dates:
            return frame
        codes, day = series_codes(frame), frame.day.to_numpy()
        series = frame.iloc[np.unique(codes, return_index=True)[1]]
        kinds = series.groupby([series.disease.map(lambda name: name.partition(AGE)[0]), "measure"], observed=True)
        parts, began = [frame], frame.groupby("disease", observed=True).day.min()
        for kind, own in kinds:
            dates = np.array(sorted(self.dates.get(kind, ())), np.int32)[-(MAX_ROWS // len(series)) :]
            dates = dates[dates >= began[own.disease.unique()].min()]  # before its first row, nobody was counting it
            zeros = own.iloc[np.arange(len(own)).repeat(len(dates))].assign(day=np.tile(dates, len(own)), count=0)
            is_new = ~np.isin(cells(series_codes(zeros), zeros.day.to_numpy()), cells(codes, day))
            if self.blanks:
                is_new &= ~pd.MultiIndex.from_frame(zeros[[*KEY, "day"]]).isin(self.blanks)
            parts.append(zeros[is_new].assign(reported=True))
        frame = stack(parts)
        return frame.take(np.argsort(cells(series_codes(frame), frame.day.to_numpy()))).reset_index(drop=True)
