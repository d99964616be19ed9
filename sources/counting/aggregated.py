"""From rows of published counts to a release: new counts, duplicates, and the parents that the file leaves out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.days import to_date
from ...core.errors import FileError
from ...core.regions import BRAZIL, STATES, WORLD, Region, brazilian
from ...core.series import NO_DAY, Bools, Floats, Ints
from ..extent import ALWAYS, Extent
from ..reading import limits
from ..reading.table import Column, Note, Table, is_missing
from ..release import AGE, COLUMNS, KEY, WHOLE, FileAccount, Release, cells, series_codes, stack
from . import by_age, coverage, edges, places, time_step, unplaced
from .absent import Zeros
from .places import PIECE

WORLD_COUNTRIES = 150


@dataclass
class Rows:
    """Collects a release's rows, one measure of one table at a time.

    `doubtful` has the ids whose rows may be totals or may be cases of no known town. Rows dated on a `spilled`
    Sunday, a year's first, are what its table has of the week before. They add to the earlier year's.
    """

    frames: list[pd.DataFrame] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    populations: dict[str, tuple[int, float]] = field(default_factory=dict)
    doubtful: set[str] = field(default_factory=set)
    spilled: set[int] = field(default_factory=set)
    zeros: Zeros = field(default_factory=Zeros)

    def add(
        self,
        table: Table,
        region: pd.Categorical,
        day: Ints,
        measure: str,
        value: Floats,
        *,
        is_total: bool,
        reported: Bools | None = None,
        disease: pd.Categorical | None = None,
        rows: Ints | None = None,
    ) -> None:
        """`is_total` marks running totals and stocks. `rows` maps values to the table's rows, if not one to one."""
        rows = np.arange(len(value), dtype=np.int32) if rows is None else rows
        keep = np.isfinite(value) & table.kept[rows]
        if not any(known is table for known in self.tables):
            self.tables.append(table)
        size = int(keep.sum())
        frame = {
            "disease": constant("covid19", size) if disease is None else disease[keep],
            "region_id": region[keep],
            "measure": constant(measure, size),
            "day": day[keep].astype(np.int32),
            "count": value[keep].astype(np.int64),
            "is_total": np.full(size, is_total),
            "reported": np.ones(size, bool) if reported is None else reported[keep],
            "table": np.full(size, next(k for k, known in enumerate(self.tables) if known is table), np.int16),
            "row": rows[keep],
        }
        self.frames.append(pd.DataFrame(frame, copy=False))

    def describe(
        self,
        table: Table,
        region: pd.Categorical,
        day: Ints,
        name: Column | None,
        people: Floats | None,
        rows: Ints | None = None,
    ) -> None:
        """Take each region's name and population from its latest row that has one."""
        kept = table.kept if rows is None else table.kept[rows]

        def latest(among: Bools) -> Ints:
            index = np.flatnonzero(among)
            return pd.Series(day[index], index).groupby(region.codes[index]).idxmax().to_numpy(int)

        if name is not None:
            self.names |= {region[row]: name.at(row) for row in latest(kept & ~name.map(is_missing, bool))}
        if people is not None:
            is_given = np.isfinite(people) & (people > 0)
            self.populations |= {region[row]: (day[row], people[row]) for row in latest(kept & is_given)}

    def release(self, *, with_world: bool = False) -> Release:
        accounts = [FileAccount.of(table) for table in self.tables]
        were_running = any((part.is_total & part.measure.isin(("cases", "deaths"))).any() for part in self.frames)
        has_totals = any(part.is_total.any() for part in self.frames)
        of_new_counts = {name for part in self.frames for name in part.measure[~part.is_total].unique()}
        frame, duplicates = self._new_counts(stack(self.frames))
        self.frames.clear()
        frame, notes = unplaced.with_strays_unplaced(unplaced.with_codes_joined(frame), self.doubtful, were_running)
        populations = unplaced.joined_populations(self.populations)
        regions = {
            key: places.describe(key, self.names.get(key), populations.get(key))
            for key in frame.region_id.unique()
            if PIECE not in key
        }
        frame = _with_parents(by_age.regrouped(frame, of_new_counts), regions, with_world)
        frame = by_age.without_towns(frame, regions)
        for country in {region.parent_id for region in regions.values() if region.level == "state"}:
            regions.setdefault(str(country), places.describe(str(country)))
        frame["part"], frame["entered"] = constant(WHOLE, len(frame)), np.int32(NO_DAY)
        if self.zeros.dates:  # a parent's day is then whole, however few of its children have a row
            cases = frame[frame.measure == "cases"].groupby("region_id", observed=True)["count"].sum()
            in_part = frame.region_id.isin({*coverage.partial_places(_by_finest_place(cases)), WORLD})
            frame = self.zeros.written_out(frame.assign(reported=True, partial=frame.partial & in_part))
        filed = frame.day.to_numpy()
        frame["day"] = filed - np.isin(filed, list(self.spilled))
        parts = [_extent(frame, filed, accounts, has_totals)] if len(frame) else []
        frame["since_onset"] = (frame.day - (filed.clip(*parts[0].onsets) if parts else filed)).astype(np.int16)
        frame["to_notified"] = np.int16(0)
        return Release(frame[COLUMNS], regions, parts, accounts, notes=notes, duplicates=duplicates)

    def _where(self, row: pd.Series) -> str:
        return self.tables[row.table].where(row.row)

    def _new_counts(self, frame: pd.DataFrame) -> tuple[pd.DataFrame, Note | None]:
        if len(frame) and frame.day.max() - frame.day.min() > limits.MAX_SPAN_DAYS:
            first = frame.iloc[frame.day.argmin()]
            raise FileError(
                f"{self._where(first)}: {to_date(first.day)} is over {limits.MAX_SPAN_DAYS // 366} years before the "
                "last date, which is the limit. Correct the date or split the file."
            )
        series = series_codes(frame)
        order = np.argsort(cells(series, frame.day.to_numpy()), kind="stable")
        frame, series = frame.take(order), series[order]
        follows = np.diff(series, prepend=-1) == 0
        again = follows & (np.diff(frame.day, prepend=0) == 0)
        duplicates = None
        if again.any():
            first, second = frame.iloc[again.argmax() - 1], frame.iloc[again.argmax()]
            what = f"{second.region_id.replace(PIECE, ' ').strip()} on {to_date(second.day)}"
            duplicates = Note(
                "duplicate_keys", int(again.sum()), f"{self._where(second)}: {what} is also at {self._where(first)}"
            )
        counts = frame["count"].to_numpy()
        new = np.where(follows & frame.is_total.to_numpy(), np.diff(counts, prepend=0), counts)
        return frame[[*KEY, "day", "reported"]].assign(count=new, partial=False).reset_index(drop=True), duplicates


def _extent(frame: pd.DataFrame, filed: Ints, files: Sequence[FileAccount], has_totals: bool) -> Extent:
    """A running total's first row holds all that came before, so no other table's days can be joined to it."""
    own = frame[~frame.disease.cat.categories.str.contains(AGE)[frame.disease.cat.codes]]
    days, steps = np.sort(filed), {}
    for disease, rows in own[["disease", "measure", "day", "reported"]].groupby("disease", observed=True):
        said = rows.day.to_numpy()[rows.reported]
        for measure, dated in rows.groupby("measure", observed=True):
            steps[f"{disease} {measure}"] = time_step.weekly_from(dated.day.to_numpy()[dated.reported], said)
    last, whole = edges.last_day(days), own.region_id[~own.partial].unique()
    first = int(edges.within_years(days, edges.NEW_YEARS)[0])
    return Extent(
        name=WHOLE,
        size=len(frame),
        last_day=int(days[-1]),
        files=tuple(file.name for file in files),
        onsets=ALWAYS if has_totals else (first, last),
        covers=tuple(sorted(key for key in whole if key[:3] == f"{BRAZIL}-" and key[3:] in STATES)),
        places=tuple(sorted(own.region_id.unique())),
        kinds=tuple(steps),
        weekly_from=tuple(steps.values()),
        last_entered=last,
    )


def _by_finest_place(cases: pd.Series) -> dict[str, int]:
    """Without the states that are sums of towns."""
    summed = {key[:5] for key in cases.index if key.count("-") == 2}
    return {key: int(count) for key, count in cases.items() if key not in summed and brazilian(key)}


def constant(text: str, size: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(size, np.int8), pd.Index([text], dtype=object))


def coded(ids: Sequence[str | None], codes: Ints) -> pd.Categorical:
    """Each row's id, from the ids of a column's distinct values."""
    distinct, index = np.unique(np.array([key or "" for key in ids], object), return_inverse=True)
    return pd.Categorical.from_codes(index.astype(np.int32)[codes], pd.Index(distinct, dtype=object))


def _with_parents(frame: pd.DataFrame, regions: dict[str, Region], with_world: bool) -> pd.DataFrame:
    """Sum each parent that has no rows of its own, from the bottom up. Adds the parents to `regions`."""
    for level in ("municipality", "piece", "state", "country")[: 4 if with_world else 3]:
        parent_of = {key: _parent(key, regions, level) for key in frame.region_id.cat.categories}
        if not any(parent_of.values()):
            continue
        if len(sums := _sum_children(frame, parent_of, regions)):
            frame = stack([frame, sums])
    is_piece = frame.region_id.cat.categories.str.contains(PIECE)[frame.region_id.cat.codes]
    return frame[~is_piece].reset_index(drop=True) if is_piece.any() else frame


def _parent(key: str, regions: Mapping[str, Region], level: str) -> str | None:
    if PIECE in key:
        owner = key.split(PIECE)[0]
        beside = "state" if owner == BRAZIL else "municipality" if owner.startswith(f"{BRAZIL}-") else "piece"
        return owner if level == beside else None
    if key not in regions:
        return None
    if level == "country":  # ships and games count towards the world too
        return WORLD if regions[key].level in ("country", "other") and key != WORLD else None
    if regions[key].level == "state" and regions[key].parent_id != BRAZIL:
        return None  # ISO lists territories and nested units too, so nothing says when such a sum would be whole
    return regions[key].parent_id if regions[key].level == level else None


def _sum_children(frame: pd.DataFrame, parent_of: Mapping[str, str | None], regions: dict[str, Region]) -> pd.DataFrame:
    first_rows = frame.iloc[np.flatnonzero(np.diff(series_codes(frame), prepend=-1))]
    series = first_rows[[*KEY, "partial"]].astype(dict.fromkeys(KEY, object))
    own = set(series[KEY].itertuples(index=False, name=None))
    series["parent"] = series.region_id.map(parent_of)
    ends = np.append(first_rows.index, len(frame))[1:]
    series["rows"] = [slice(first, end) for first, end in zip(first_rows.index, ends, strict=True)]
    everyone = series.groupby(["disease", "parent"]).region_id.nunique()
    day, count, reported = (frame[name].to_numpy() for name in ("day", "count", "reported"))
    sums = []
    for (disease, parent, measure), children in series.groupby(["disease", "parent", "measure"]):
        if (disease, parent, measure) in own:
            continue
        rows = np.concatenate([np.arange(span.start, span.stop) for span in children.rows])
        days, index = np.unique(day[rows], return_inverse=True)
        said = np.bincount(index, reported[rows])
        # A day on which far fewer children report than lately is an incomplete one.
        usual = pd.Series(said).rolling(14, min_periods=1).median().to_numpy()
        total = pd.DataFrame(
            {"day": days, "reported": (said > 0) & (said >= usual / 2), "count": np.bincount(index, count[rows])}
        ).astype({"count": np.int64})
        has_pieces = children.region_id.str.contains(PIECE).all() and not parent.startswith(f"{BRAZIL}-")
        if measure in ("recovered", "active") and not has_pieces:  # an unknown share would pass for none
            if len(children) < everyone[disease, parent]:
                continue
            total = total[total.day <= min(day[span.stop - 1] for span in children.rows)]
        whole = [key for key in children.region_id[~children.partial] if PIECE not in key]
        is_partial = not has_pieces and len(whole) < _children_needed(parent)
        populations = [regions[key].population for key in whole]
        people = sum(filter(None, populations)) if whole and all(populations) and not is_partial else None
        regions.setdefault(parent, places.describe(parent))
        if people and not regions[parent].population:
            regions[parent] = replace(regions[parent], population=people)
        labels = dict(zip(KEY, (constant(text, len(total)) for text in (disease, parent, measure)), strict=True))
        sums.append(total.assign(partial=is_partial, **labels)[frame.columns])
    return stack(sums) if sums else frame.iloc[:0]


def _children_needed(parent: str) -> float:
    if parent in (WORLD, BRAZIL):
        return WORLD_COUNTRIES if parent == WORLD else len(STATES)
    return 0.95 * STATES[parent[-2:]].municipalities
