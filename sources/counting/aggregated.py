"""From rows of published counts to a release: new counts, duplicates, and the parents that the file leaves out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.days import to_date
from ...core.errors import FileError
from ...core.regions import BRAZIL, STATES, WORLD, Region, is_town
from ...core.series import NO_DAY, Bools, Floats, Ints
from ..extent import ALWAYS, Extent
from ..reading import limits
from ..reading.table import Note, Table
from ..release import AGE, COLUMNS, KEY, WHOLE, FileAccount, Release, cells, series_codes, stack
from . import by_age, coverage, edges, places, time_step, unplaced
from .absent import Zeros
from .places import PIECE

WORLD_COUNTRIES = 150
_NEEDED = {WORLD: WORLD_COUNTRIES, BRAZIL: len(STATES)} | {
    f"BR-{k}": 0.95 * s.municipalities for k, s in STATES.items()
}
"""How many of a place's parts make their sum whole."""


@dataclass
class Rows:
    """Collects a release's rows, one measure of one table at a time.

    `doubtful` has the ids whose rows may be totals or may be cases of no known town. Rows dated on a `spilled`
    Sunday are what a year's table, which begins on the given day, has of the week before that Sunday. They add to the
    earlier year's. `twins` has a table's rows that share their keys, each with a number for those.
    """

    frames: list[pd.DataFrame] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    populations: dict[str, float] = field(default_factory=dict)
    doubtful: set[str] = field(default_factory=set)
    spilled: dict[int, int] = field(default_factory=dict)
    twins: tuple[Table, pd.DataFrame] = field(init=False)
    zeros: Zeros = field(default_factory=Zeros)

    def add(
        self,
        table: Table,
        region: pd.Categorical,
        day: Ints,
        measure: str,
        value: Floats,
        is_total: bool,
        disease: pd.Categorical | None = None,
        rows: Ints | None = None,
        stratum: Ints | None = None,
        reported: Bools | None = None,
    ) -> None:
        """`is_total` marks running totals and stocks. `rows` maps values to the table's rows, if not one to one.

        Rows that differ only in `stratum` add up, each with a running total of its own.
        """
        rows = np.arange(len(value), dtype=np.int32) if rows is None else rows
        keep = np.isfinite(value) & table.kept[rows]
        self.tables += [] if table in self.tables else [table]
        size = int(keep.sum())
        frame = {
            "disease": constant("covid19", size) if disease is None else disease[keep],
            "region_id": region[keep],
            "measure": constant(measure, size),
            "day": day[keep].astype(np.int32),
            "count": value[keep].astype(np.int64),
            "is_total": np.full(size, is_total),
            "reported": np.ones(size, bool) if reported is None else reported[keep],
            "table": np.full(size, self.tables.index(table), np.int16),
            "row": rows[keep],
            "stratum": np.zeros(size, np.uint32) if stratum is None else stratum[keep].astype(np.uint32),
        }
        self.frames.append(pd.DataFrame(frame, copy=False))

    def describe(self, region: pd.Categorical, day: Ints, people: Floats) -> None:
        """Take each region's population from its latest row that has one."""
        index = np.flatnonzero(np.isfinite(people) & (people > 0))
        latest = pd.Series(day[index], index).groupby(region.codes[index]).idxmax().to_numpy(int)
        self.populations |= dict(zip(region[latest], people[latest], strict=True))

    def release(self, *, with_world: bool = False) -> Release:
        accounts = [FileAccount.of(table) for table in self.tables]
        has_totals = any(part.is_total.any() for part in self.frames)
        of_new_counts = {name for part in self.frames for name in part.measure[~part.is_total].unique()}
        frame, duplicates = self._new_counts(stack(self.frames))
        self.frames.clear()
        frame, notes = unplaced.with_strays_unplaced(frame, self.doubtful)
        ids = [key for key in frame.region_id.unique() if PIECE not in key]
        regions = {key: places.describe(key, self.names.get(key), self.populations.get(key)) for key in ids}
        frame = _with_parents(by_age.regrouped(frame, of_new_counts), regions, with_world)
        frame = by_age.without_towns(frame, regions)
        for country in {region.parent_id for region in regions.values() if region.level == "state"}:
            regions.setdefault(str(country), places.describe(str(country)))
        frame["part"], frame["entered"] = constant(WHOLE, len(frame)), np.int32(NO_DAY)
        if self.zeros.dates:  # a parent's day is then whole, however few of its children have a row
            cases = frame[frame.measure == "cases"].groupby("region_id", observed=True)["count"].sum()
            cases = cases.drop([key[:5] for key in cases.index if is_town(key)], errors="ignore")  # sums of towns
            in_part = frame.region_id.isin({*coverage.partial_places(cases.to_dict()), WORLD})
            frame = self.zeros.written_out(frame.assign(reported=True, partial=frame.partial & in_part))
        filed = frame.day.to_numpy()
        frame["day"], filed = filed - np.isin(filed, list(self.spilled)), frame.day.replace(self.spilled).to_numpy()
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
        if is_split := frame.stratum.any():  # only one file's strata add up: another may have their total
            is_first = frame.table == frame.groupby([series, "day"]).table.transform("min")
            frame["stratum"] = frame.stratum.where(is_first, frame.groupby([series, "day"]).stratum.transform("first"))
            series = pd.factorize(series << 32 | frame.stratum.to_numpy(), sort=True)[0]
        order = np.argsort(keys := cells(series, frame.day.to_numpy()), kind="stable")
        frame, follows, keys = frame.take(order), np.diff(series[order], prepend=-1) == 0, keys[order]
        duplicates = None
        if (again := np.diff(keys, prepend=-1) == 0).any():
            first, second = frame.iloc[again.argmax() - 1], frame.iloc[again.argmax()]
            example = f"{self._where(second)}: its place on {to_date(second.day)} is also at {self._where(first)}"
            duplicates = Note("duplicate_keys", int(again.sum()), example)
            twins = frame.assign(cell=keys)[np.isin(keys, keys[again]) & (frame.table == second.table)]
            self.twins = self.tables[second.table], twins
        counts = frame["count"].to_numpy()
        new = np.where(follows & frame.is_total.to_numpy(), np.diff(counts, prepend=0), counts)
        frame = frame[[*KEY, "day", "reported"]].assign(count=new).reset_index(drop=True)
        if is_split:
            frame = frame.groupby([*KEY, "day"], observed=True, as_index=False).agg({"reported": "any", "count": "sum"})
        return frame.assign(partial=False), duplicates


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
        if any(parent_of.values()) and len(sums := _sum_children(frame, parent_of, regions)):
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
        total = pd.DataFrame({"day": days, "reported": (said > 0) & (said >= usual / 2)})
        total["count"] = np.bincount(index, count[rows]).astype(np.int64)
        has_pieces = children.region_id.str.contains(PIECE).all() and not parent.startswith(f"{BRAZIL}-")
        if measure in ("recovered", "active") and not has_pieces:  # an unknown share would pass for none
            if len(children) < everyone[disease, parent]:
                continue
            total = total[total.day <= min(day[span.stop - 1] for span in children.rows)]
        whole = [key for key in children.region_id[~children.partial] if PIECE not in key]
        is_partial = not has_pieces and len(whole) < _NEEDED[parent]
        populations = [regions[key].population for key in whole]
        people = sum(filter(None, populations)) if whole and all(populations) and not is_partial else None
        regions.setdefault(parent, places.describe(parent))
        if people and not regions[parent].population:
            regions[parent] = replace(regions[parent], population=people)
        labels = dict(zip(KEY, (constant(text, len(total)) for text in (disease, parent, measure)), strict=True))
        sums.append(total.assign(partial=is_partial, **labels)[frame.columns])
    return stack(sums) if sums else frame.iloc[:0]
