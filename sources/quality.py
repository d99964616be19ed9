"""The checks on a release, and the facts that they judge: one row of facts per file, part and series."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from statistics import mode

import numpy as np
import pandas as pd

from ..core.checks import Check, Outcome
from ..core.days import to_date, to_day
from ..core.series import Bools, Ints
from ..core.settings import Validation
from .reading.table import Note, Rejection
from .release import AGE, Release, series_codes

SHOWN_PLACES = 6
FROZEN_DAYS = 21
BUSY_DAYS = 28
"""Zeros are suspect after a case a day for this long."""


def checks(release: Release) -> list[Check]:
    """Errors keep the release out. Counts by date of report have faults that a line list cannot."""
    found = [
        Check("unreadable_rows", "error", "rejected_beyond_limit", high=0),
        Check("has_counts", "error", "counted", low=1),
        Check("rejected_rows", "warning", "rejected", high=0),
    ]
    if not release.is_line_list:
        found.append(Check("duplicate_keys", "error", "duplicates", high=0))
    if len(release.counts) and not release.is_line_list:
        found += [
            Check("negative_totals", "warning", "lowest_total", low=0),
            Check("falling_totals", "warning", "falls", high=0),
            Check("backlogs", "warning", "backlogs", high=0),
            Check("frozen_series", "warning", "frozen_days", high=FROZEN_DAYS),
        ]
    return found


def judge(release: Release, limits: Validation, as_of: date | None = None) -> list[Outcome]:
    found = verdicts("release", checks(release), facts(release, limits))
    return [outcome for outcome, _ in found] + notes(release, as_of)


def verdicts(_: str, suite: Sequence[Check], facts: pd.DataFrame) -> list[tuple[Outcome, list[int]]]:
    """Each check with the rows that fail it: Great Expectations' verdicts, without the seconds it takes to load."""
    failing = {check: facts[check.fails(facts[check.column])] for check in suite if check.column in facts}
    return [(outcome_of(check, rows), rows.index.tolist()) for check, rows in failing.items()]


def outcome_of(check: Check, failing: pd.DataFrame) -> Outcome:
    """Add up the failing facts' `count`, and show the first one's `example`."""
    example = None if failing.empty else failing.example.iloc[0]
    return Outcome(check.name, check.severity, failing.empty, int(failing["count"].sum()), example)


def notes(release: Release, as_of: date | None = None) -> list[Outcome]:
    """What the reader noticed about rows that it counted, as warnings."""
    found = [*release.notes, *(note for file in release.files for note in file.notes)]
    if as_of and len(release.counts) and (late := release.counts.day > to_day(as_of)).any():
        example = f"Counts run to {to_date(release.counts.day.max())}, after the release's date, {as_of}"
        found.append(Note("counts_after_release", int(late.sum()), example))
    return [Outcome(note.check, "warning", note.is_expected, note.rows, note.example) for note in found]


def first_places(places: Sequence[str], name: Callable[[str], str] = str) -> str:
    """A few for a message, and how many more there are."""
    more = f" and {len(places) - SHOWN_PLACES:,} more" if len(places) > SHOWN_PLACES else ""
    return ", ".join(map(name, places[:SHOWN_PLACES])) + more


def partial_places(release: Release) -> str | None:
    """A sentence on the places that the release covers only in part."""
    places = sorted(release.counts.region_id[release.counts.partial.astype(bool)].unique(), key=lambda k: (len(k), k))
    said = "only in part: those rows are sums of what is there, not totals"
    hint = " If it is the whole list of a place, pass --region." if release.is_line_list else ""
    return f"The files cover {first_places(places)} {said}.{hint}" if places else None


def _typical(rejected: Sequence[Rejection]) -> str:
    """The first row with the commonest fault, since a stray slip would hide why a whole file is refused."""
    faults = [row.reason.rpartition('"')[2] for row in rejected]
    return str(rejected[faults.index(mode(faults))]) if faults else ""


def facts(release: Release, limits: Validation) -> pd.DataFrame:
    """Each row has one fact, under its check's column, with the `count` and `example` to show if it fails."""
    names = ", ".join(file.name for file in release.files[:3])
    rows: list[dict[str, object]] = []
    for file in release.files:
        bad, first = file.rows_rejected, str(file.rejected[0]) if file.rejected else ""
        is_too_many = bad > limits.max_unreadable_rows and bad > limits.max_unreadable_share * file.rows_read
        summary = f"{_typical(file.rejected)}. {bad:,} of {file.rows_read:,} rows cannot be read"
        rows.append({"rejected": bad, "count": bad, "example": first})
        beyond = bad * (is_too_many or bad == file.rows_read)
        rows.append({"rejected_beyond_limit": beyond, "count": bad, "example": summary})
    counted = sum(part.size for part in release.parts)
    rows.append({"counted": counted, "count": 1, "example": f"{names} gives no counts"})
    again = release.duplicates or Note("", 0, "")
    rows.append({"duplicates": again.rows, "count": again.rows, "example": again.example})
    if len(release.counts) and not release.is_line_list:
        rows += _series_facts(release.counts[~release.counts.disease.str.contains(AGE)])
    return pd.DataFrame(rows)


def _series_facts(counts: pd.DataFrame) -> list[dict[str, object]]:
    """The worst series first, since the first that fails is the example."""
    starts = np.flatnonzero(np.diff(series_codes(counts), prepend=-1))
    days, values, reported = (counts[name].to_numpy() for name in ("day", "count", "reported"))
    labels, last_day = [counts[name].iloc[starts] for name in ("region_id", "measure")], int(days.max())
    found: list[tuple[int, dict[str, object]]] = []
    for span, region, measure in zip(map(slice, starts, [*starts[1:], None]), *labels, strict=True):
        faults = _faults(measure, days[span], values[span], reported[span], last_day)
        for column, value, count, size, day, text in faults:
            example = f"{region} {measure} {text.format(size)} {to_date(day)}" if count else None
            found.append((size, {column: value, "count": count, "example": example}))
    return [row for _, row in sorted(found, key=lambda pair: -pair[0])]


def _faults(
    measure: str, day: Ints, new: Ints, reported: Bools, last_day: int
) -> Iterator[tuple[str, int, int, int, int, str]]:
    """For one series: each fact's column, value, number of faults, the worst one's size and day, and its wording."""
    total = np.cumsum(new)
    yield "lowest_total", total.min(), int(total.min() < 0), -total.min(), day[total.argmin()], "total -{:,} on"
    if measure == "active":
        return
    falls = int((new < 0).sum())
    yield "falls", falls, falls, -new.min(), day[new.argmin()], "fall by {:,} on"
    at = np.arange(len(new))
    after, before = np.minimum(at + 7, len(new) - 1), np.maximum(at - 8, 0)
    around, others = total[after] - total[before] - new, after - before - 1
    jumps = np.where((new > 100) & (new * others > 10 * around) & (at > 7), new, 0)
    backlogs = int(np.count_nonzero(jumps))
    yield "backlogs", backlogs, backlogs, jumps.max(), day[jumps.argmax()], "jump by {:,} on"
    if measure == "cases" and (new > 0).any():
        last = int(np.flatnonzero(new > 0)[-1])
        is_missed = not reported[last + 1 :].any() or new[day > day[last] - BUSY_DAYS].sum() >= BUSY_DAYS
        frozen = last_day - int(day[last]) if is_missed else 0
        yield "frozen_days", frozen, int(frozen > FROZEN_DAYS), total[-1], day[last], "have stayed at {:,} since"
