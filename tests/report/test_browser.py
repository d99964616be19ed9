import json
import re
from urllib.parse import quote

import pandas as pd
import pytest
from browser import browsing
from harness import case_list, outbreak, save, simulated

from epiduck.sources.simulated.country import towns


def counts_in(row):
    return row["last_week"], row["deaths_8w"], row["icu_8w"], *row["weeks"]


@pytest.mark.xdist_group("demo")
def test_search_sorting_and_links_work_from_the_keyboard(demo):
    with browsing(demo) as page:
        page.show("")
        assert "Simulated" in page.inner_text("#banner") and page.locator(".shapes a").count() == 27
        assert page.locator(".answers dd").count() == 5 and "0-1 years" in page.inner_text("main")
        assert page.locator("#regions tbody tr").count() == 27, "the table opens on one level"
        page.press("#sort-2", "Enter")
        values = [
            float(text.split()[0]) for text in page.locator("#regions td:nth-child(3)").all_inner_texts() if text != "–"
        ]
        assert values == sorted(values, reverse=True) and len(values) > 20
        page.fill("#search", "sao pau")
        page.select_option("#level", label="states")
        assert page.locator("#regions tbody a").all_inner_texts() == ["São Paulo"]
        page.press("#regions tbody a", "Enter")
        page.wait_for_url("**/BR-SP")
        assert page.show() >= 15 and "nowcast" in page.inner_text("main")
        page.select_option("#period", "1")
        page.reload()
        page.show()
        assert page.inner_text("h1") == "São Paulo"


@pytest.mark.xdist_group("demo")
def test_every_page_fits_a_phone(demo):
    with browsing(demo, 360) as page:
        counts = [
            page.show(address)
            for address in (
                "",
                "region/srag/sari/BR-RS",
                "bulletin/srag/sari/BR",
                "skill",
                "quality",
                "region/no/such/page",
            )
        ]
        assert all(counts[:4])
        page.show("skill/hdx/covid19")
        page.select_option("#target", label="weekly totals")
        page.select_option("#target", label="running totals")
        page.wait_for_selector("text=days ahead")


@pytest.mark.xdist_group("demo")
def test_a_bulletin_prints_on_two_pages_in_either_language_and_masks_small_counts(demo):
    with browsing(demo) as page:
        for address, words in (
            ("sari/BR/pt-BR", "Boletim da SE 10 (08/03 a 14/03) de 2026"),
            ("influenza/BR-RR/en", "< 5"),
        ):
            page.show(f"bulletin/srag/{address}")
            assert words in page.inner_text("main")
            assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 2
    for path in demo.home.report.glob("data/*/mix.js"):
        regions = json.loads(path.read_text().split(",", 1)[1][:-3]).values()
        shown = [n for region in regions for row in region["ages"] for n in counts_in(row)]
        assert not {0, 1, 2, 3, 4} & set(shown)


@pytest.mark.xdist_group("demo")
def test_a_bulletins_sentences_agree_with_the_tables(demo):
    own = "source = 'srag' and region_id = 'BR-BA'"
    (row,) = demo.frame(f"from region_summary where {own} and disease = 'sari'").itertuples()
    viruses = f"from region_summary where {own} and share_of_positives is not null order by cases_4w desc limit 1"
    (virus,) = demo.frame(viruses).itertuples()
    ages = f"from summary_by_age where {own} and disease = 'sari' order by deaths_8w desc limit 1"
    (age,) = demo.frame(ages).itertuples()
    with browsing(demo) as page:
        page.show("bulletin/srag/sari/BR-BA/en")
        said, whole = page.inner_text(".answers"), page.inner_text("main")
    assert (row.recent_trend, virus.disease) == (
        "rising",
        "rsv",
    ) and "Cases rose over SE 5 to 10 (01/02 to 14/03)" in said
    assert f"{row.epi_week_corrected:.0f} cases in SE 10 (08/03 to 14/03), with {row.epi_week_cases} reported" in said
    assert f"is RSV ({virus.cases_4w} cases, {virus.share_of_positives:.0%} of the positives)" in said
    assert f"SE 3 to 10 (18/01 to 14/03): {row.deaths_8w} deaths and {row.icu_8w} ICU admissions" in said
    assert f"Deaths are most numerous at {age.age_group} years ({age.deaths_8w})" in said and "recorded late" in said
    assert f"SE 11 (15/03 to 21/03) is {row.forecast_cases:.0f} cases" in said
    assert f"{row.awaited_4w} still await a result" in whole


def test_the_map_has_every_health_region_and_a_search_is_of_every_level(home, tmp_path):
    every = towns()
    seats = every.loc[every.groupby("region").population.idxmax()].code.astype(str)
    rows = case_list([0.3] * len(seats), pd.Timestamp("2021-01-31"), 28, towns=tuple(seats))
    rows = rows.assign(
        CLASSI_FIN=4, **dict.fromkeys(["TOSSE", "GARGANTA", "DISPNEIA", "SATURACAO", "DESC_RESP", "HOSPITAL"], 1)
    )
    home.ok("ingest", "srag", save(rows, tmp_path / "INFLUD21.csv"), "--as-of", "2021-01-31")
    home.ok("report")
    with browsing(home) as page:
        page.show("")
        for level in ("health regions", "municipalities"):
            page.select_option("#mapLevel", label=level)
            page.wait_for_function("document.querySelectorAll('.shapes a').length === 439")
        page.fill("#search", "sao pau")
        assert "São Paulo (SP)" in page.locator("#regions tbody a").all_inner_texts()
        page.show("bulletin/srag/sari_clinical/BR-MG/pt-BR")
        assert "UF de notificação" in page.inner_text("main")
        assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 2


def test_a_department_puts_its_name_on_it_and_it_opens_on_its_state(home, tmp_path):
    home.configure('[report]\ntitle = "<b>Saúde</b>"\nlogo = "logo.svg"\nstate = "rs"')
    home.ok("ingest", "csv", save(simulated(["BR-RS", "BR-SC"], 60, start="2024-11-08"), tmp_path / "covid.csv"))
    without = home.run("report")
    assert without.status == 0 and "report.logo" in without.err
    (home.root / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20"/>')
    home.ok("report")
    with browsing(home) as page:
        page.show("")
        assert page.inner_text("h1") == "Rio Grande do Sul, SE 1 (29/12 to 04/01) of 2025"
        assert page.inner_text("#brand") == "<b>Saúde</b>"
        page.show("bulletin/csv/covid19/BR-SC")
        assert page.evaluate("document.querySelector('.masthead img').naturalWidth") == 30
        assert "SE 48/2024 to 1/2025 (24/11 to 04/01)" in page.inner_text("main")
    home.configure('[report]\nstate = "Rio"')
    assert "two letters" in home.run("report").err


def test_weeks_that_end_on_a_sunday_are_named_by_their_own_dates(home, tmp_path):
    days = pd.date_range(end="2025-05-25", periods=12, freq="7D")
    home.ok("ingest", "csv", save(pd.DataFrame({"date": days, "region": "DE", "cases": 90}), tmp_path / "covid.csv"))
    home.ok("report")
    with browsing(home) as page:
        page.show("bulletin/csv/covid19/DE")
        assert "90 cases were reported in the week from 19/05 to 25/05" in page.inner_text("main")
        assert "SE 2" not in page.inner_text("main")


def test_names_stay_text_and_portuguese_is_a_setting(home, tmp_path):
    name = "<img src=x onerror=alert(1)></script>/#%"
    home.configure('[report]\nlanguage = "pt-BR"\n[backtest]\ndays = 0')
    for day, days in (("2021-04-13", 100), ("2021-04-23", 110)):
        save(simulated([name, "other"], days), tmp_path / f"in/csv/covid_{day}.csv")
    home.ok("refresh", "--from", tmp_path / "in")
    with browsing(home) as page:
        page.show("")
        assert "Visão geral" in page.inner_text("nav") and name in page.inner_text("#regions")
        page.show(f"region/csv/covid19/{quote(name, safe='')}")
        assert page.inner_text("h1") == name and page.locator("img").count() == 0
        assert page.show("quality") == 1 and page.show("skill") == 0


def test_a_place_with_two_alerts_is_one_line(home, tmp_path):
    home.configure("sources = []\n[backtest]\ndays = 0")
    home.ok("refresh", "--from", outbreak(tmp_path, 12, 25, 50, 100, 200).parents[1])
    assert home.rows("select kind from alerts order by 1") == [("became_rising",), ("reached_very_high",)]
    with browsing(home) as page:
        page.show("")
        (line,) = page.locator("main ol li").all_inner_texts()
    assert "rising" in line and "very high" in line and line.count("200") == 1


@pytest.mark.xdist_group("published")
def test_the_report_on_real_data_has_no_empty_chart(published):
    series = published.rows(
        """select source, disease, region_id from region_summary
        qualify 1 in (row_number() over (partition by source, disease order by cases_total desc),
            row_number() over (partition by source, disease order by cases_total))"""
    )
    with browsing(published) as page:
        for source, disease, region in series:
            assert page.show(f"region/{source}/{disease}/{quote(region)}")
        for source, disease in {row[:2] for row in series}:
            page.show(f"overview/{source}/{disease}")
            page.show(f"skill/{source}/{disease}")
        page.show("overview/brasilio/covid19")
        assert "has ended" in page.inner_text("main") and page.locator(".shapes a").count() == 27
        page.show("overview/srag/sari")
        assert "Stale" in page.inner_text("main")
