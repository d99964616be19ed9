"""A department's weekly exports, one mishap each, from `../shared`."""

import json

import pytest

REFUSED = {"town_left_out": "1200203", "only_confirmed": "no open case"}
CASES = [
    *REFUSED,
    *("starts_late", "new_year_alone", "years_overlap", "old_year_left", "dated_copy", "older_export", "monday"),
    *("onset_mistyped", "year_mistyped", "table_next_year", "table_older", "period_in_name"),
]
MAIN = "region_id = '{}' and measure = 'cases' and disease in ('sari', 'dengue')"


def loaded(home, step):
    (source,) = step.iterdir()
    return home.run("ingest", source.name, *sorted(source.iterdir()))


@pytest.mark.parametrize("case", CASES)
def test_a_mishap_gives_the_right_value(shared, home, case):
    right = json.loads((shared / "exports/expected.json").read_text())[case]
    results = [loaded(home, step) for step in sorted((shared / "exports" / case).iterdir())]
    assert [result.status for result in results[:-1]] == [0] * (len(results) - 1)
    assert results[-1].status == (case in REFUSED) and REFUSED.get(case, "") in results[-1].err, results[-1].err
    region = right.pop("region")
    own = MAIN.format(region)
    cases, last = home.rows(f"select sum(daily), max(date)::varchar from observations where {own}")[0]
    weeks = dict(home.rows(f"select week_end::varchar, is_complete from weekly_observations where {own}"))
    summary = f"select max(epi_week_end)::varchar from region_summary where region_id = '{region}'"
    is_right = {
        "cases": lambda value: cases == value,
        "cases at least": lambda value: cases >= value,
        "is not complete": lambda value: weeks[value] is False,
        "epi_week_end": lambda value: home.value(summary) == value,
        "last date at most": lambda value: last <= value,
        "as_of at least": lambda value: home.value("select max(as_of)::varchar from releases") >= value,
    }
    assert all(is_right[key](value) for key, value in right.items()), (right, cases, last)


@pytest.mark.parametrize(
    "case", ["starts_late", "new_year_alone", "old_year_left", "older_export", "table_older", "table_next_year"]
)
def test_the_order_of_loading_does_not_matter(shared, home, tmp_path, case):
    other, steps = type(home)(tmp_path / "other"), sorted((shared / "exports" / case).iterdir())
    for own, order in ((home, steps), (other, steps[::-1])):
        assert [loaded(own, step).status for step in order] == [0, 0]
    assert home.fingerprint("observations") == other.fingerprint("observations")


def test_discarded_cases_may_vanish(shared, home):
    for step in sorted((shared / "exports/discards_removed").iterdir()):
        assert loaded(home, step).status == 0
        rows = home.value("select arg_max(rows_counted, release_id) from releases")
        assert home.value(f"select sum(daily) from observations where {MAIN.format('BR-AC')}") == rows
