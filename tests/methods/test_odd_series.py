"""Short, sparse, weekly, gapped and all-zero series, through every reader and method as a refresh prepares them."""

import os
from concurrent.futures import Future
from contextlib import closing
from datetime import date

import duckdb
import numba
import numpy as np
import pytest
from harness import save, stored
from odd_series import LAYOUTS, odd_rows

from epiduck.core.selection import Selection
from epiduck.core.settings import Settings
from epiduck.methods import registry, state_space
from epiduck.methods.base import Reports
from epiduck.methods.indicators.intensity import natural_breaks
from epiduck.sources.reading.table import Context, Options
from epiduck.sources.registry import read_files
from epiduck.warehouse import schema
from epiduck.warehouse.planning.requests import Request
from epiduck.warehouse.planning.work import Work
from epiduck.warehouse.releases import catalog, observations, offers

SEEDS = int(os.environ.get("EPIDUCK_SEEDS", 2))
SIZES = ((2, 1), (9, 1), (3, 7), (40, 1), (130, 1), (60, 7), (420, 1))
"""Rows in a whole series, and the days between them. 130 days are more than a thin series' window."""


def test_kernels_are_run_with_every_index_checked():
    assert numba.config.BOUNDSCHECK
    with pytest.raises(IndexError):
        state_space._mix(np.zeros(1, state_space.BANK)[0], np.zeros(state_space.CANDIDATES - 1))
    with pytest.raises(IndexError):
        state_space._smooth(np.zeros(3, state_space.DAY), -1)
    assert natural_breaks(np.arange(4.0), 2).tolist() == [2]


def test_a_report_that_began_before_the_window_counts_for_the_days_inside_it():
    daily, ones = np.full(60, 5.0), np.ones(60)
    spans = [np.r_[np.zeros(3), days, np.ones(56)] for days in (4, 12, 400)]
    inside, *longer = (state_space.growth(Reports(daily, span, ones)) for span in spans)
    for found in longer:
        assert (found.mean == inside.mean).all() and (found.variance == inside.variance).all()


def outputs(db, source, selection):
    found = []

    def submit(_, task):
        found.append(task())
        (future := Future()).set_result(found[-1])
        return future, future.result

    requests = [Request(kind, selection) for kind in ("estimate", "forecast")]
    Work(catalog.Catalog(db, source), 1, requests, Settings()).run(submit, 1)
    return found


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_series_breaks_a_reader_or_a_method(tmp_path, monkeypatch, layout, seed):
    monkeypatch.setattr(catalog, "MANY_REGIONS", 20)  # so that a small file has thin series too
    (source, write), random = LAYOUTS[layout], np.random.default_rng([seed, *layout.encode()])
    methods = set()
    for days, step in SIZES if layout == "own" else (SIZES[k] for k in random.choice(len(SIZES), 2, replace=False)):
        rows, totals = write(odd_rows(random, 33, days, step))
        path = save(rows, tmp_path / f"covid_confirmed_{days}.csv")
        offer = offers.Offer(source, source, date(2023, 7, 3), [path])
        options = Options(columns=(("entry_date", "entry_date"),)) if "entry_date" in rows else None
        (release,) = read_files(source, [path], options, Context(offer.as_of))
        cases = release.counts[(release.counts.measure == "cases") & ~release.counts.disease.str.contains("\x1e")]
        assert cases.groupby("region_id", observed=True)["count"].sum()[totals.index].tolist() == totals.tolist()
        with closing(duckdb.connect()) as db:
            schema.migrate(db, 0)
            db.execute(f"create view regions as {schema.current_query('regions')}")
            stored(db, offer, release)
            observations.update(db)
            for output in outputs(db, source, Selection(raw=seed % 4 == 3)):
                for record, facts in zip(output.records, output.facts, strict=True):
                    assert record["status"] != "failed", f"{days} rows, {step} apart: {record}"
                    faults = [facts.get(name, 0) for name in ("not_finite", "negative", "unordered", "implausible_rt")]
                    assert not any(faults), f"{days} rows, {step} apart: {record}, {facts}"
                    methods.add(record["method"])
    assert methods >= ({"kalman", "ensemble"} if layout != "own" else set(registry.METHODS))


def test_a_group_by_without_zero_rows_is_refreshed(shared, home):
    home.configure("[backtest]\ndays = 0")
    home.ok("refresh", "--from", shared / "faults/no_zero_rows")
    assert home.value("select count(*) from fits where method = 'kalman' and status = 'ok'") > 100
