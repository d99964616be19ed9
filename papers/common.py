"""The papers' inputs, and the shape of what is printed and drawn."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from ..core.errors import EpiduckError
from ..sources.reading.table import Options
from ..sources.registry import files_by_release, read_files

JOHNS_HOPKINS = "Johns Hopkins CSSE, through data.humdata.org/dataset/novel-coronavirus-2019-ncov-cases"
_STYLE = {
    "axes.prop_cycle": "cycler(color=['#0072B2', '#D55E00', '#009E73', '#CC79A7', '#E69F00'])",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "date.converter": "concise",
    "font.size": 9,
    "legend.frameon": False,
}


class Absent(EpiduckError):
    """An input is not in the folder."""


class Input(NamedTuple):
    path: str
    reader: str
    published_by: str


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Inputs:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._read: dict[Input, pd.DataFrame] = {}

    def totals(self, wanted: Input, region: str) -> pd.DataFrame:
        """A region's cumulative counts: one row per published date, one column per measure."""
        path = self.folder / wanted.path
        if not path.exists() or (path.is_dir() and not files_by_release((path).iterdir())):
            raise Absent(f"Skipped: {path} is absent. It is published by {wanted.published_by}.")
        if wanted not in self._read:
            files = files_by_release(path.iterdir())[-1] if path.is_dir() else [path]
            options = Options(disease="covid19" if wanted.reader == "csv" else None)  # for the series that name none
            self._read[wanted] = read_files(wanted.reader, files, options)[-1].counts
        counts = self._read[wanted]
        rows = counts[counts.region_id == region].astype({"measure": str})
        if rows.empty:
            raise Absent(f"Skipped: {path} has no {region}. It is published by {wanted.published_by}.")
        totals = rows.pivot(index="day", columns="measure", values="count").astype(float).cumsum()
        return totals.set_index(pd.to_datetime(totals.index, unit="D"))


@dataclass
class Section:
    title: str
    folder: Path
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    figures: list[Path] = field(default_factory=list)

    def used(self, *inputs: Input) -> None:
        self.notes += [f"Input {given.path}: published by {given.published_by}." for given in inputs]

    @contextmanager
    def figure(self, name: str, rows: int, columns: int) -> Iterator[Any]:
        """A grid of axes, saved as a PNG when the block ends."""
        with rc_context(_STYLE):
            figure = Figure(figsize=(4.2 * columns, 2.9 * rows + 0.3), layout="constrained")
            figure.suptitle(f"After {self.title}")
            yield figure.subplots(rows, columns, squeeze=False)
            self.folder.mkdir(parents=True, exist_ok=True)
            self.figures.append(self.folder / f"{name}.png")
            figure.savefig(self.figures[-1], dpi=110)


def draw(axes: Any, title: str, unit: str, x: Any, data: Any = None, **lines: Any) -> None:
    """Labelled lines, over the data as dots if there are any."""
    if data is not None:
        axes.plot(x, data, ".", color="0.55", markersize=3, label="data")
    for label, values in lines.items():
        axes.plot(x, values, linewidth=1.2, label=label.replace("_", " "))
    axes.set(title=title, ylabel=unit)
    if len(lines) + (data is not None) > 1:
        axes.legend()
