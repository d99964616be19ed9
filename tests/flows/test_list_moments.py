"""The nowcast of a list whose dates, or whose years' files, do not all end on one day."""

import numpy as np
import pandas as pd
import pytest
from exports import notifications
from harness import Warehouse, save

NEW_YEAR = "2023-12-31"
PLACE = "region_id = 'BR-DF-5300108'"
WEEKLY = {("sari", "cases"): 1400, ("sari", "deaths"): 280, ("rsv", "cases"): 560}


def admissions(drawn, typed_before=None):
    """Simulated: `WEEKLY`, all along. No case is typed at a weekend, but results and closings are dated on any day."""
    random, days = np.random.default_rng(0), pd.date_range("2023-08-01", "2024-02-29")
    onset = pd.Series(days.repeat(random.poisson(200, len(days))))

    def after(start, shape, scale):
        return start + pd.to_timedelta(random.gamma(shape, scale, len(onset)).round(), "D")

    entered, tested, died = after(onset, 2, 3.5), after(onset, 3, 3), after(onset, 3, 3)
    entered += pd.to_timedelta(np.where(entered.dt.day_of_week > 4, 7 - entered.dt.day_of_week, 0), "D")
    closed = after(np.maximum(entered, died), 2, 3)
    has_rsv, has_died = (random.random(len(onset)) < share for share in (0.4, 0.2))
    rows = {
        "DT_SIN_PRI": onset,
        "DT_DIGITA": entered,
        "CO_MUN_RES": "530010",
        "PCR_VSR": np.where(has_rsv & (tested < drawn), "1", ""),
        "DT_PCR": tested.where(tested < drawn),
        "EVOLUCAO": np.where(has_died & (closed < drawn), "2", ""),
        "DT_EVOLUCA": died.where(has_died & (closed < drawn)),
        "DT_ENCERRA": closed.where(closed < drawn),
    }
    return pd.DataFrame(rows)[entered < (typed_before or drawn)]


def years_file(folder, year, drawn):
    rows = admissions(f"2024-{drawn}")
    return save(rows[(rows.DT_SIN_PRI >= NEW_YEAR) == (year == 24)], folder / f"INFLUD{year}.csv")


def last_weeks(home):
    """By disease and measure, the last week's nowcast and its flag."""
    home.ok("forecast", "--method", "nowcast")
    query = f"""select disease, measure, value, flag from forecasts
        where method = 'nowcast' and horizon = 0 and quantile = 0.5 and {PLACE}"""
    return {(disease, measure): (value, flag) for disease, measure, value, flag in home.rows(query)}


def assert_steady(home):
    found = last_weeks(home)
    assert {key: found[key][0] for key in WEEKLY} == pytest.approx(WEEKLY, rel=0.2)


@pytest.mark.parametrize("typed_before", ["2024-02-26", "2024-02-15"], ids=["weekend", "halt"])
def test_results_and_closings_after_the_last_typing_are_no_rush(home, tmp_path, typed_before):
    rows = admissions("2024-02-26", typed_before)
    home.ok("ingest", "srag", save(rows, tmp_path / "list.csv"), "--as-of", "2024-02-26")
    assert_steady(home)


@pytest.mark.parametrize(
    "loads",
    [
        {"01-08": {24: "01-08"}, "01-22": {23: "01-22"}},
        {"01-15": {24: "01-15"}, "01-22": {23: "01-22"}},
        {"01-22": {23: "01-22", 24: "01-08"}},
        {"01-08": {23: "01-08", 24: "01-02"}},
        {"01-15": {24: "01-15"}, "01-22": {23: "01-22", 24: "01-22"}},
        {"01-15": {23: "01-02", 24: "01-15"}, "01-22": {23: "01-22", 24: "01-22"}},
    ],
)
def test_last_years_file_may_be_drawn_or_loaded_after_this_years(home, tmp_path, loads):
    for day, files in loads.items():
        home.ok("ingest", "srag", *(years_file(tmp_path, *own) for own in files.items()), "--as-of", f"2024-{day}")
    assert_steady(home)


def test_what_is_entered_later_counts_as_reported_and_raises_the_nowcast(home, tmp_path):
    rows = admissions("2024-01-22").query(f"DT_SIN_PRI < '{NEW_YEAR}'")
    dates = {"DT_SIN_PRI": pd.Timestamp("2023-12-27"), "DT_DIGITA": pd.Timestamp("2024-01-19")}
    rows = pd.concat([rows, rows.head(1000).assign(**dates)[["CO_MUN_RES", *dates]]])
    files = save(rows, tmp_path / "INFLUD23.csv"), years_file(tmp_path, 24, "01-08")
    home.ok("ingest", "srag", *files, "--as-of", "2024-01-22")
    home.ok("forecast", "--method", "nowcast")
    reported = rows.DT_SIN_PRI.between("2023-12-24", "2023-12-30").sum()
    week = f"{PLACE} and disease = 'sari' and measure = 'cases' and target_date = '2023-12-30'"
    assert reported <= home.value(f"select min(value) from forecasts where method = 'nowcast' and {week}") < 2600


def dengue(drawn, discarded=0.5, weekly_growth=1.0):
    """Simulated: 1,400 notifications a week at New Year."""
    per_day = 200 * weekly_growth ** (np.minimum(np.arange(600) - 214, 40) / 7)
    return notifications(per_day, drawn, "2023-06-01", ("530010",), discarded).drop(columns="is_case")


def load_dengue(home, folder, *years, **options):
    for year, drawn in years:
        rows = dengue(drawn, **options).query(f"DT_NOTIFIC.dt.year == {year}")
        home.ok("ingest", "sinan", save(rows, folder / f"DENGBR{year % 100}.csv"), "--as-of", drawn)


def four_weeks(home):
    home.ok("forecast", "--method", "nowcast")
    medians = "select value from forecasts where method = 'nowcast' and measure = 'cases' and quantile = 0.5"
    return home.rows(f"{medians} and {PLACE}")


def test_discards_in_a_fresher_file_of_last_year_do_not_lower_this_years_weeks(home, tmp_path):
    load_dengue(home, tmp_path, (2024, "2024-01-08"), (2023, "2024-01-22"))
    assert last_weeks(home)["dengue", "cases"][0] == pytest.approx(700, rel=0.15)


def test_a_sweep_of_discards_after_the_last_typing_lowers_the_nowcast(home, tmp_path):
    rows = dengue("2023-11-18", discarded=0.1)
    rows.loc[rows.DT_ENCERRA.isna(), ["CLASSI_FIN", "DT_ENCERRA"]] = "5", pd.Timestamp("2023-11-18")
    home.ok("ingest", "sinan", save(rows, tmp_path / "DENGBR23.csv"), "--as-of", "2023-11-20")
    home.ok("forecast", "--method", "nowcast")
    standing = (rows.DT_SIN_PRI.between("2023-10-22", "2023-10-28") & (rows.CLASSI_FIN == "10")).sum()
    week = f"{PLACE} and measure = 'cases' and target_date = '2023-10-28' and quantile = 0.5"
    found = home.value(f"select value from forecasts where method = 'nowcast' and {week}")
    assert found == pytest.approx(standing, rel=0.1)


def test_a_rise_in_discards_lowers_the_nowcast(home, tmp_path):
    """Simulated: a fifth are discarded, and three fifths from 8 October."""
    before, after = dengue("2023-11-20", discarded=0.2), dengue("2023-11-20", discarded=0.6)
    rows = before.where(before.DT_SIN_PRI < "2023-10-08", after)
    home.ok("ingest", "sinan", save(rows, tmp_path / "DENGBR23.csv"), "--as-of", "2023-11-20")
    home.ok("forecast", "--method", "nowcast")
    standing = (rows.DT_SIN_PRI.between("2023-10-22", "2023-10-28") & (rows.CLASSI_FIN != "5")).sum()
    week = f"{PLACE} and measure = 'cases' and target_date = '2023-10-28' and quantile = 0.5"
    assert home.value(f"select value from forecasts where method = 'nowcast' and {week}") < 0.85 * standing


def test_a_lists_first_discards_may_all_follow_its_last_typing(home, tmp_path):
    rows = dengue("2023-11-18").assign(CLASSI_FIN="", DT_ENCERRA=pd.NaT)
    rows.loc[::2, ["CLASSI_FIN", "DT_ENCERRA"]] = "5", pd.Timestamp("2023-11-18")
    home.ok("ingest", "sinan", save(rows, tmp_path / "DENGBR23.csv"), "--as-of", "2023-11-20")
    assert four_weeks(home) == [(pytest.approx(700, rel=0.2),)] * 4


@pytest.mark.parametrize(
    ("drawn", "options", "flag"),
    [
        ("2024-01-02", {"discarded": 0, "weekly_growth": 1.25}, "uncorrected_delay"),
        ("2024-01-10", {}, "uncorrected_delay"),
        ("2024-01-28", {}, None),
    ],
)
def test_an_old_copy_of_last_years_dengue_is_flagged(home, tmp_path, drawn, options, flag):
    load_dengue(home, tmp_path, (2023, drawn), (2024, "2024-01-29"), **options)
    assert last_weeks(home)["dengue", "cases"][1] == flag


def test_adding_last_years_file_does_not_hide_this_years_backlog(home, tmp_path):
    """Simulated: each row reaches the export up to two weeks after it was typed."""
    rows = admissions("2024-02-19")[["DT_SIN_PRI", "DT_DIGITA", "CO_MUN_RES"]]
    exported = rows.DT_DIGITA + pd.to_timedelta(np.random.default_rng(0).integers(0, 15, len(rows)), "D")
    all_along = Warehouse(tmp_path / "all_along")
    for day in pd.date_range("2024-01-29", "2024-02-19", freq="7D").strftime("%F"):
        own = rows[exported < day]
        files = [save(own[(own.DT_SIN_PRI >= NEW_YEAR) == (y == 24)], tmp_path / f"INFLUD{y}.csv") for y in (24, 23)]
        all_along.ok("ingest", "srag", *files, "--as-of", day)
        home.ok("ingest", "srag", *(files if day == "2024-02-19" else files[:1]), "--as-of", day)
    expected, _ = last_weeks(all_along)["sari", "cases"]
    assert last_weeks(home)["sari", "cases"] == (pytest.approx(expected, rel=0.1), None)


@pytest.mark.parametrize(
    ("old", "new", "flag"),
    [("01-08", "01-22", "uncorrected_delay"), ("01-22", "01-22", None), ("01-08", "02-19", None)],
)
def test_an_old_copy_of_last_year_is_flagged_for_six_weeks(home, tmp_path, old, new, flag):
    home.ok("ingest", "srag", years_file(tmp_path, 23, old), years_file(tmp_path, 24, new), "--as-of", f"2024-{new}")
    assert {own for _, own in last_weeks(home).values()} == {flag}


def test_one_mistyped_entry_date_does_not_hide_an_old_copy(home, tmp_path):
    rows = admissions("2024-01-05").query(f"DT_SIN_PRI < '{NEW_YEAR}'")
    rows.loc[rows.index[-1], "DT_DIGITA"] = pd.Timestamp("2024-01-19")
    files = save(rows, tmp_path / "INFLUD23.csv"), years_file(tmp_path, 24, "01-22")
    home.ok("ingest", "srag", *files, "--as-of", "2024-01-22")
    assert last_weeks(home)["sari", "cases"][1] == "uncorrected_delay"


def test_an_old_copy_that_lacks_only_closings_is_flagged(home, tmp_path):
    files = []
    for year, drawn in ((23, "2024-01-08"), (24, "2024-01-22")):
        rows = admissions(drawn, typed_before="2024-06-01")
        rows["DT_DIGITA"] = rows.DT_SIN_PRI + pd.to_timedelta(rows.index % 4, "D")
        own = rows[((rows.DT_SIN_PRI >= NEW_YEAR) == (year == 24)) & (drawn > rows.DT_DIGITA)]
        files.append(save(own, tmp_path / f"INFLUD{year}.csv"))
    home.ok("ingest", "srag", *files, "--as-of", "2024-01-22")
    assert last_weeks(home)["sari", "deaths"][1] == "uncorrected_delay"


def test_a_list_that_is_typed_at_once_is_no_old_copy(home, tmp_path):
    rows = admissions("2024-03-31")[["DT_SIN_PRI", "CO_MUN_RES"]]
    rows = rows.assign(DT_DIGITA=rows.DT_SIN_PRI + pd.to_timedelta(rows.index % 4, "D")).query(
        "DT_DIGITA < '2024-01-22'"
    )
    is_new = rows.DT_SIN_PRI >= NEW_YEAR
    files = save(rows[~is_new], tmp_path / "INFLUD23.csv"), save(rows[is_new], tmp_path / "INFLUD24.csv")
    home.ok("ingest", "srag", *files, "--as-of", "2024-01-22")
    assert last_weeks(home)["sari", "cases"] == (pytest.approx(1400, rel=0.2), None)


def total(home):
    cases = "measure = 'cases' and disease in ('sari', 'dengue')"
    return home.value(f"select sum(daily) from observations where region_id = 'BR' and {cases}")


def as_srag(rows):
    return rows[["DT_SIN_PRI", "DT_DIGITA"]].assign(CO_MUN_RES="530010")


@pytest.mark.parametrize("source", ["srag", "sinan"])
@pytest.mark.parametrize("per_day", [1, 30])
def test_an_older_export_under_a_later_date_is_told_by_its_entries(home, tmp_path, source, per_day):
    """Simulated. Only this year's rows have entry dates. Taking the newer back lets the older count."""
    sizes = []
    for drawn, as_of in (("2024-06-20", "2024-06-24"), ("2024-06-12", "2024-07-01")):
        rows = notifications(per_day, drawn, first="2023-10-01", discarded=0)
        rows["DT_DIGITA"] = rows.DT_DIGITA.where(rows.DT_SIN_PRI >= NEW_YEAR)
        path = save(as_srag(rows) if source == "srag" else rows, tmp_path / "list.csv")
        said = home.ok("ingest", source, path, "--as-of", as_of)
        sizes.append(len(rows))
    assert "is taken as older than list.csv of release 1" in said and total(home) == sizes[0] > sizes[1]
    home.ok("retract", 1)
    assert total(home) == sizes[1]
    home.ok("retract", 1, "--undo")
    assert total(home) == sizes[0]
    home.ok("ingest", source, path, "--as-of", "2024-07-01", "--allow-smaller")
    assert total(home) == sizes[1]


def test_an_older_export_beside_a_newer_year_leaves_its_own_year_as_it_was(home, tmp_path):
    for day, old, new in (("2024-01-22", "01-22", "01-22"), ("2024-01-29", "01-08", "01-29")):
        home.ok("ingest", "srag", years_file(tmp_path, 23, old), years_file(tmp_path, 24, new), "--as-of", day)
    before, after = (admissions(day).DT_SIN_PRI for day in ("2024-01-22", "2024-01-29"))
    assert total(home) == (before < NEW_YEAR).sum() + (after >= NEW_YEAR).sum()


def test_a_finished_year_that_lost_its_last_entries_goes_by_its_date(home, tmp_path):
    rows = as_srag(admissions("2024-02-26")).sort_values("DT_DIGITA")
    home.ok("ingest", "srag", save(rows, tmp_path / "list.csv"), "--as-of", "2024-02-26")
    home.ok(
        "ingest", "srag", save(rows[rows.DT_SIN_PRI < NEW_YEAR][:-3], tmp_path / "list.csv"), "--as-of", "2024-03-04"
    )
    assert total(home) == len(rows) - 3
