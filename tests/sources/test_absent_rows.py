"""Whether a place and date with no row is a zero. The written samples are simulated."""

import numpy as np
import pandas as pd
import pytest
from harness import checked, epiduck, save


def grouped(mean, freq="7D"):
    """Every count of five places, and the rows that a `group by` would write."""
    index = pd.MultiIndex.from_product([pd.date_range("2023-12-02", periods=40, freq=freq), list("vwxyz")])
    cases = np.random.default_rng(0).poisson(mean, len(index))
    rows = pd.DataFrame({"cases": cases}, index.rename(["date", "region"])).reset_index()
    return rows, rows[rows.cases > 0]


@pytest.mark.parametrize("freq", ["7D", "D"])
def test_a_grouped_table_reads_as_the_whole_one(tmp_path, freq):
    whole, sparse = (save(rows, tmp_path / f"covid{k}.csv") for k, rows in enumerate(grouped(0.8, freq)))
    pd.testing.assert_frame_equal(checked("csv", sparse), checked("csv", whole))
    assert "taken as zeros" in epiduck("check", "csv", sparse).err
    assert "no row" not in epiduck("check", "csv", whole).err
    assert (checked("csv", sparse, "--absent", "missing").daily > 0).all()


def test_a_place_that_one_years_file_lacks_had_no_case(tmp_path):
    rows = grouped(0.8)[1]
    years = [rows[rows.date < "2024-03"], rows[(rows.date >= "2024-03") & (rows.region != "v")]]
    counts = checked("csv", *(save(part, tmp_path / f"covid{k}.csv") for k, part in enumerate(years)))
    assert counts.groupby("region_id").size().tolist() == [40] * 5


def test_large_counts_and_blanks_are_not_taken_for_zeros(tmp_path):
    path = save(grouped(300)[0].iloc[:-2], tmp_path / "covid_late.csv")
    assert "taken as not reported" in epiduck("check", "csv", path).err
    assert (len(checked("csv", path)), len(checked("csv", path, "--absent", "zero"))) == (198, 200)
    rows = grouped(0.8)[1].astype({"cases": float})
    rows.iloc[20, 2] = np.nan
    assert len(checked("csv", save(rows, tmp_path / "covid.csv"))) == 199


@pytest.mark.parametrize(("towns", "is_whole"), [(8, True), (7, False)])
def test_towns_without_a_case_leave_their_state_whole(home, tmp_path, towns, is_whole):
    codes = 140_000 + np.array([2, 5, 10, 15, 17, 20, 23, 28])[:towns]  # of Roraima's 15
    rows = pd.MultiIndex.from_product([pd.date_range("2023-12-02", periods=20, freq="7D"), codes]).to_frame(
        name=["date", "region"]
    )
    rows["cases"] = np.random.default_rng(0).poisson(1, len(rows))
    home.ok("ingest", "csv", save(rows[rows.cases > 0], tmp_path / "covid_grouped.csv"))
    assert home.value("select count(*) from region_summary where region_id = 'BR-RR'") == is_whole


def test_a_stray_date_leaves_a_weekly_table_weekly(tmp_path):
    rows = grouped(0.8)[1].copy()
    rows.iloc[30, 0] += pd.Timedelta(days=2)
    assert len(checked("csv", save(rows, tmp_path / "covid_stray.csv"))) == 201
