"""What a file covers, on each side of each threshold. The lists are simulated."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from exports import notifications
from harness import checked, save, total

from epiduck.core.days import to_date, to_day
from epiduck.sources.counting import time_step
from epiduck.sources.extent import OPEN
from epiduck.sources.registry import read_files, release_date
from epiduck.sources.release import stamp


def extent(tmp_path, rows):
    (found,) = read_files("sinan", [save(rows, tmp_path / "list.csv")])[0].parts
    return found


def on_working_days(per_day, drawn, holiday=None):
    rows = notifications(per_day, drawn)
    rows["DT_DIGITA"] = np.busday_offset(rows.DT_DIGITA.to_numpy("M8[D]"), 0, "forward", holidays=holiday or [])
    return rows[drawn > rows.DT_DIGITA]


@pytest.mark.parametrize(
    ("drawn", "holiday", "last_day"),
    [
        ("2025-03-17", None, "2025-03-15"),
        ("2025-03-14", None, "2025-03-13"),  # Friday's entries are still due
        ("2025-04-21", ["2025-04-18"], "2025-04-19"),  # Good Friday
    ],
)
def test_a_week_is_whole_once_nobody_was_due_to_type_in_the_rest_of_it(tmp_path, drawn, holiday, last_day):
    assert str(to_date(extent(tmp_path, on_working_days(20, drawn, holiday)).last_day)) == last_day


def test_a_list_that_is_typed_on_saturdays_needs_its_saturday(tmp_path):
    assert to_date(extent(tmp_path, notifications(20, "2025-03-15")).last_day) == date(2025, 3, 14)


@pytest.mark.parametrize("column", ["DT_SIN_PRI", "DT_NOTIFIC", "DT_DIGITA", "DT_ENCERRA"])
@pytest.mark.parametrize("shift", [-400, 200])
def test_one_stray_date_moves_nothing(tmp_path, column, shift):
    rows = notifications(20, "2025-06-02").query("DT_NOTIFIC >= '2025'").reset_index(drop=True)
    slipped = rows.copy()
    slipped.loc[2000, column] += pd.Timedelta(days=shift)
    facts = ("onsets", "notified", "span", "last_day", "last_entered", "last_closed")
    before, after = ([getattr(extent(tmp_path, own), name) for name in facts] for own in (rows, slipped))
    assert before == after


@pytest.mark.parametrize(("typed", "counted"), [("2024-01-10", "2025-01-10"), ("2025-12-30", "2024-12-30")])
def test_an_onset_with_the_wrong_years_number_counts_in_the_right_one(tmp_path, typed, counted):
    rows = notifications(20, "2025-01-25", discarded=0).query("DT_NOTIFIC >= '2025'").copy()
    right = (counted == rows.DT_SIN_PRI).sum()
    rows.loc[counted == rows.DT_SIN_PRI, "DT_SIN_PRI"] = pd.Timestamp(typed)
    counts = checked("sinan", save(rows, tmp_path / "list.csv"))
    assert total(counts, "BR", disease="dengue") == len(rows)
    assert counts.query(f"region_id == 'BR' and measure == 'cases' and date == '{counted}'").daily.item() == right > 5


def test_a_date_in_a_name_that_is_not_the_exports_does_not_date_the_release(tmp_path):
    names = ("a_2025-01-11_2026-03-14.csv", "a_11-01-2025_14-03-2026.csv", "a_20250111-20260314.csv")
    assert [stamp(name)[0] for name in names] == [None] * 3
    rows = pd.DataFrame({"date": pd.date_range("2025-01-11", periods=9, freq="7D"), "region": "DE", "cases": 5})
    for name, day in (("flu_from_2025-01-11.csv", date.today()), ("flu_of_2025-03-05.csv", date(2025, 3, 5))):
        paths = [save(rows, tmp_path / name)]
        assert release_date(paths, "csv", read_files("csv", paths)[0]) == day


def test_a_tables_time_step():
    weeks = to_day(date(2025, 1, 4)) + 7 * np.arange(20)
    days = np.arange(weeks[0] - 60, weeks[0])
    assert time_step.weekly_from(weeks) == time_step.weekly_from(np.append(weeks, weeks[-1] + 2)) == weeks[1]
    assert time_step.weekly_from(days) == time_step.weekly_from(np.append(days, weeks[:3])) == OPEN
    assert time_step.weekly_from(np.append(days, weeks)) == weeks[3], "a backtest knows it no sooner than it shows"
    assert time_step.weekly_from(weeks[::5], beside=days) == OPEN, "a rare measure's dates share a weekday by chance"
    assert time_step.weekly_from(weeks[:1]) is None
