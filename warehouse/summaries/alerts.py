"""The latest alerts as lines of text."""

from duckdb import DuckDBPyConnection

from ..published import records

MAX_LINES = 15
"""A chat message longer than this is not read."""
_WORDS = {
    "became_rising": "is now rising",
    "reached_high": "has reached a high level",
    "reached_very_high": "has reached a very high level",
    "incident": "has a reporting incident",
}


def of_run(db: DuckDBPyConnection, run_id: int) -> list[dict[str, object]]:
    """The alerts of each source's latest release that were not there before a run."""
    query = """select * from alerts anti join (
            select source, as_of, disease, region_id, kind
            from store.conditions inner join store.series using (series_id)
            where rank is not null and from_run < $run) using (source, as_of, disease, region_id, kind)
        semi join (select source, last_release as as_of from sources where not has_ended) using (source, as_of)
        order by source, rank"""
    return records(db, query, {"run": run_id})


def as_text(alerts: list[dict[str, object]]) -> str:
    lines = [
        f"{a['name']} ({a['region_id']}), {a['disease']} {_WORDS[str(a['kind'])]}: "
        f"{a['cases_last_week'] or 0:,.0f} cases last week"
        for a in alerts[:MAX_LINES]
    ]
    return "\n".join(
        [*lines, *([f"and {len(alerts) - len(lines)} more in the table alerts"] * (len(alerts) > len(lines)))]
    )
