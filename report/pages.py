"""The data of the overview, skill and quality pages."""

from calendar import SATURDAY
from typing import Any

from duckdb import DuckDBPyConnection

from ..warehouse.code import whole_digest
from ..warehouse.published import records
from ..warehouse.releases.catalog import Catalog
from ..warehouse.versions import digests

OF_DATASET = "source = $source and disease = $disease"
FEW_REGIONS, REGIONS_PER_FILE = 100, 40
"""In a level with more regions than the first, the second number of them share a file."""
_OVERVIEW = """region_id, name, level, parent_id, population, last_date, epi_week_end, epi_week_cases as reported,
    round(epi_week_corrected) as corrected, round(epi_week_per_100k, 2) as per_100k, rt_date,
    round(rt, 3) as rt, round(rt_lower, 3) as rt_lower, round(rt_upper, 3) as rt_upper, trend, forecast_date,
    round(forecast_cases) as forecast, round(forecast_lower) as forecast_lower, round(forecast_upper) as forecast_upper,
    forecast_flag, flag, is_frozen, intensity, p_rising, recent_trend, p_rose_6w, p_rose_3w, cases_year, deaths_year,
    deaths_8w, icu_8w"""


def datasets(db: DuckDBPyConnection) -> list[dict[str, Any]]:
    """One per source and disease. The first is the one to open with: live before ended, states before none."""
    found = records(
        db,
        """select source, disease, max(last_date) as last_date, max(epi_week_end) as epi_week_end, count(*) as series,
            bool_or(is_stale) as is_stale, bool_or(has_ended) as has_ended, bool_or(is_nowcast) as is_nowcast,
            count(cases_last_week) > 0 and count(coalesce(epi_week_cases, cases_year)) = 0 as is_outdated
        from region_summary group by source, disease
        order by bool_or(has_ended), bool_or(is_stale), count(*) filter (level = 'state') < 20,
            max(max(last_date)) over (partition by source) desc, source <> 'srag', source,
            max(cases_total) desc, disease""",
    )
    catalogs = {dataset["source"]: Catalog(db, dataset["source"]) for dataset in found}
    for dataset in found:
        dataset["is_outdated"] &= digests.recorded(db, dataset["source"]).code != whole_digest()
        # A weekly row is filed under the Saturday on or after its last day.
        own = catalogs[dataset["source"]]
        is_weekly = dataset["last_date"] and "cases" in own.weekly_from(
            dataset["disease"], max(own.releases, default=0)
        )
        dataset["days_early"] = (SATURDAY - dataset["last_date"].weekday()) % 7 if is_weekly else 0
    return found


def provenance(db: DuckDBPyConnection) -> dict[str, Any]:
    return records(
        db,
        """select max(run_id) as run_id, max(started_at)::date as run_date,
            (select coalesce(bool_or(is_simulated), false) from sources) as is_simulated
        from runs where status in ('ok', 'partial')""",
    )[0]


def fingerprint(db: DuckDBPyConnection, source: str, disease: str) -> list[Any]:
    """Changes whenever anything that the dataset's pages show does."""
    parts = {
        "fits": "region_id, method, variant, run_id",
        "rt_latest": "region_id, method, date, rt",
        "forecast_status": "region_id, method, variant, run_id, origin_date",
        "backtest_scores": "region_id, method, variant, origin_date, target_date, wis, is_provisional",
        "backtest_trends": "region_id, variant, origin_date, recent_trend, change_6w",
    }
    sums = ", ".join(
        f"(select sum(hash({columns})) from {table} where {OF_DATASET})" for table, columns in parts.items()
    )
    sums += """, (select sum(hash(r)) from (select * exclude (days_since_last_date, is_stale) from region_summary
        where source = $source) as r), (select sum(hash(a)) from alerts as a where source = $source),
        (select sum(hash(s)) from summary_by_age as s where source = $source)"""
    query = f"select {sums}, (select max(release_id) from releases where source = $source and status = 'accepted')"
    return db.execute(query, {"source": source, "disease": disease}).fetchall()


def overview(db: DuckDBPyConnection, source: str, disease: str) -> dict[str, Any]:
    """Rows as arrays, to keep a national page small. The last column names the file that has the region's page."""
    size = f"case when count(*) over (partition by level) > {FEW_REGIONS} then {REGIONS_PER_FILE} else 1 end"
    file = f"level || '-' || (row_number() over (partition by level order by region_id) - 1) // {size}"
    result = db.execute(
        f"select {_OVERVIEW}, {file} as file from region_summary where {OF_DATASET} order by level, region_id",
        {"source": source, "disease": disease},
    )
    table = {"columns": [column[0] for column in result.description], "rows": result.fetchall()}
    latest = "as_of = (select last_release from sources where source = $source)"
    query = f"""select disease, region_id, name, level, kind, cases_last_week from alerts
        where source = $source and {latest} order by rank"""
    return table | {"alerts": records(db, query, {"source": source})}


def skill(db: DuckDBPyConnection, source: str, disease: str) -> dict[str, Any]:
    keys = {"source": source, "disease": disease}
    scores = f"""(select scores.*, level from backtest_scores as scores inner join regions using (region_id)
        where {OF_DATASET} and not is_provisional)"""
    # Weeks as log2(median / outcome) in quarters, and totals as percentage errors. The end bins hold all beyond.
    histograms = f"""select level, measure, target, horizon, method, list([bin, n] order by bin) as bins from (
        select level, measure, target, horizon, method, count(*) as n, greatest(-12, least(12, round(case target
            when 'week' then 4 * log2((median + 1) / (greatest(observed, 0) + 1))
            else coalesce(percentage_error, 0) * 14 / horizon end)))::integer as bin
        from {scores} group by all) group by all"""
    return {
        "board": records(
            db, f"select * exclude (source, disease) from leaderboard where {OF_DATASET} order by all", keys
        ),
        "trends": records(
            db,
            f"""select level, trend, count(*) as n, avg(is_right::integer) as share_right, avg(p_rising) as p_rising,
                avg(did_rise::integer) as share_rose from backtest_trends inner join regions using (region_id)
            where {OF_DATASET} and not is_provisional group by all order by p_rising desc""",
            keys,
        ),
        "recent": records(
            db,
            f"""select level, recent_trend as trend, count(*) as n, avg(is_recent_right::integer) as share_right,
                avg(p_rose_6w) as p_rising, avg((change_6w > 1)::integer) as share_rose
            from backtest_trends inner join regions using (region_id)
            where {OF_DATASET} and change_6w is not null group by all order by 5 desc""",
            keys,
        ),
        "sizes": records(db, f"from leaderboard_by_size where {OF_DATASET} order by all", keys),
        "histograms": records(db, histograms, keys),
        "regions": records(
            db,
            f"select level, region_id from {scores} where horizon > 0 group by all order by max(observed) desc",
            keys,
        ),
    }


def quality(db: DuckDBPyConnection) -> dict[str, Any]:
    recent = "qualify row_number() over (partition by source order by release_id desc) <= 12"
    return {
        "checks": records(
            db,
            """select source, stage, check_name, severity, outcome, count, example from data_quality
            qualify is_open or (outcome = 'passed' and row_number() over (partition by source, stage, check_name
                order by run_id desc, release_id desc) = 1)
            order by outcome, severity, source, stage, check_name""",
        ),
        "releases": records(
            db,
            f"""select source, as_of, status, array_to_string(files, ', ') as files, rows_read, rows_rejected,
            rows_changed, reason from releases {recent} order by source, release_id desc""",
        ),
        "rejected": records(
            db,
            """select source, as_of, file, line, reason from rejected_rows
            qualify dense_rank() over (partition by source order by release_id desc) = 1
                and row_number() over (partition by release_id order by file, line) <= 50 order by all""",
        ),
        # Each source's largest region stands for it. Only days before the previous release count as revised.
        "revisions": records(
            db,
            """with largest as (select source, disease, region_id, name from region_summary
                qualify row_number() over (partition by source order by cases_total desc nulls last) = 1),
            dated as (select source, as_of, lag(as_of) over (partition by source order by as_of) as previous
                from (select distinct source, as_of from releases where status = 'accepted'))
            select source, name, as_of, coalesce(sum(change) filter (date >= previous), 0) as new_days,
                coalesce(sum(change) filter (date < previous and change > 0), 0) as added,
                coalesce(sum(change) filter (date < previous and change < 0), 0) as removed
            from revisions inner join largest using (source, disease, region_id) inner join dated using (source, as_of)
            where measure = 'cases' group by all order by source, as_of""",
        ),
    }
