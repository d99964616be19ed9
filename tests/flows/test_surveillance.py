"""Health regions, ages, intensity, InfoGripe's definition and alerts."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from harness import checked, save, total
from publishers import Publishers

from epiduck.core.days import to_day
from epiduck.core.regions import STATES
from epiduck.methods.indicators import intensity
from epiduck.sources.simulated import country, seasons

SHARE_WITH_EVERY_RESULT = "count(rt + forecast_cases + p_rising + length(intensity)) / count(*)"


def test_the_real_territory_and_populations(shared, home):
    folder = shared / "territory"
    home.ok("ingest", "territory", *(path for path in folder.iterdir() if path.suffix != ".xls"))
    home.ok("ingest", "population", folder / "estimativa_dou_2025.xls")
    home.ok("ingest", "population", shared / "published/population/populacao-por-municipio-2020.csv")
    home.ok("ingest", "ses_rs", shared / "published/ses_rs/20200602.csv")
    levels = dict(home.rows("select level, count(*) from regions group by level"))
    assert (levels["health_region"], levels["health_macroregion"], levels["municipality"]) == (439, 121, 5571)
    people = dict(home.rows("select region_id, population from regions"))
    assert (people["BR"], people["BR-RS-4314902"], people["BR-MT-5101837"]) == (213_421_037, 1_388_794, 5_877)
    assert home.rows("select distinct level from regions where parent_id = 'BR-RS'") == [("municipality",)]
    assert home.value("select population from region_summary where region_id = 'BR-RS-4314902'") == 1_488_252, (
        "2020's rate"
    )
    sums = home.rows("select level, sum(cases_total) from region_summary where level like 'health%' group by 1")
    assert [cases for _, cases in sums] == [10_398, 10_398]
    assert home.value("select count(*) from boundaries") == 5570 + 27


def assert_parts_add_up(home, source, rows, key, fewest):
    apart = f"""select count(*), count(*) filter (total is distinct from daily) from (
        select disease, {key} as region_id, measure, date, sum(daily) as total
        from {rows} and source = '{source}' group by all)
        left join (from observations where source = '{source}') using (disease, region_id, measure, date)"""
    ((compared, wrong),) = home.rows(apart)
    assert compared > fewest and wrong == 0


def assert_health_regions_add_up_and_get_every_result(home, source, disease, fewest):
    for level in ("health_region", "health_macroregion"):
        rows = f"observations join regions using (region_id) where level = '{level}'"
        assert_parts_add_up(home, source, rows, "state_id", fewest)
    # An intensity needs two cases a week, which many of the real health regions lack.
    regions = f"region_summary where level = 'health_region' and cases_4w >= 8 and disease = '{disease}'"
    assert home.value(f"select {SHARE_WITH_EVERY_RESULT} from {regions}") > 0.6


def test_srags_health_regions_add_up_and_get_every_result(home, tmp_path):
    """The demo's simulated SRAG, with its people spread over three health regions of each state."""
    seats, random = country.towns().groupby("region").first().groupby("state").head(3), np.random.default_rng(0)
    for name, rows in seasons.files().items():
        for state, codes in seats.groupby("state").code:
            own = rows.index[state == rows.SG_UF]
            rows.loc[own, "CO_MUN_RES"] = random.choice(codes, len(own))
        rows.drop(columns=["NU_IDADE_N", "TP_IDADE"]).to_parquet(tmp_path / Path(name).name)
    home.ok("ingest", "srag", *tmp_path.glob("*.parquet"))
    chosen = ("--disease", "sari", "--level", "health_region")
    home.ok("estimate", "--method", "kalman", "--method", "cori", *chosen)
    home.ok("forecast", "--method", "ensemble", *chosen)
    assert_health_regions_add_up_and_get_every_result(home, "srag", "sari", 100_000)


@pytest.mark.xdist_group("demo")
def test_health_regions_and_ages_add_up_and_get_every_result(demo):
    assert_health_regions_add_up_and_get_every_result(demo, "sinan", "dengue", 4000)
    assert_parts_add_up(demo, "srag", "observations_by_age where region_id <> 'BR'", "region_id", 100_000)
    ages = "summary_by_age where region_id = 'BR' and disease = 'sari'"
    assert demo.value(f"select {SHARE_WITH_EVERY_RESULT} from {ages}") > 0.6
    next_week = "select sum(forecast_cases) from {} where disease = 'sari' and region_id = 'BR'"
    assert demo.value(next_week.format("summary_by_age")) == pytest.approx(
        demo.value(next_week.format("region_summary")), rel=0.1
    )
    assert demo.rows("select distinct method from forecasts_by_age order by 1") == [("ensemble",), ("nowcast",)]
    assert demo.value("select count(*) from leaderboard_by_size") > 0


def test_the_clinical_definition_and_the_units_of_age(home, tmp_path):
    rows = pd.DataFrame(
        itertools.product((1, 2), repeat=7),
        columns=["TOSSE", "GARGANTA", "DISPNEIA", "SATURACAO", "DESC_RESP", "HOSPITAL", "EVOLUCAO"],
    )
    ages = [(20, 1), (23, 2), (24, 2), (2, 3), (14, 3), (64, 3), (65, 3), (200, 3)] * 16
    rows = rows.assign(
        DT_SIN_PRI="2024-05-01",
        CO_MUN_RES=[120040, 120020] * 64,
        NU_IDADE_N=[a for a, _ in ages],
        TP_IDADE=[u for _, u in ages],
    )
    path = save(
        pd.concat([rows, rows.assign(CO_MUN_RES=120010, TOSSE=2, GARGANTA=2, TP_IDADE="")]), tmp_path / "list.csv"
    )
    counts = checked("srag", path).query("disease == 'sari_clinical'")
    assert total(counts, "BR-AC", disease="sari_clinical") == 3 * 7 * 3
    assert set(counts.region_id) == {"BR", "BR-AC", "BR-AC-1200401"}
    home.ok("ingest", "srag", path)
    by_age = home.rows("select age_group, cases_total / 16 from summary_by_age where disease = 'sari' order by 1")
    assert by_age == [("0-1", 2), ("2-4", 2), ("5-14", 1), ("50-64", 1), ("65+", 1), ("unknown", 9)]


def test_a_files_age_groups_are_joined_into_ours_and_its_total_stands(home, tmp_path):
    rows = pd.DataFrame({"age_group": ["<1", "5-9", "10 a 14", "80+", "Total"], "cases": [1, 2, 3, 4, 15]})
    home.ok(
        "ingest",
        "csv",
        save(rows.assign(date="2024-05-04", region="BR-RS"), tmp_path / "ages.csv"),
        "--disease",
        "covid19",
    )
    by_age = home.rows("select age_group, daily from observations_by_age where region_id = 'BR-RS' order by 1")
    assert by_age == [("0-1", 1), ("5-14", 5), ("65+", 4), ("unknown", 5)]
    assert home.rows("select daily from observations where region_id = 'BR-RS'") == [(15,)]


def test_natural_breaks_are_the_best_of_all_ways_to_cut():
    values = np.sort(np.random.default_rng(0).lognormal(size=14))
    best = min(
        itertools.combinations(range(1, 14), 4), key=lambda cuts: sum(p.var() * len(p) for p in np.split(values, cuts))
    )
    assert tuple(intensity.natural_breaks(values, 5)) == best


def test_a_scale_leaves_out_the_pandemic_and_needs_enough_history():
    saturdays = to_day(pd.Timestamp("2020-01-04").date()) + 7 * np.arange(235)
    counts = np.where((saturdays > 18322) & (saturdays < 19051), 1e5, 100.0 + np.arange(235) % 52)

    def scale(last):
        kept = intensity.earlier_seasons(saturdays, saturdays[last], "sari")
        return intensity.scale(saturdays[kept], intensity.weeks_of_year(saturdays[kept]), counts[kept], "sari")

    assert scale(234).limits.max() < 200 and scale(200) is None


def test_intensity_is_within_a_level_of_infogripes(shared, home, tmp_path):
    rows = pd.read_csv(shared / "vintages/srag_seasons.csv").query("date < '2025'")
    home.ok("ingest", "csv", save(rows[rows.date < "2024-07"], tmp_path / "half.csv"))
    theirs = pd.read_csv(shared / "reference/infogripe_thresholds.csv").query(
        "escala == 'incidencia' and escala_reg == 'UF'"
    )
    theirs = theirs.set_index("BR-" + theirs.regiao)[["baixo", "moderado", "alto", "muito_alto"]]
    ours = home.frame("select region_id, columns('_per_100k') from thresholds").set_index("region_id")
    year = rows[rows.date >= "2024"]
    rate = (1e5 * year.cases / year.population).to_numpy()[:, None]
    levels = [(rate >= limits.loc[year.region].to_numpy()).sum(axis=1) for limits in (ours, theirs)]
    assert np.mean(np.abs(levels[0] - levels[1]) <= 1) >= 0.9
    published = dict(home.rows("select region_id, intensity from region_summary"))
    last = (year.date == "2024-06-29").to_numpy()
    assert [published[region] for region in year.region[last]] == [intensity.LEVELS[k] for k in levels[0][last]]
    assert len(year.region[last]) == len(STATES)


def test_an_alert_is_raised_and_posted_once(home, tmp_path):
    days, server = np.arange(140), Publishers()
    cases = np.random.default_rng(0).poisson(300 * np.exp(0.05 * np.maximum(days - 100, 0)))
    rows = pd.DataFrame({"date": pd.date_range("2021-01-03", periods=140), "region": "DE", "cases": cases})
    try:
        home.configure(f"{server.settings()}\n[alerts]\npost = true")
        for size in (98, 126, 133):
            save(rows.head(size), tmp_path / f"in/csv/covid_{rows.date[size]:%Y-%m-%d}.csv")
            home.ok("refresh", "--from", tmp_path / "in")
    finally:
        server.stop()
    assert home.rows("select as_of::varchar, rank, region_id, kind from alerts") == [
        ("2021-05-09", 1, "DE", "became_rising")
    ]
    assert ["Germany (DE), covid19 is now rising" in post["text"] for post in server.posts] == [True]


def limits_of(counts, disease="dengue", last="2024-12-28"):
    saturdays = to_day(pd.Timestamp(last).date()) - 7 * np.arange(len(counts))[::-1]
    kept = intensity.earlier_seasons(saturdays, saturdays[-1] + 84, disease)
    return intensity.scale(saturdays[kept], intensity.weeks_of_year(saturdays[kept]), counts[kept], disease).limits


@pytest.mark.parametrize("record", [3, 10, 40])
def test_one_record_season_does_not_flatten_the_levels(record):
    season = np.exp(-(((np.arange(52) - 15) / 6) ** 2)) + 0.03
    counts = np.random.default_rng(record).poisson(np.outer([900, 700, 1000, 800, 1000 * record], season).ravel())
    assert limits_of(counts * 1.0)[2] < 1500


@pytest.mark.parametrize("mean", [4, 30, 300, 5000])
def test_counting_noise_is_never_high(mean):
    counts = np.random.default_rng(mean).poisson(mean, 500) * 1.0
    assert counts[260:].max() < limits_of(counts[:260])[2]


def test_the_pandemic_years_count_for_dengue():
    counts = np.random.default_rng(0).poisson(np.where(np.arange(260) < 104, 3000, 100)) * 1.0
    assert limits_of(counts, "sari")[-1] < 300 < limits_of(counts, "dengue")[-1]
