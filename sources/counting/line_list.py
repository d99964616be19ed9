"""From rows about people to counts by place and day. Nothing else about a row leaves this module."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.days import to_date
from ...core.errors import FileError
from ...core.series import NO_DAY
from ..extent import ALWAYS, Days, Extent, by_content, common, overlap
from ..reading.table import Note, Table
from ..release import FileAccount, Release, stack
from . import places
from .aggregated import constant
from .coverage import Coverage, Spread
from .edges import STRAY_GAP_DAYS
from .list_extent import GRACE_DAYS
from .tally import Counted, Tally

OUTCOMES = {"deaths", "recovered", "onsets", "notifications"}
"""The measures that need columns of their own."""
MAX_UNDATED_SHARE = 0.2
"""With more of its events undated than this, a measure would mislead, and is not published."""
COPY_SHARE, HALF_SHARE = 0.8, 0.05
"""Two copies share nearly all of the smaller one's cases by place and dates. Halves share only a few, by chance."""

Judge = Callable[[Extent, Spread, Spread], Coverage]
"""What a file of a list covers, from its days, where its rows are, and where those of all the files are."""


def missing_columns(table: Table, costs: dict[str, str]) -> None:
    """Say what each absent column costs."""
    for name, cost in costs.items():
        if name not in table:
            table.warn("optional_columns", f"has no {name}: {cost}")


def release(tallies: Iterable[Tally], judge: Judge) -> Release:
    """Each file is an export, or several where each disease has files of its own. Halves of one are joined."""
    whole = Release()
    exports: list[list[Counted]] = []
    for tally in tallies:
        whole.files += [FileAccount.of(tally.table)] if tally.has_account else []
        if counted := tally.counted():
            halves = [files for files in exports if any(_are_halves(counted, other) for other in files)]
            exports = [files for files in exports if not any(files is own for own in halves)]
            exports.append([*(file for files in halves for file in files), counted])
        del tally, counted  # its rows about people go before the next file is read
    spreads = [(file.extent.disease, file.spread) for files in exports for file in files]
    frames = []
    while exports:
        files = exports.pop(0)
        withheld = _withheld(files, whole.notes)
        extent = _joined(files, withheld, str(len(whole.parts)))
        every_file = Spread.joined(spread for disease, spread in spreads if disease == extent.disease)
        partial, covers = judge(extent, Spread.joined(file.spread for file in files), every_file)
        whole.parts.append(replace(extent, covers=covers))
        own = [frame for file in files for frame in file.frames if frame.measure.cat.categories[0] not in withheld]
        for frame in own + _opening_zeros(own, sorted(set(files[0].undated) - withheld & {"deaths", "recovered"})):
            is_partial = frame.region_id.cat.categories.isin(list(partial))[frame.region_id.cat.codes]
            frame["part"], frame["reported"], frame["partial"] = constant(extent.name, len(frame)), True, is_partial
            frames.append(frame)
    if frames:
        whole.counts = stack(frames.pop(0) for _ in range(len(frames)))
        region = whole.counts.region_id.cat
        seen = region.categories[np.sort(pd.unique(region.codes))]
        whole.regions = {key: places.describe(key) for key in seen}
    return whole


def _are_halves(one: Counted, other: Counted) -> bool:
    """Whether two files of a release have other people on the same days, as those of two towns do."""
    if not overlap(one.extent, other.extent):
        return False
    onsets, notified = (common(*(getattr(own.extent, name) for own in (one, other))) for name in ("onsets", "notified"))
    assert onsets and notified
    ours, theirs = _cells(one, onsets, notified).align(_cells(other, onsets, notified), fill_value=0)
    shared, (fewer, more) = np.minimum(ours, theirs).sum(), sorted((ours.sum(), theirs.sum()))
    # With only onsets to go by, January's file seems to have December's last weeks too.
    is_tail = onsets[1] - onsets[0] < STRAY_GAP_DAYS < np.ptp([own.extent.onsets[0] for own in (one, other)])
    if (more and shared <= HALF_SHARE * fewer) or (is_tail and notified == ALWAYS and shared < COPY_SHARE * more):
        older, newer = sorted((one.extent, other.extent), key=lambda own: own.last_entered)
        if older.settled_to and older.last_entered <= older.last_day < newer.last_entered - 2 * GRACE_DAYS:
            raise FileError(
                f"{older.label} and {newer.label} hold different people, but the first ends on "
                f"{to_date(older.last_day)}, so its places would seem to have no cases since. Export it again."
            )
        return True
    names = f"{other.extent.label} and {one.extent.label}"
    if shared < COPY_SHARE * fewer:
        raise FileError(
            f"{names} hold the same days, and only partly agree: they may be two copies or two halves. Join the "
            "halves in one file, or give one copy."
        )
    if shared < more and not by_content(one.extent, other.extent) and one.extent.stated == other.extent.stated:
        raise FileError(
            f"{names} differ on the same days, and their entries end on the same day, so neither is known to be the "
            "newer. Give one of them, or put each one's date in its name."
        )
    return False


def _cells(file: Counted, onsets: Days, notified: Days) -> pd.Series:
    """Its rows on some days, by finest place, onset and notification."""
    cases = file.every_case
    onset = cases.day - cases.since_onset
    depth = cases.region_id.cat.categories.str.count("-").to_numpy()[cases.region_id.cat.codes]
    own = cases[(depth == depth.max()) & onset.between(*onsets) & (onset + cases.to_notified).between(*notified)]
    return own.groupby([own.region_id.astype(object), "day", "to_notified"])["count"].sum()


def _joined(files: Sequence[Counted], withheld: set[str], name: str) -> Extent:
    """The newest half's extent, widened to hold them all."""
    extents = [file.extent for file in files]
    days = {key: [getattr(own, key) for own in extents] for key in ("onsets", "notified", "span")}
    lacks = withheld.union(*(file.lacks | (OUTCOMES - set(file.undated)) for file in files))
    return replace(
        max(extents, key=lambda own: own.last_entered),
        name=name,
        size=sum(own.size for own in extents),
        last_day=max(own.last_day for own in extents),
        files=tuple(own.name for own in extents),
        lacks=tuple(sorted(lacks | ({"active"} if lacks & {"recovered", "deaths"} else set()))),
        undated=tuple(sorted({key for file in files for key in file.known_later})),
        **{key: (int(np.min(own)), int(np.max(own))) for key, own in days.items()},  # type: ignore[arg-type]
    )


def _withheld(files: Sequence[Counted], notes: list[Note]) -> set[str]:
    """Measures that some half lacks, or whose events are too often undated."""
    withheld, undated, extent = set(), [file.undated for file in files], files[0].extent
    for measure in sorted({name for file in undated for name in file}):
        missing, total = (sum(file.get(measure, (0, 0))[k] for file in undated) for k in (0, 1))
        if any(measure not in file for file in undated):
            why = "some of the files cannot give them"
        elif missing > MAX_UNDATED_SHARE * total / (4 if measure == "recovered" else 1):
            why = f"{missing:,} of {total:,} have no date"
        else:
            continue
        withheld.add(measure)
        what = f"{measure} of {extent.disease}" if extent.disease else measure
        notes.append(Note("measure_withheld", max(missing, 1), f"{extent.label} publishes no {what}: {why}"))
    return withheld | ({"active"} if withheld & {"recovered", "deaths"} else set())


def _opening_zeros(frames: list[pd.DataFrame], measures: Sequence[str]) -> list[pd.DataFrame]:
    """A zero on each series' first day, so that a place with cases and no deaths shows 0 deaths, not none."""
    cases = (frame for frame in frames if frame.measure.cat.categories[0] == "cases")
    first = stack(frame.drop_duplicates("region_id") for frame in cases)  # a region's rows come in order of time
    first = first.sort_values("day", kind="stable").drop_duplicates(["disease", "region_id"], ignore_index=True)
    zeros = first.assign(entered=np.int32(NO_DAY), count=np.int32(0))
    return [zeros.assign(measure=constant(measure, len(zeros))) for measure in measures]
