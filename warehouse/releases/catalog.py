"""What is stored about one source, and its counts as arrays for the methods."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ... import sql
from ...core.days import FROZEN_DAYS, to_date, to_day, week_end
from ...core.series import DISCARDED, MEASURES, NO_DAY, Changes, Cut, Floats, Group, History, Span
from ...core.settings import Thin
from ...methods.nowcasting.delays import WINDOW_DAYS
from ..published import records, registered, scalar

MANY_REGIONS = 100
"""With fewer series of a disease below the states than this, every method is cheap enough for all of them."""
_OF_DISEASE = "coalesce(disease = $disease, true)"


@dataclass(frozen=True)
class SeriesKey:
    series_id: int
    disease: str
    region_id: str
    level: str
    is_current: bool
    """Whether the latest release has it, whole."""
    wider_id: str | None
    """The region that it may borrow from: its state, a state's country, or for an age group the region itself."""
    age_group: str | None
    is_summed: bool
    whole_ids: list[str | None]
    """The regions that it is directly a part of."""


def stored_sources(db: DuckDBPyConnection) -> list[str]:
    """Those with counts in force."""
    query = "select distinct source from store.series "
    query += "semi join (from store.exports where is_live) using (source) order by all"
    return [name for (name,) in db.execute(query).fetchall()]


def every_source(db: DuckDBPyConnection) -> list[str]:
    """Those that have or once had counts."""
    return [name for (name,) in db.execute("select distinct source from store.series order by all").fetchall()]


class Catalog:
    """A snapshot: make a new one after storing a release.

    Where each disease has files of its own, they are released and end at different times. A catalog with a `disease`
    then knows only of that one's releases and series.
    """

    def __init__(self, db: DuckDBPyConnection, source: str, disease: str | None = None) -> None:
        self.db, self.source, self.disease = db, source, disease
        self._keys = {"source": source, "disease": disease}
        self._populations: dict[int, dict[str, int]] = {}
        self._thinness: dict[tuple[Thin, int], dict[int, bool]] = {}
        self.label = f"{source} {disease}" if disease else source
        self.umbrella = "sari" if source == "srag" else None
        """The disease whose cases include those of all the others."""

    @cached_property
    def exports(self) -> list[tuple[int, str, int, str | None]]:
        """Each accepted one's release date, digest, last day and disease."""
        query = f"""select exports.as_of, digest || coalesce(reader_digest, ''), last_day, disease
            from store.exports as exports inner join store.releases using (release_id)
            where exports.source = $source and status = 'accepted' and {_OF_DISEASE} order by 1, release_id, name"""
        return self.db.execute(query, self._keys).fetchall()

    @cached_property
    def lists(self) -> list["Catalog"]:
        """One for each disease that has files of its own, or else this one."""
        diseases = sorted({disease for *_, disease in self.exports if disease} - {self.disease})
        return [Catalog(self.db, self.source, disease) for disease in diseases] or [self]

    def of(self, disease: str) -> "Catalog":
        return next((own for own in self.lists if own.disease == disease), self)

    @cached_property
    def releases(self) -> list[int]:
        return sorted({as_of for as_of, *_ in self.exports})

    def _on_own_dates(self, table: str, order: str) -> dict[int, list[dict[str, Any]]]:
        query = f"from store.{table} where source = $source and {_OF_DISEASE} order by {order}"
        found, dates = defaultdict(list), set(self.releases)
        for row in records(self.db, query, self._keys):
            found[to_day(row["as_of"])].append(row)
        return {day: rows for day, rows in found.items() if day in dates}

    @cached_property
    def _coverage(self) -> dict[int, list[dict[str, Any]]]:
        return self._on_own_dates("coverage", "first_date")

    @cached_property
    def _weekly(self) -> dict[int, list[dict[str, Any]]]:
        return self._on_own_dates("weekly", "measure")

    @property
    def is_line_list(self) -> bool:
        return bool(self._coverage)

    def weekly_from(self, disease: str, as_of: int) -> dict[str, int]:
        """By measure, for those whose rows are weeks."""
        return {
            row["measure"]: to_day(row["since"]) for row in self._weekly.get(as_of, ()) if row["disease"] == disease
        }

    @cached_property
    def series(self) -> list[SeriesKey]:
        query = f"""select series_id, disease, region_id, level, coalesce(not is_partial, false),
                case when age_group is not null then region_id when level = 'state' then parent_id else state_id end,
                age_group, is_summed, case level when 'state' then [parent_id]
                    when 'municipality' then [state_id, health_region_id, health_macroregion_id] else [] end
            from store.series inner join main.regions using (region_id) left join store.series_states using (series_id)
            where source = $source and {_OF_DISEASE} order by disease, region_id, age_group"""
        return [SeriesKey(*row) for row in self.db.execute(query, self._keys).fetchall()]

    @cached_property
    def _counted(self) -> list[SeriesKey]:
        """Without the series that only a retracted release had, which must not sway any group's size."""
        query = "select distinct series_id from store.stretches where source = ?"
        ids = {series_id for (series_id,) in self.db.execute(query, [self.source]).fetchall()}
        return [key for key in self.series if key.series_id in ids]

    @cached_property
    def groups(self) -> dict[str, dict[Group, list[SeriesKey]]]:
        """By disease. A lone country joins its states."""
        found: dict[str, dict[Group, list[SeriesKey]]] = defaultdict(dict)
        for key in self._counted:
            found[key.disease].setdefault(Group(key.level, key.age_group), []).append(key)
        for groups in found.values():
            for group, keys in list(groups.items()):
                if group.level == "country" and len(keys) == 1 and (states := group._replace(level="state")) in groups:
                    groups[states] = groups.pop(group) + groups[states]
        return dict(found)

    def thinness(self, rule: Thin, last_day: int) -> dict[int, bool]:
        """The thin series below the states, where those are many, each with whether it has had no case of late."""
        if (rule, last_day) not in self._thinness:
            below = [key for key in self._counted if key.level not in ("country", "state") and not key.age_group]
            sizes = Counter(key.disease for key in below)
            crowded = [key for key in below if sizes[key.disease] >= MANY_REGIONS and rule.weekly_cases]
            query = """select series_id, coalesce(sum(daily) filter (date > $last - 7 * $quiet::integer), 0) <= 0
                from wanted left join (from store.stretches
                    where measure = 'cases' and known_until is null and date between $last - 363 and $last)
                    using (series_id)
                group by series_id having greatest(coalesce(sum(daily), 0) / $weeks,
                    coalesce(sum(daily) filter (date > $last - 28), 0) / 4) < $limit"""
            weeks = min(max(last_day - self.span[0], 7) / 7, 52)
            keys = {"last": to_date(last_day), "quiet": rule.dormant_weeks, "weeks": weeks, "limit": rule.weekly_cases}
            with registered(self.db, wanted=_wanted(crowded)):
                self._thinness[rule, last_day] = dict(self.db.execute(query, keys).fetchall()) if crowded else {}
        return self._thinness[rule, last_day]

    @cached_property
    def main_disease(self) -> str:
        """The one with most cases, as `sari` is among its viruses."""
        query = """select disease from store.series inner join store.series_states using (series_id)
            where source = ? and age_group is null group by disease
            order by max(cases_total) desc nulls last, disease limit 1"""
        return str(scalar(self.db, query, [self.source]))

    @cached_property
    def span(self) -> tuple[int, int]:
        """The first and last day with counts."""
        query = f"""select min(first_date), coalesce(max(last_date), min(first_date))
            from store.series_states inner join store.series using (series_id)
            where source = $source and {_OF_DISEASE}"""
        first, last = self.db.execute(query, self._keys).fetchall()[0]
        return (to_day(first), to_day(last)) if first else (self.releases[-1], self.releases[-1])

    def last_day(self, disease: str) -> int:
        """In a table, other measures may run on after the cases."""
        query = """select max(date) from store.stretches where source = ? and disease = ? and known_until is null
            and measure in ('cases', 'deaths', 'recovered', 'active')"""
        last = None if self.is_line_list else scalar(self.db, query, [self.source, disease])
        return max(self.span[1], to_day(last)) if last else self.span[1]

    def forecast_origin(self, until: int | None = None) -> int:
        """The release date or, where the counts stop over three weeks before it, the day after the last one."""
        last = min(self.span[1], self.span[1] if until is None else until)
        if until is not None and until < self.span[1]:
            return last + 1
        return self.releases[-1] if self.releases[-1] - last <= FROZEN_DAYS else last + 1

    def current_at(self, origin: int) -> int:
        """The date of the release that an origin draws on."""
        return max((day for day in self.releases if day <= origin), default=self.releases[0])

    def fingerprint(self, as_of: int) -> tuple[object, ...]:
        """What identifies everything known on a release date, without reading a count."""
        return tuple(row[:2] for row in self.exports if row[0] <= as_of), sorted(self.populations(as_of).items())

    def population_keys(self, as_of: int) -> dict[str, object]:
        """A release's rates are of its last day."""
        day = to_date(max((last for released, _, last, _ in self.exports if released <= as_of), default=as_of))
        return {"source": self.source, "as_of": to_date(as_of), "day": day}

    def populations(self, as_of: int) -> dict[str, int]:
        if as_of not in self._populations:
            query = f"""select * from ({sql.staging("populations")})
                where region_id in (select region_id from store.regions where source = $source and as_of <= $as_of
                    union select region_id from store.series where source = $source and is_summed)"""
            rows = self.db.execute(query, self.population_keys(as_of)).fetchall()
            self._populations[as_of] = dict(rows)
        return self._populations[as_of]

    def counts(self, disease: str, cuts: Sequence[Cut], with_recoveries: bool = False) -> dict[Group, History]:
        """All of a disease's series, as far as some cuts need them."""
        groups, as_of = self.groups[disease], max(cut.vintage.as_of for cut in cuts)
        series, origin = [key for keys in groups.values() for key in keys], min(cut.last_day for cut in cuts) + 1
        measures = (*MEASURES, "recovered", "active") if with_recoveries else MEASURES
        keys = {"source": self.source, "disease": disease, "no_day": NO_DAY, "as_of": to_date(as_of)}
        keys |= {"origin": to_date(origin), "settled": to_date(origin - 1 - WINDOW_DAYS)}
        keys |= {"first_as_of": to_date(min(cut.vintage.as_of for cut in cuts))}
        # A list's health regions are stored by day alone. Their entry dates are their towns'.
        summed = {key.region_id: row for row, key in enumerate(series) if key.is_summed and self.is_line_list}
        held = [(row, key.series_id, False) for row, key in enumerate(series) if key.region_id not in summed]
        towns = groups.get(Group("municipality"), [])
        held += [(summed[whole], key.series_id, True) for key in towns for whole in key.whole_ids if whole in summed]
        owners = pd.DataFrame(held, columns=["position", "series_id", "is_part"]).astype({"position": "int32"})
        with registered(self.db, wanted=_wanted(series), held=owners):
            query, every = sql.staging("history"), (*measures, DISCARDED) if self.disease else measures
            changes = {m: Changes(*self.db.execute(query, keys | {"measure": m}).fetchnumpy().values()) for m in every}
        discarded = changes.pop(DISCARDED, None)
        populations: dict[int, Floats] = {
            day: np.array([self.populations(day).get(key.region_id, np.nan) for key in series], float)
            for day in self.releases
            if day <= as_of
        }

        def lacking(row: dict[str, Any]) -> frozenset[str]:
            return frozenset(name for name in (*measures, DISCARDED) if {disease, name} & set(row["lacks"]))

        lists = {day: rows for day, rows in self._coverage.items() if day <= as_of}
        spans = {
            day: tuple(
                Span(to_day(row["first_date"]), to_day(row["last_date"]), to_day(row["settled_to"]), lacking(row))
                for row in rows
            )
            for day, rows in lists.items()
        }
        whole = History(
            tuple(key.region_id for key in series),
            disease,
            populations,
            changes,
            spans,
            drawn={day: to_day(rows[-1]["drawn_on"]) for day, rows in lists.items() if rows[-1]["drawn_on"]},
            undated=frozenset(
                (day, name)
                for day, rows in lists.items()
                for name in measures
                if f"{disease} {name}" in rows[-1]["undated"]
            ),
            discarded=discarded,
            weekly_from={day: self.weekly_from(disease, day) for day in populations},
            wholes={key.region_id: tuple(filter(None, key.whole_ids)) for key in series},
        )
        ends, found = np.cumsum([len(own) for own in groups.values()]), {}
        for (group, own), end in zip(groups.items(), ends, strict=True):
            parents = {key.region_id: key.wider_id for key in own if key.wider_id}
            found[group] = replace(whole.take(np.arange(end - len(own), end)), parents=parents)
        return found

    def weekly_counts(self, series: Sequence[SeriesKey]) -> tuple[int, dict[str, Floats]]:
        """Of one disease: the first Saturday, and per measure the totals by series and week, NaN where unreported."""
        ids = [key.series_id for key in series]
        with registered(self.db, wanted=_wanted(series)):
            rows = self.db.execute(sql.staging("weekly_counts"), {"lowest": min(ids), "highest": max(ids)}).fetchnumpy()
        first, last = week_end(self.span[0]), week_end(self.span[1])
        weeks = rows["weeks"].astype(int)
        last = max(last, (rows["day"] + 7 * (weeks - 1)).max(initial=last))
        saturdays = np.arange(rows["day"].min(initial=first), last + 1, 7)
        totals = np.full((2, len(series), len(saturdays)), np.nan)
        cell = np.ravel_multi_index((rows["is_deaths"], rows["slot"], (rows["day"] - saturdays[0]) // 7), totals.shape)
        totals.reshape(-1)[np.repeat(cell - (weeks.cumsum() - weeks), weeks) + np.arange(weeks.sum())] = 0
        totals.reshape(-1)[cell] = rows["total"]
        return int(saturdays[0]), {"cases": totals[0], "deaths": totals[1]}


def _wanted(series: Sequence[SeriesKey]) -> pa.Table:
    ids = np.array([key.series_id for key in series], np.int32)
    return pa.table({"position": np.arange(len(series), dtype=np.int32), "series_id": ids})
