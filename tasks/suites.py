"""The Great Expectations suites: one per source on the way in, and one for results on the way out.

Row-level facts are computed beforehand, and the suites judge them by file, series and result: Great Expectations does
not run on DuckDB, and takes half a minute over a national file in pandas.
"""

import logging
import os
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import pandas as pd

from ..core.checks import Check, Outcome
from ..core.memory import lasting
from ..sources.quality import outcome_of


@cache
def load() -> tuple[Any, Any]:
    """The library and a batch definition. It takes seconds to import, so a run with nothing to judge never does."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    with lasting(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import great_expectations as gx
        from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("epiduck").add_dataframe_asset("facts")
    return gx, asset.add_batch_definition_whole_dataframe("all")


def validate(name: str, checks: Sequence[Check], facts: pd.DataFrame) -> list[tuple[Outcome, list[int]]]:
    """Each check whose column is among the facts, with the rows that fail it."""
    gx, definition = load()
    checks = [check for check in checks if check.column in facts]
    suite = gx.ExpectationSuite(
        name=name,
        expectations=[
            gx.expectations.ExpectColumnValuesToBeBetween(
                column=check.column,
                min_value=check.low,
                max_value=check.high,
                severity="critical" if check.severity == "error" else "warning",
                description=check.name,
            )
            for check in checks
        ],
    )
    batch = definition.get_batch({"dataframe": facts[[check.column for check in checks]].astype(float)})
    verdict = batch.validate(suite, result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False})
    results = {result.expectation_config.kwargs["column"]: result for result in verdict.results}
    outcomes = []
    for check in checks:
        result = results[check.column]
        if "unexpected_count" not in result.result:
            raise RuntimeError(f"The check {check.name} could not be run: {result.exception_info}")
        rows = result.result.get("unexpected_index_list") or []
        if len(rows) < result.result["unexpected_count"]:  # the library lists only so many
            rows = facts.index[check.fails(facts[check.column])].tolist()
        outcomes.append((outcome_of(check, facts.loc[rows]), rows))
    return outcomes
