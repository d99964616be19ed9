"""The few lines that end a refresh: what came in, what is rising, and what needs attention."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any

from duckdb import DuckDBPyConnection

from ..core.days import epi_year, epi_year_start, to_day
from ..core.regions import BRAZIL, LEVELS
from ..core.settings import Settings
from ..sources.publishers.srag_viruses import VIRUSES
from ..sources.registry import REFERENCES, SOURCES
from ..warehouse.published import records, scalar
from . import pages
from .briefing_words import number, said
from .masthead import opening_state

MAX_NAMED, MAIN_DISEASES = 4, 3
"""Places named in a line, and a source's diseases that get a line even when they are not rising."""
_FAULTS = {"late": "late", "frozen": "late", "uncorrected_delay": "uncorrected", "implausible": "doubtful"}
"""The flags that need attention, and the words for each."""
_FAULTS_OF_WHOLE = _FAULTS | {"few_reports": "doubtful", "late_parts": "doubtful"}
"""The two added are common in smaller places."""
_PARTS_OF_SARI = ("sari_clinical", *VIRUSES)
_WITHIN_A_STATE = ("health_macroregion", "health_region", "municipality")
Row = dict[str, Any]


def lines(db: DuckDBPyConnection, run_id: int, settings: Settings, trouble: Sequence[str]) -> list[str]:
    """`trouble` is what the run itself has to tell: its failures, and what it left out."""
    say, datasets = partial(said, settings.report.language), pages.datasets(db)
    # The demo's pandemic is not marked as ended, but it is no news either.
    is_simulated = pages.provenance(db)["is_simulated"]
    over = [name for name, source in SOURCES.items() if source.has_ended and is_simulated]
    live = [dataset for dataset in datasets if not dataset["has_ended"] and dataset["source"] not in over]
    briefing = _Briefing(db, run_id, settings, live)
    sections = {
        "came_in": list(briefing.arrivals()) or [say("nothing_new")],
        "rising": list(briefing.trends()) or [say("no_live_source")],
        "attention": [*trouble, *briefing.attention()] or [say("nothing")],
    }
    return [line for name, own in sections.items() for line in (say(name), *(f"  {text}" for text in own))]


def _keys(dataset: Row) -> Row:
    return {"source": dataset["source"], "disease": dataset["disease"]}


def _letters(region_id: str) -> str:
    """Of the state that a Brazilian place is in."""
    return region_id.split("-")[1]


class _Briefing:
    def __init__(self, db: DuckDBPyConnection, run_id: int, settings: Settings, live: list[Row]) -> None:
        self.db, self.run_id, self.state = db, run_id, opening_state(settings)
        self.named_states = {*settings.states, self.state or BRAZIL} - {BRAZIL}
        self.say, self.number = (partial(way, settings.report.language) for way in (said, number))
        self.sources = list(dict.fromkeys(dataset["source"] for dataset in live))
        told = [dataset for dataset in live if dataset["source"] != "srag" or dataset["disease"] not in _PARTS_OF_SARI]
        self.datasets = sorted(told, key=lambda dataset: self.sources.index(dataset["source"]))
        self.places = [self._places(dataset) for dataset in self.datasets]

    def arrivals(self) -> Iterator[str]:
        """A line for each source that this run stored. Those that have ended, and reference data, share one."""
        query = """select source, as_of, sum(rows_read) as rows, sum(rows_rejected) as rejected,
                any_value(last_release) as latest
            from releases left join (select source, last_release from sources) using (source)
            where run_id = ? and status = 'accepted' group by source, as_of
            qualify as_of = max(as_of) over (partition by source)"""
        stored = {row["source"]: row for row in records(self.db, query, [self.run_id])}
        for name in (name for name in self.sources if name in stored):
            row = stored.pop(name)
            rejected = self.say("left_out", self.number(row["rejected"])) if row["rejected"] else ""
            older = self.say("older", row["latest"]) if row["latest"] and row["latest"] > row["as_of"] else ""
            yield self.say("release", name, row["as_of"], self.number(row["rows"]), rejected) + older
        if stored:
            yield self.say("stored", ", ".join(sorted(stored, key=lambda name: (name in REFERENCES, name))))

    def trends(self) -> Iterator[str]:
        seen: Counter[str] = Counter()
        for dataset, (whole, parts) in zip(self.datasets, self.places, strict=True):
            seen[dataset["source"]] += 1
            is_rising = any(row and row["recent_trend"] == "rising" for row in (whole, *parts))
            if seen[dataset["source"]] > MAIN_DISEASES and not is_rising:
                continue
            news = [f"{self._name(whole)}: {self.say('is_' + whole['recent_trend'])}."] if whole else []
            news += [self._where_rising(parts)] if parts else []
            if whole and dataset["source"] == "srag" and (viruses := self._rising_viruses(whole["region_id"])):
                news.append(self.say("viruses", ", ".join(map(self.say, viruses))))
            yield f"{self._title(dataset)}{self._week(dataset)}. {' '.join(news)}"

    def attention(self) -> Iterator[str]:
        stale = dict(self.db.execute("select source, last_date from sources where is_stale order by all").fetchall())
        yield from (self.say("stale", *row) for row in stale.items())
        for dataset, (whole, parts) in zip(self.datasets, self.places, strict=True):
            if dataset["is_stale"] and dataset["source"] not in stale:
                yield self.say("stale_disease", self._title(dataset), dataset["last_date"])
            yield from self._halt(dataset, [whole] if whole else parts)
            yield from self._faults(dataset, whole, parts)
        yield from self._absent_states()
        yield from self._new_alerts()
        query = "select count(*) from data_quality where is_open and severity = 'warning' and list_contains(?, source)"
        if warnings := scalar(self.db, query, [self.sources]):
            yield self.say("warnings", warnings)

    def _halt(self, dataset: Row, places: Sequence[Row]) -> Iterator[str]:
        """When a whole file stops, its last week moves back with it, and so has no flag."""
        query = f"""select region_id, min(start_date) from incidents
            where {pages.OF_DATASET} and kind = 'entry_halt' and measure = 'cases' group by region_id"""
        since = dict(self.db.execute(query, _keys(dataset)).fetchall())
        if halted := [row for row in places if row["region_id"] in since]:
            first = min(since[row["region_id"]] for row in halted)
            yield self.say("halt", self._title(dataset), self._named(halted), first)

    def _faults(self, dataset: Row, whole: Row | None, parts: Sequence[Row]) -> Iterator[str]:
        faults = [(_FAULTS_OF_WHOLE.get(whole["flag"]), whole)] if whole else []
        for row in parts:
            has_lost_its_trend = row["flag"] == "late_parts" and row["p_rose_6w"] is None
            faults.append(("doubtful" if has_lost_its_trend else _FAULTS.get(row["flag"]), row))
        for fault in dict.fromkeys(fault for fault, _ in faults if fault):
            yield self.say(fault, self._title(dataset), self._named([row for own, row in faults if own == fault]))

    def _absent_states(self) -> Iterator[str]:
        query = "select distinct left(region_id, 5) from region_summary where list_contains(?::varchar[], source)"
        counted = {state for (state,) in self.db.execute(query, [self.sources]).fetchall()}
        if absent := sorted(self.named_states - counted):
            yield self.say("no_state", ", ".join(map(_letters, absent)))

    def _new_alerts(self) -> Iterator[str]:
        query = """select region_id, name, level, kind = 'incident' as is_incident from alerts anti join (
                select source, as_of, disease, region_id, kind from store.conditions inner join store.series
                using (series_id) where from_run < $run and rank is not null)
            using (source, as_of, disease, region_id, kind)
            where list_contains($live, source) group by all order by min(rank), region_id"""
        alerts = records(self.db, query, {"run": self.run_id, "live": self.sources})
        for words, is_incident in (("alerts", False), ("incident_alerts", True)):
            if places := [self._with_level(row) for row in alerts if row["is_incident"] == is_incident]:
                yield self.say(words, self._named(places))

    def _where_rising(self, parts: Sequence[Row]) -> str:
        level, rising = self.say(parts[0]["level"]), [row for row in parts if row["recent_trend"] == "rising"]
        unjudged = sum(row["p_rose_6w"] is None for row in parts)
        if unjudged == len(parts):
            return self.say("no_trends", level)
        share = self.say("rising_in", len(rising), len(parts), level)
        news = f"{share}: {self._named(rising)}." if rising else f"{share}."
        return f"{news} {self.say('no_trend_for', unjudged)}" if unjudged else news

    def _places(self, dataset: Row) -> tuple[Row | None, list[Row]]:
        """The department's state, or else the widest place, and the places just within it, surest rise first."""
        rows = records(
            self.db,
            f"""select region_id, name, level, recent_trend, p_rose_6w, flag from region_summary
            where {pages.OF_DATASET} order by round(p_rose_6w, 2) desc nulls last,
                coalesce(epi_week_corrected, epi_week_cases) desc, region_id""",
            _keys(dataset),
        )
        by_id, widest = {row["region_id"]: row for row in rows}, min((row["level"] for row in rows), key=LEVELS.index)
        peers = [row for row in rows if row["level"] == widest]
        whole = by_id.get(self.state) or by_id.get(BRAZIL) or (peers[0] if len(peers) == 1 else None)
        if whole is None:
            return None, peers
        within = [row for row in rows if row["region_id"].startswith(f"{whole['region_id']}-")]
        levels = ([row for row in within if row["level"] == own] for own in ("state", "health_region", "municipality"))
        return whole, next((own for own in levels if len(own) > 1), [])

    def _rising_viruses(self, region_id: str) -> list[str]:
        query = """select disease from region_summary where source = 'srag' and region_id = ?
            and list_contains(?, disease) and recent_trend = 'rising' order by cases_4w desc, disease"""
        found = [name for (name,) in self.db.execute(query, [region_id, list(VIRUSES)]).fetchall()]
        has_type = any(name.startswith("influenza_") for name in found)
        return [name for name in found if name != "influenza" or not has_type]

    def _title(self, dataset: Row) -> str:
        """A dataset of one's own may have the same disease as another."""
        name = self.say(dataset["disease"]) if dataset["source"] in ("srag", "sinan") else None
        return name or f"{dataset['disease']} ({dataset['source']})"

    def _week(self, dataset: Row) -> str:
        saturday: date | None = dataset["epi_week_end"]
        if saturday is None:
            return ""
        if dataset["days_early"]:
            return self.say("own_week", saturday - timedelta(dataset["days_early"]))
        year = epi_year(to_day(saturday))
        week = (to_day(saturday) - epi_year_start(year)) // 7 + 1
        return self.say("week", week, saturday - timedelta(6), saturday, year)

    def _name(self, place: Row) -> str:
        return self.say("brazil") if place["region_id"] == BRAZIL else str(place["name"])

    def _with_level(self, place: Row) -> Row:
        """For a line that mixes levels, since a town, its health region and its state may share a name."""
        if place["level"] not in _WITHIN_A_STATE:
            return place
        return place | {"name": self.say(f"a_{place['level']}", place["name"], _letters(place["region_id"]))}

    def _named(self, places: Sequence[Row]) -> str:
        names = ", ".join(map(self._name, places[:MAX_NAMED]))
        return self.say("and_more", names, len(places) - MAX_NAMED) if len(places) > MAX_NAMED else names
