"""The nowcast in a list's first months, when its long delays rest on a few odd cases."""

import numpy as np
import pandas as pd
import pytest
from harness import case_list, save

LAST_WEEK = """select value from forecasts
    where method = 'nowcast' and horizon = 0 and quantile = 0.5 and measure = 'cases' and region_id = '{}'"""


def across_new_year():
    """Simulated: 420 a week since September 2023."""
    rows = case_list(60, "2022-01-01", days=180)
    rows[["DT_SIN_PRI", "DT_DIGITA"]] += pd.Timestamp("2023-09-03") - pd.Timestamp("2021-01-03")
    return rows


def dengue_files(folder, released, years):
    """Those cases as dengue, in files by the year of notification."""
    rows = across_new_year()[["DT_SIN_PRI", "DT_DIGITA", "CO_MUN_RES"]]
    rows = rows[released > rows.DT_DIGITA].rename(columns={"CO_MUN_RES": "ID_MN_RESI"}).assign(ID_AGRAVO="A90")
    notified = rows.DT_SIN_PRI + (rows.DT_DIGITA - rows.DT_SIN_PRI) // 2
    return [save(rows[notified.dt.year == year], folder / f"DENGBR{year % 100}.csv") for year in years]


@pytest.mark.parametrize(("onset", "weeks"), [("2020-11-10", 9), ("2021-01-05", 9), ("2021-02-24", 3)])
def test_one_stray_old_case_does_not_move_the_last_week(home, tmp_path, onset, weeks):
    """Simulated: 420 a week since 28 February, and in the second release one case from before."""
    stray, shift = pd.DataFrame({"DT_SIN_PRI": pd.to_datetime([onset]), "CO_MUN_RES": "530010"}), pd.Timedelta(weeks=8)
    first = pd.Timestamp("2021-03-01") + pd.Timedelta(weeks=weeks)
    for day, extra in ((first, []), (first + pd.Timedelta(weeks=1), [stray])):
        rows, released = case_list(60, day - shift)[list(stray)], day.date()
        rows = pd.concat([rows.assign(DT_SIN_PRI=rows.DT_SIN_PRI + shift), *extra])
        columns = ("--column", "date=DT_SIN_PRI", "--column", "region=CO_MUN_RES")
        home.ok("ingest", "csv", save(rows, tmp_path / f"covid_{released}.csv"), "--disease", "sari", *columns)
    home.ok("forecast", "--method", "nowcast")
    assert home.value(LAST_WEEK.format("BR-DF-5300108")) == pytest.approx(420, rel=0.2)


def test_last_years_latecomers_teach_no_delay(home, tmp_path):
    """Simulated: 420 a week all along, one in ten typed months late. The year's file has those typed in it."""
    rows = case_list(60, "2021-05-31")[["DT_SIN_PRI", "DT_DIGITA", "CO_MUN_RES"]]
    rows[["DT_SIN_PRI", "DT_DIGITA"]] -= np.timedelta64(15 * 7, "D")
    rows.loc[rows.index[::10], "DT_DIGITA"] += pd.to_timedelta(np.arange(len(rows[::10])) % 90, "D")
    rows = rows[rows.DT_DIGITA.between("2021-01-03", "2021-02-14")]
    rows = rows.rename(columns={"CO_MUN_RES": "ID_MN_RESI"}).assign(ID_AGRAVO="A90")
    home.ok("ingest", "sinan", save(rows, tmp_path / "DENGBR21.csv"), "--as-of", "2021-02-15")
    home.ok("forecast", "--method", "nowcast")
    assert home.value(LAST_WEEK.format("BR-DF-5300108")) == pytest.approx(420, rel=0.2)


@pytest.mark.parametrize(
    ("released", "years", "flag"),
    [
        ("2024-01-17", [2024], "uncorrected_delay"),
        ("2024-01-29", [2024], "uncorrected_delay"),
        ("2024-01-17", [2023, 2024], None),
    ],
)
def test_january_is_flagged_without_last_years_file(home, tmp_path, released, years, flag):
    home.ok("ingest", "sinan", *dengue_files(tmp_path, released, years), "--as-of", released)
    home.ok("estimate", "--method", "cori")
    assert home.value("select flag from region_summary where region_id = 'BR-DF-5300108'") == flag


def test_last_years_file_loaded_a_day_later_is_no_backlog(home, tmp_path):
    before, current = dengue_files(tmp_path, "2024-01-22", [2023, 2024])
    home.ok("ingest", "sinan", current, "--as-of", "2024-01-22")
    home.ok("ingest", "sinan", before, "--as-of", "2024-01-23")
    home.ok("estimate", "--method", "cori")
    summary = "select corrected_last_week, rt, flag from region_summary where region_id = 'BR-DF-5300108'"
    assert home.rows(summary) == [(pytest.approx(420, rel=0.2), pytest.approx(1, abs=0.2), None)]


def test_a_years_first_weeks_teach_no_error(home, tmp_path):
    home.ok("ingest", "sinan", *dengue_files(tmp_path, "2024-02-12", [2024]), "--as-of", "2024-02-12")
    home.ok("forecast", "--method", "nowcast")
    assert 420 < home.value(LAST_WEEK.replace("0.5", "0.975").format("BR-DF-5300108")) < 3 * 420


def test_a_missing_year_is_no_trough_to_fall_back_to(home, tmp_path):
    home.ok("ingest", "sinan", *dengue_files(tmp_path, "2024-02-26", [2024]), "--as-of", "2024-02-26")
    home.ok("forecast")
    ahead = LAST_WEEK.replace("'nowcast' and horizon = 0", "'ensemble' and horizon = 2")
    assert home.value(ahead.format("BR-DF-5300108")) == pytest.approx(420, rel=0.15)


def test_rio_grande_do_suls_first_releases(shared, home):
    """The last has a case of February, two weeks before any other."""
    for path in sorted((shared / "layouts/ses_rs/releases").iterdir()):
        home.ok("ingest", "ses_rs", path, "--as-of", path.name[:10])
    home.ok("forecast", "--method", "nowcast", "--region", "BR-RS")
    assert 3102 < home.value(LAST_WEEK.format("BR-RS")) < 2 * 3102


def test_zika_in_the_first_months_of_its_file(shared, home, tmp_path):
    (after := tmp_path / "ZIKABR23.csv").write_text(
        "ID_AGRAVO,DT_SIN_PRI,DT_DIGITA,SG_UF\nA928,2023-03-08,2023-03-08,29\n"
    )
    home.ok("ingest", "sinan", shared / "arbovirus/ZIKABR21.dbc", after)
    home.ok(
        "backtest",
        "--method",
        "nowcast",
        "--method",
        "baseline",
        "--start",
        "2021-01-25",
        "--end",
        "2021-03-29",
        "--every",
        7,
    )
    assert home.value("select geomean(relative_wis) from leaderboard where method = 'nowcast'") < 1
