"""What a source's exports in force add up to on each release date: the days that are known, and their time step."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ...core.days import to_date
from ...sources.counting.list_extent import GRACE_DAYS, SETTLING_DAYS
from ...sources.extent import OPEN, Days, Extent, timeline
from ..published import registered
from . import exports

SAME_TIME_DAYS = 2
"""Exports of one day may end this far apart, since not every file has an entry on every day."""


def update(db: DuckDBPyConnection, source: str) -> None:
    tables: dict[str, list[dict[str, Any]]] = {"coverage": [], "weekly": []}
    standing: Collection[Extent] = ()
    for as_of, standing in timeline(exports.stored(db, source)):
        keys = {"source": source, "as_of": to_date(as_of)}
        tables["weekly"] += [keys | row for row in _weekly(standing)]
        for disease in {own.disease for own in standing if own.span}:
            lists = [own for own in standing if own.span and own.disease == disease]
            tables["coverage"] += [keys | row for row in _stretches(lists)]
    for name, rows in tables.items():
        db.execute(f"delete from store.{name} where source = ?", [source])
        if rows:
            with registered(db, wanted=pa.Table.from_pylist(rows)):
                db.execute(f"insert into store.{name} by name from wanted")
    is_live = exports.any_of(map(exports.is_row_of, standing))
    db.execute(f"update store.exports set is_live = {is_live} where source = ?", [source])


def _weekly(tables: Collection[Extent]) -> Iterator[dict[str, Any]]:
    """A new year's first row says nothing, and its next ones go on from last year's."""
    since: dict[str, int] = {}
    for table in sorted(tables, key=lambda own: own.last_day):
        for kind, day in zip(table.kinds or (), table.weekly_from, strict=True):
            if day is not None:
                since[kind] = day if day == OPEN else min(day, since.get(kind, OPEN))
    for kind, day in since.items():
        disease, _, measure = kind.rpartition(" ")
        yield from [{"disease": disease, "measure": measure, "since": to_date(day)}] if day != OPEN else []


def _stretches(lists: Collection[Extent]) -> Iterator[dict[str, Any]]:
    """Each day goes to the export that was cut to hold it or, where none or several were, to the newest."""
    end = max(own.last_day for own in lists)
    spans = {own: (own.span[0], min(own.span[1], end)) for own in lists if own.span}
    starts = sorted(
        {day for own, span in spans.items() for first, last in (span, _cut(own)) for day in (first, last + 1)}
    )
    pieces: list[tuple[Extent, int, int]] = []
    for first, following in pairwise(starts):
        if able := [own for own, span in spans.items() if span[0] <= first <= span[1]]:
            best = max(able, key=lambda own: (_cut(own)[0] <= first <= _cut(own)[1], own.last_change, own.release_id))
            if pieces and pieces[-1][::2] == (best, first - 1):
                first = pieces.pop()[1]
            pieces.append((best, first, following - 1))
    for (own, first, last), after in zip(pieces, [*pieces[1:], None], strict=True):
        settled = last
        if after and own.settled_to and own.last_change + SAME_TIME_DAYS < max(e.last_change for e in lists):
            settled = min(last, own.settled_to)
        # Cut by notification, it lacks those who fell ill in its last days and were notified later.
        if after and own.onsets[0] == -OPEN and own.notified[1] <= last + GRACE_DAYS:
            if after[1] > last + 1:
                settled = min(settled, last - SETTLING_DAYS)
            elif after[0].onsets[0] > last and not after[0].is_whole_year:
                settled = min(settled, last - GRACE_DAYS)
        yield {
            "disease": own.disease,
            "first_date": to_date(first),
            "last_date": to_date(last),
            "settled_to": to_date(max(settled, first - 1)),
            "drawn_on": own.drawn and to_date(own.drawn),
            **{name: getattr(own, name) for name in ("covers", "lacks", "undated")},
        }


def _cut(export: Extent) -> Days:
    return max(export.onsets[0], export.notified[0]), min(export.onsets[1], export.notified[1])


def missing(db: DuckDBPyConnection, source: str) -> list[str]:
    """The days between a list's first and last that no export speaks for."""
    query = """select concat_ws(' of ', last_date + 1 || ' to ' || following - 1, disease) from (
            select *, lead(first_date) over (partition by disease, as_of order by first_date) as following
            from store.coverage where source = ? qualify as_of = max(as_of) over ())
        where following > last_date + 1 order by disease, last_date"""
    return [gap for (gap,) in db.execute(query, [source]).fetchall()]
