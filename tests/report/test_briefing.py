"""The lines that end a refresh. The counts are simulated."""

import numpy as np
import pandas as pd
import pytest
from browser import browsing
from exports import notifications, towns_of
from harness import outbreak, save, simulated

QUICK = "sources = []\n[backtest]\ndays = 0\n"


def sections(output):
    found = {}
    for line in output.splitlines():
        if line.startswith(" "):
            found[list(found)[-1]].append(line.strip())
        else:
            found[line] = []
    return found


@pytest.mark.xdist_group("demo")
def test_the_demo_ends_with_both_diseases_as_the_tables_have_them(demo):
    said = sections(demo.output)
    srag, dengue = said["Trend over the last six weeks"]
    for line, disease in ((srag, "sari"), (dengue, "dengue")):
        states = f"region_summary_at(1) where disease = '{disease}' and level = 'state'"
        rising = [name for (name,) in demo.rows(f"select name from {states} and recent_trend = 'rising'")]
        assert f"SE 10 (08/03 to 14/03) of 2026. Brazil: rising. Rising in {len(rising)} of 27 states: " in line
        assert set(line.split("states: ")[1].split(" and ")[0].split(", ")) <= set(rising)
    rows = demo.value("select sum(rows_read) from releases where source = 'srag'")
    assert said["Came in"][0] == f"srag: the release of 2026-03-16, {rows:,} rows read" and "RSV" in srag
    assert len(demo.output.splitlines()) < 20 and "skipped" not in demo.output


def test_a_refresh_tells_what_is_new_once_and_its_steps_only_when_asked(home, tmp_path):
    home.configure(QUICK)
    folder = outbreak(tmp_path, 12, 25, 50, 100).parents[1]
    first = home.run("refresh", "--from", folder)
    said = sections(first.out)
    assert said["Came in"] == ["csv: the release of 2025-12-01, 204 rows read"]
    assert said["Trend over the last six weeks"] == ["dengue (csv), SE 48 (23/11 to 29/11) of 2025. Aceguá: rising."]
    assert (
        "New alerts for Aceguá (municipality, RS)." in said["Needs attention"]
        and "skipped" not in first.out + first.err
    )
    assert f"Report: {home.home.report / 'index.html'}" in said
    second = home.run("refresh", "--from", folder, "--verbose")
    assert sections(second.out)["Came in"] == ["Nothing new was stored."] and "alerts" not in second.out
    assert "csv: results are up to date" in second.err


def test_a_mended_file_repeats_no_alert_and_an_older_one_is_called_older(home, tmp_path):
    home.configure(QUICK + "[report]\nenabled = false")

    def refreshed(name, *weeks):
        (tmp_path / name).mkdir()
        return sections(home.ok("refresh", "--from", outbreak(tmp_path / name, *weeks).parents[1]))

    assert "New alerts for Aceguá (municipality, RS)." in refreshed("first", 12, 25, 50, 100)["Needs attention"]
    mended = refreshed("mended", 12, 25, 50, 101)
    assert "2025-12-01" in mended["Came in"][0] and "alerts" not in str(mended["Needs attention"])
    assert refreshed("older", 12, 25, 50)["Came in"][0].endswith("The later one, of 2025-12-01, still stands.")


def test_a_small_disease_is_told_when_it_rises(home, tmp_path):
    home.configure(QUICK + "[report]\nenabled = false")
    days = pd.date_range("2025-01-05", periods=91)
    curves = {"a": 900, "b": 800, "c": 700, "d": 600, "cholera": np.rint(1.06 ** np.arange(91))}
    rows = [pd.DataFrame({"date": days, "region": "DE", "disease": key, "new_cases": n}) for key, n in curves.items()]
    said = sections(home.ok("refresh", "--from", save(pd.concat(rows), tmp_path / "in/csv/covid.csv").parents[1]))
    lines = said["Trend over the last six weeks"]
    assert [line.split()[0] for line in lines] == ["a", "b", "c", "cholera"] and lines[-1].endswith("Germany: rising.")


def test_a_list_too_short_for_a_trend_is_not_called_calm(home, tmp_path):
    home.configure(QUICK + "[report]\nenabled = false")
    rows = notifications(20, "2025-01-20", "2025-01-05", towns_of("RR")).drop(columns="is_case")
    said = sections(home.ok("refresh", "--from", save(rows, tmp_path / "in/sinan/dengue.csv").parents[1]))
    assert said["Trend over the last six weeks"][0].endswith("No trend could be worked out for the health regions.")


def test_a_state_that_stopped_typing_needs_attention(home, tmp_path):
    home.configure(QUICK + "[report]\nenabled = false")
    rows, lone = (notifications(12, day, "2024-09-01", towns_of("RR")) for day in ("2025-02-20", "2025-03-24"))
    rows = pd.concat([rows, lone[-1:]]).drop(columns="is_case")
    said = sections(home.ok("refresh", "--from", save(rows, tmp_path / "in/sinan/dengue.csv").parents[1]))
    assert any("the last weeks are probably too low, in Roraima" in line for line in said["Needs attention"]), said


def test_a_refused_file_needs_attention(home, tmp_path):
    home.configure(QUICK + '[report]\nlanguage = "pt-BR"')
    save(simulated(days=40), tmp_path / "in/csv/covid.csv")
    save(simulated(days=2), tmp_path / "in/srag/INFLUD21.csv")
    result = home.run("refresh", "--from", tmp_path / "in")
    assert result.status == 1 and "INFLUD21.csv" in sections(result.out)["Requer atenção"][0]


def refreshed_with(home, tmp_path, **files):
    for name, rows in files.items():
        save(rows.drop(columns="is_case"), tmp_path / f"in/sinan/{name}_2025-03-24.csv")
    return sections(home.ok("refresh", "--from", tmp_path / "in"))


def test_a_disease_whose_file_was_not_renewed_is_called_stale(home, tmp_path):
    days = (pd.Timestamp.today() - pd.Timestamp("2025-02-20")).days
    home.configure(QUICK + f"[report]\nenabled = false\n[stale_after_days]\nsinan = {days}")
    old = notifications(9, "2025-01-13", agravo="A928")
    attention = refreshed_with(home, tmp_path, dengue=notifications(9, "2025-03-24"), zika=old)["Needs attention"]
    expected = "Zika: nothing is counted after 2025-01-12. Check whether its file is stale."
    assert [line for line in attention if "stale" in line] == [expected]


def test_a_halt_of_the_whole_file_is_told_at_each_refresh_and_not_as_an_outbreak(home, tmp_path):
    home.configure(QUICK + "[report]\nenabled = false")
    halt = "Dengue: data entry has stopped or slowed in Recife, since 2025-03-08."
    attention = refreshed_with(home, tmp_path, dengue=notifications(40, "2025-03-08"))["Needs attention"]
    assert halt in attention
    assert [line for line in attention if "alerts" in line] == [
        "New alerts of a reporting incident for Recife (municipality, PE)."
    ]
    assert halt in refreshed_with(home, tmp_path)["Needs attention"]


def test_regions_that_lose_their_trend_to_late_towns_are_counted_and_named(home, tmp_path):
    home.configure(QUICK)
    capital, *others = sorted(towns_of("AC"), key=lambda code: code != "120040")
    stopped = notifications(40, "2025-03-06", towns=[capital])
    said = refreshed_with(
        home, tmp_path, dengue=pd.concat([stopped, notifications(30, "2025-03-24", towns=others, seed=1)])
    )
    ((region,),) = home.rows("select name from region_summary where level = 'health_region' and p_rose_6w is null")
    unjudged = "No trend could be worked out for 1 of them."
    assert said["Trend over the last six weeks"][0].endswith(unjudged) and region in str(said["Needs attention"])
    with browsing(home) as page:
        page.show("")
        assert unjudged in page.inner_text("main")


@pytest.mark.parametrize(("state", "is_told"), [("DF", False), ("SC", True), ("BR", False)])
def test_a_state_that_the_settings_name_and_the_data_lack_needs_attention(home, tmp_path, state, is_told):
    home.configure(QUICK + f'[report]\nenabled = false\nstate = "{state}"')
    rows = simulated(days=30).assign(region="DE" if state == "BR" else "BR-DF")
    said = sections(home.ok("refresh", "--from", save(rows, tmp_path / "in/csv/covid.csv").parents[1]))
    line = f"No live source has counts of {state}, which the settings name."
    assert (line in said["Needs attention"]) == is_told


@pytest.mark.parametrize("states", [["SC"], ["RR", "SC"]])
def test_a_kept_state_without_counts_needs_attention(home, tmp_path, states):
    home.configure(f"states = {states}\n{QUICK}[report]\nenabled = false")
    said = refreshed_with(home, tmp_path, dengue=notifications(9, "2025-03-24", "2025-02-01", towns_of("RR")))
    assert "No live source has counts of SC, which the settings name." in said["Needs attention"]
