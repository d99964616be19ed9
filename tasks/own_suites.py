"""The user's Great Expectations suites, in `HOME/expectations/`. A file's name says what it runs on."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .. import sql
from ..core.checks import Outcome, Severity
from ..core.errors import UsageError, unknown
from ..core.home import Home
from ..sources.release import AGE, KEY, Release
from . import suites

RELEASE = "release"


@dataclass(frozen=True)
class Suite:
    """`table` is a published one, or `release` for the counts of one that is offered."""

    name: str
    table: str
    source: str | None
    expectations: list[Any]


def load(home: Home) -> list[Suite]:
    """Raises `UsageError` for a file that is no suite: a check that silently does not run is worse than none."""
    found, tables = [], {RELEASE, *sql.folder("marts")}
    for path in sorted((home.root / "expectations").glob("*.json")):
        gx = suites.load()[0]
        try:
            content = json.loads(path.read_text("utf-8-sig"))
            suite = gx.ExpectationSuite(
                name=path.stem, expectations=[own | {"id": None} for own in content["expectations"]]
            )
            meta = dict(content.get("meta") or {})
        except Exception as error:  # the library raises many kinds
            raise UsageError(f"{path} is not a Great Expectations suite: {error!r}") from None
        if (table := meta.get("table") or path.name.split(".")[0]) not in tables:
            raise UsageError(f"{path} is to be named after what it checks. {unknown('table', table, tables)}")
        found.append(
            Suite(path.stem, RELEASE if table == "observations" else table, meta.get("source"), suite.expectations)
        )
    return found


def on_release(home: Home, source: str, release: Release) -> list[Outcome]:
    """The counts have the columns of `observations`, without a line list's zeros."""
    own = [suite for suite in load(home) if suite.table == RELEASE and suite.source in (None, source)]
    if not own or not len(release.counts):
        return []
    counts = release.counts[~release.counts.disease.str.contains(AGE)]
    sums = {"daily": ("count", "sum"), "is_partial": ("partial", "any"), "is_reported": ("reported", "any")}
    rows = counts.groupby([*KEY, "day"], observed=True, as_index=False).agg(**sums).astype(dict.fromkeys(KEY, object))
    rows = rows.assign(
        source=source, date=pd.to_datetime(rows.pop("day"), unit="D"), cumulative=rows.groupby(KEY).daily.cumsum()
    )
    return [outcome for suite in own for outcome in validate(suite, rows)]


def validate(suite: Suite, rows: pd.DataFrame) -> list[Outcome]:
    """An expectation that cannot be run has failed."""
    batch, outcomes = suites.load()[1].get_batch({"dataframe": rows}), []
    for expectation in suite.expectations:
        column = getattr(expectation, "column", None)
        kind = expectation.expectation_type + (f" ({column})" if column else "")
        check = f"{suite.name}: {expectation.description or kind}"
        try:
            verdict = batch.validate(expectation)
            found, passed = verdict.result, bool(verdict.success)
        except Exception as error:
            found, passed = {"observed_value": repr(error)}, False
        seen = found.get("partial_unexpected_list", [])[:3] or found.get("observed_value", "that it could not be run")
        severity: Severity = "error" if expectation.severity.value == "critical" else "warning"
        example = None if passed else f"{check} failed, and found {seen}"
        outcomes.append(Outcome(check, severity, passed, int(found.get("unexpected_count") or not passed), example))
    return outcomes
