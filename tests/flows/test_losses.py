"""Which losses are ordinary, on simulated lists."""

import pandas as pd
import pytest
from exports import OLINDA, RECIFE, notifications, probable
from harness import save

CASES = "select sum(daily) from observations where region_id = 'BR' and measure = 'cases'"


def drawn(day, **options):
    return notifications(12, day, "2025-01-01", [RECIFE] * 9 + [OLINDA], **options)


def without_discarded(rows):
    return rows[rows.CLASSI_FIN != "5"]


ORDINARY = {
    "duplicates removed": lambda old, new: (pd.concat([old, old[::9]]), new),
    "a batch typed twice": lambda old, new: (pd.concat([old, old[old.ID_MN_RESI == OLINDA]]), new),
    "a town's few cases moved": lambda old, new: (pd.concat([old, old[:4].assign(ID_MN_RESI="260005")]), new),
    "discarded cases gone": lambda old, new: (without_discarded(old), without_discarded(new)),
}
SLIPS = {
    "Olinda (BR-PE-2609600)": lambda rows: rows[rows.ID_MN_RESI != OLINDA],
    "weeks from 2025-02-02 to 2025-02-22": lambda rows: rows[~rows.DT_SIN_PRI.between("2025-02-02", "2025-02-22")],
    "no open case": lambda rows: rows[rows.CLASSI_FIN == "10"],
    "truncated": lambda rows: rows[rows.index % 3 > 0],
}


@pytest.mark.parametrize("change", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_loss_passes(home, tmp_path, change):
    for rows in change(drawn("2025-05-05", discarded=0.6), drawn("2025-06-16", discarded=0.6)):
        home.ok("ingest", "sinan", save(rows, tmp_path / "DENGON.csv"))
    assert home.value(CASES) == probable(rows)


@pytest.mark.parametrize(("words", "slip"), SLIPS.items(), ids=list(SLIPS))
def test_a_slip_is_kept_out_until_it_is_meant(home, tmp_path, words, slip):
    old, new = drawn("2025-05-05"), slip(drawn("2025-05-12"))
    home.ok("ingest", "sinan", save(old, tmp_path / "DENGON.csv"))
    before = home.fingerprint("observations")
    result = home.run("ingest", "sinan", save(new, tmp_path / "DENGON.csv"))
    assert result.status == 1 and words in result.err and "--allow-smaller" in result.err
    assert home.fingerprint("observations") == before and home.run("status").status == 1
    home.ok("ingest", "sinan", tmp_path / "DENGON.csv", "--allow-smaller")
    assert home.value(CASES) == probable(new)
    home.ok("ingest", "sinan", save(following := drawn("2025-05-19"), tmp_path / "DENGON.csv"))
    assert home.value(CASES) == probable(following)


def test_an_older_export_with_a_town_that_the_newer_lacks_names_the_newer(home, tmp_path):
    home.ok("ingest", "sinan", save(drawn("2025-05-12").query(f"ID_MN_RESI != '{OLINDA}'"), tmp_path / "new.csv"))
    result = home.run("ingest", "sinan", save(drawn("2025-05-05"), tmp_path / "old.csv"))
    assert result.status == 1 and "Olinda" in result.err and "retract 1" in result.err


def test_an_older_export_counts_if_that_is_meant(home, tmp_path):
    home.ok("ingest", "sinan", save(drawn("2025-05-12"), tmp_path / "new.csv"))
    home.ok("ingest", "sinan", save(old := drawn("2025-05-05"), tmp_path / "old.csv"), "--allow-smaller")
    assert home.value(CASES) == probable(old)


@pytest.mark.parametrize(("per_day", "name"), [(0.3, "old_2025-10-13.csv"), (1.5, "old.csv")])
def test_a_small_list_says_nothing_of_the_days_after_it_was_drawn(home, tmp_path, per_day, name):
    old, new = (notifications(per_day, day, "2025-01-01") for day in ("2025-10-13", "2026-03-02"))
    home.ok("ingest", "sinan", save(old, tmp_path / name))
    said = home.run("ingest", "sinan", save(new[new.DT_NOTIFIC >= "2026"], tmp_path / "new.csv")).err
    assert "No release holds 2025-10-" in said
    assert not home.rows("from observations where date between '2025-10-25' and '2025-12-10'")


def test_two_towns_lists_of_different_ages_are_not_joined(home, tmp_path):
    towns = {RECIFE: "2025-06-02", OLINDA: "2025-04-07"}
    paths = [save(notifications(9, day, towns=[town]), tmp_path / f"{town}.csv") for town, day in towns.items()]
    assert "would seem to have no cases since" in home.run("ingest", "sinan", *paths).err


def test_a_filter_shows_in_a_list_of_a_few_cases_a_week(home, tmp_path):
    old, new = (notifications(0.4, day, "2025-01-01") for day in ("2025-05-05", "2025-06-02"))
    home.ok("ingest", "sinan", save(old, tmp_path / "DENGON.csv"))
    assert "no open case" in home.run("ingest", "sinan", save(new[new.CLASSI_FIN == "10"], tmp_path / "DENGON.csv")).err
