"""From some series' days with a count to their stretches: running totals, weekly totals and the zeros that follow."""

import numpy as np
import pyarrow as pa

from ...core.days import week_end
from ...core.series import Bools, Ints

SCHEMA = pa.schema(
    {"series_id": pa.int32(), "measure": pa.string(), "date": pa.date32(), "days": pa.int16(), "daily": pa.int64()}
    | {"cumulative": pa.int64(), "is_partial": pa.bool_(), "is_reported": pa.bool_(), "weeks": pa.int8()}
    | {"weekly": pa.int64(), "is_week_reported": pa.bool_()}
)
_DAY_BITS = 20
"""Room for a day in a sorting key: 2^19 days on either side of 1970 are over a thousand years."""


def stretches(days: pa.Table, since: int) -> pa.Table:
    """From the rows of `stretch_days.sql`, in any order. Days before `since` only add to the running totals."""
    if not len(days):
        return SCHEMA.empty_table()
    measures = days["measure"].combine_chunks().dictionary_encode()
    series = days["series_id"].to_numpy().astype(np.int64) * len(measures.dictionary) + measures.indices.to_numpy()
    key = (series << _DAY_BITS) + days["day"].to_numpy() + 2 ** (_DAY_BITS - 1)
    order = np.argsort(key)
    firsts = np.flatnonzero(_changes(key[order]))
    rows = order[firsts]

    def by_day(name: str, join: np.ufunc) -> np.ndarray:
        return np.asarray(join.reduceat(days[name].to_numpy()[order], firsts))

    series, day, daily = series[rows], days["day"].to_numpy()[rows], by_day("daily", np.add)
    sunday = day - (day - week_end(0) - 1) % 7
    opens = _changes(series)
    opens_week, closes = opens | _changes(sunday), np.roll(opens, -1)
    # With the series in front, one running maximum serves them all.
    covered_to = np.maximum.accumulate((series << _DAY_BITS) + by_day("covered_to", np.maximum)) - (series << _DAY_BITS)
    is_reported = by_day("is_reported", np.logical_or) | (covered_to >= day)
    next_day = np.where(closes, np.iinfo(np.int32).max, np.roll(day, -1).astype(np.int64))
    last_day = np.clip(covered_to, day, next_day - 1)
    weeks = np.minimum((last_day - sunday) // 7 + 1, (next_day - sunday) // 7)  # a week goes to its last stretch
    columns = {
        "series_id": days["series_id"].take(rows),
        "measure": measures.take(rows),
        "date": pa.array(day).view(pa.date32()),
        "days": (last_day - day + 1).astype(np.int16),
        "daily": daily,
        "cumulative": _running(daily, opens),
        "is_partial": _running(by_day("is_partial", np.logical_or), opens) > 0,
        "is_reported": is_reported,
        "weeks": weeks.astype(np.int8),
        "weekly": _running(daily, opens_week) * (weeks > 0),
        "is_week_reported": _running(is_reported, opens_week) > 0,
    }
    return pa.table(columns).filter(day >= since)


def _changes(values: Ints) -> Bools:
    return np.concatenate([[True], values[1:] != values[:-1]])


def _running(values: np.ndarray, opens: Bools) -> Ints:
    """Totals that start again wherever `opens` is true."""
    totals, starts = np.cumsum(values), np.flatnonzero(opens)
    return np.asarray(totals - np.repeat(totals[starts] - values[starts], np.diff(starts, append=len(values))))
