"""Which estimates are due. Each series of the latest release is corrected for delay and cleaned, then compared."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.series import History, Vintage
from ...methods.base import Series
from ...methods.forecasting.view import Cut, view_of
from ...methods.jobs.estimating import Cleaning, EstimateJob, cleaning_output
from ...methods.jobs.latest_weeks import latest_weeks
from ...methods.jobs.recent_weeks import recent_trends
from ..releases.catalog import DELAY_DAYS, Group, SeriesKey
from .plans import SMALL_RUN_TASKS, Plan, chunks

THIN_DAYS = 112
"""A thin series is estimated over its last 16 weeks: earlier ones say nothing about today, and would fill the file."""
MEASURES = ("cases", "deaths", "recovered", "active")
Prepared = tuple[SeriesKey, Series, str]


class EstimatePlan(Plan):
    def jobs(self) -> Iterator[EstimateJob]:
        self._pools: dict[Group, History] = {}
        as_of, is_small = self.catalog.releases[-1], len(self.series) * len(self.methods) <= SMALL_RUN_TASKS
        for group, tiers in self.tiers(self._last_day()).items():
            self.pass_over("estimate", tiers.thin, tiers.dormant, also="clean")
            for keys, methods, is_thin in (
                (tiers.full, list(self.methods), False),
                (tiers.thin, self.thin_methods, True),
            ):
                size = 4 * self.batch_size(DELAY_DAYS) if is_thin else min(self.batch_size(), max(len(keys) // 4, 32))
                for batch in chunks(keys, size):
                    prepared = self._prepare(group, batch, is_thin)
                    for method in methods:
                        due = [
                            (s, record) for key, s, data in prepared if (record := self.due(key, method, data, as_of))
                        ]
                        for part in chunks(due, 1 if is_small else len(batch)):
                            yield EstimateJob(method, self.methods[method], [s for s, _ in part], [r for _, r in part])

    def _last_day(self) -> int:
        return min(self.catalog.span[1], self.catalog.span[1] if self.until is None else self.until)

    def _pool(self, group: Group) -> History:
        if group not in self._pools:
            as_of, origin = self.catalog.releases[-1], self._last_day() + 1
            self._pools[group] = self.catalog.history(self.catalog.pool(group, as_of + 1), as_of, origin=origin)
        return self._pools[group]

    def _prepare(self, group: Group, batch: Sequence[SeriesKey], is_thin: bool) -> list[Prepared]:
        """Clean a batch, and store that cleaning where it is the standard one."""
        as_of, raw, last = self.catalog.releases[-1], self.selection.raw, self._last_day()
        history = self.catalog.history(batch, as_of, MEASURES[: 2 if is_thin else None], last + 1, is_thin)
        if not history.spans and self.until is None:  # other measures may run on after the cases
            last = max(int(changes.day.max(initial=last)) for changes in history.changes.values())
        wider, cut = self.wider_group(group), Cut(Vintage(as_of), last, raw, starts_late=False)
        view = view_of(history, self._pool(group), wider and self._pool(wider), cut)
        prepared, cleanings = [], []
        weeks, courses = latest_weeks(view), recent_trends(view)
        for row, (series, cleaned) in enumerate(view.prepared(last - THIN_DAYS + 1 if is_thin else None)):
            key, data, published = batch[row], _fingerprint(series), view.published
            prepared.append((key, series, data))
            skip = series.start - published.start
            is_said = any(published.reported[name][row, skip:].any() for name in MEASURES[:2])
            if is_said and not raw and self.until is None:
                daily = {name: published.daily[name][row, skip:] for name in MEASURES[:2]}
                found = {name: view.incidents_of(name, row) for name in cleaned}
                own = {name: values[row] for name, values in weeks.items()}
                said = f"{found} {[values.tolist() for values in own.values()]} {courses[row]}"
                if record := self.due(key, "clean", f"{data} {_hash(*daily.values())} {said}", as_of):
                    cleanings.append(Cleaning(record | courses[row], series, cleaned, daily, found, own))
        output = cleaning_output(cleanings)
        self.writer.add(output.records, output.tables)
        return prepared


def _hash(*arrays: np.ndarray | None) -> str:
    total = hashlib.sha256()
    for array in arrays:
        total.update(b"-" if array is None else array.tobytes() + b"|")
    return total.hexdigest()


def _fingerprint(series: Series | None) -> str:
    assert series is not None
    arrays = (
        series.cases,
        series.deaths,
        series.recovered,
        series.is_trusted,
        series.is_nowcast,
        series.nowcast_sd,
        *series.published.values(),
        *(vars(series.reports).values() if series.reports else ()),
    )
    parent = series.parent and series.parent.memo.get("fingerprint", lambda: _fingerprint(series.parent))
    return f"{series.start} {series.population} {_hash(*arrays)} {parent}"
