"""The nowcast in a list's first months, when its long delays rest on a few odd cases."""

import numpy as np
import pandas as pd
import pytest
from harness import case_list, save

LAST_WEEK = """select value from forecasts
    where method = 'nowcast' and horizon = 0 and quantile = 0.5 and measure = 'cases' and region_id = '{}'"""


def test_one_stray_old_case_does_not_move_the_last_week(home, tmp_path):
    """Simulated: 420 a week since January, and in the second release one case of November."""
    stray = pd.DataFrame({"DT_SIN_PRI": pd.to_datetime(["2020-11-10"]), "CO_MUN_RES": "530010"})
    for released, extra in (("2021-03-08", []), ("2021-03-15", [stray])):
        rows = pd.concat([case_list(60, released)[list(stray)], *extra])
        columns = ("--column", "date=DT_SIN_PRI", "--column", "region=CO_MUN_RES")
        home.ok("ingest", "csv", save(rows, tmp_path / f"own_{released}.csv"), "--disease", "sari", *columns)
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
