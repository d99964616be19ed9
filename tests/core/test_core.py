from datetime import date

import pandas as pd
import pytest
from epiweeks import Week
from hypothesis import given
from hypothesis import strategies as st

from epiduck import sql
from epiduck.core.days import epi_year, epi_year_start, to_date, to_day, week_end
from epiduck.core.errors import UsageError
from epiduck.core.regions import STATES, from_ibge
from epiduck.core.settings import load_settings
from epiduck.methods.probability.quantiles import LEVELS


@given(st.dates(date(1990, 1, 1), date(2060, 1, 1)))
def test_weeks_agree_with_the_epiweeks_library(day):
    week = Week.fromdate(day)
    assert to_date(week_end(to_day(day))) == week.enddate()
    assert epi_year(to_day(day)) == week.year
    assert to_date(epi_year_start(week.year)) == Week(week.year, 1).startdate()


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (431490, "BR-RS-4314902"),
        (4314902, "BR-RS-4314902"),
        (430587, "BR-RS-4305871"),
        (530120, "BR-DF-5300108"),
        (430000, "BR-RS"),
        (43, "BR-RS"),
        (4314903, None),
        (999999, None),
        (43149, None),
        (-1, None),
    ],
)
def test_ibge_codes(code, expected):
    assert from_ibge(code) == expected


def test_check_digits_and_states_agree_with_ibge(shared):
    towns = pd.read_csv(shared / "published/population/populacao-por-municipio-2020.csv")
    assert [from_ibge(code // 10) for code in towns.city_ibge_code] == list(
        "BR-" + towns.state + "-" + towns.city_ibge_code.astype(str)
    )
    assert {letters: state.population for letters, state in STATES.items()} == towns.groupby(
        "state"
    ).estimated_population.sum().to_dict()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[retention]\nkeep_run = 3", 'Did you mean "retention.keep_runs"'),
        ("[retension]\nkeep_runs = 3", 'Did you mean "retention"'),
        ("[retention]\nkeep_runs = 0", "retention.keep_runs is 0"),
        ("[report]\nlanguage = 'fr'", "report.language"),
        ("not toml", "not valid TOML"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, text, message):
    (tmp_path / "epiduck.toml").write_text(text)
    with pytest.raises(UsageError, match=message):
        load_settings(tmp_path / "epiduck.toml")


def test_sql_finds_each_named_quantile_where_it_is_stored():
    found = {name: LEVELS[sql.CONSTANTS[name] - 1] for name in ("lower_95", "median", "upper_95")}
    assert found == {"lower_95": 0.025, "median": 0.5, "upper_95": 0.975}
