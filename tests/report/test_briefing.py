"""The lines that end a refresh. The counts are simulated."""

import pytest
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
    assert "New alerts for Aceguá." in said["Needs attention"] and "skipped" not in first.out + first.err
    assert f"Report: {home.home.report / 'index.html'}" in said
    second = home.run("refresh", "--from", folder, "--verbose")
    assert sections(second.out)["Came in"] == ["Nothing new was stored."] and "alerts" not in second.out
    assert "csv: results are up to date" in second.err


def test_a_refused_file_needs_attention(home, tmp_path):
    home.configure(QUICK + '[report]\nlanguage = "pt-BR"')
    save(simulated(days=40), tmp_path / "in/csv/own.csv")
    save(simulated(days=2), tmp_path / "in/srag/INFLUD21.csv")
    result = home.run("refresh", "--from", tmp_path / "in")
    assert result.status == 1 and "INFLUD21.csv" in sections(result.out)["Requer atenção"][0]
