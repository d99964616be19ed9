"""Every real file loads, with totals counted here by other means."""

import csv
import gzip

import pandas as pd
import pytest
from harness import SHARED, checked, epiduck, total

FILES = sorted((SHARED / "data/layouts").rglob("*.csv*")) or [None]


def rows_of(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8", errors="replace") as file:
        lines = file.read().splitlines()
    return list(csv.DictReader(lines, delimiter=";" if ";" in lines[0] else ","))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path and path.name)
def test_totals(shared, path):
    source = path.relative_to(SHARED / "data/layouts").parts[0]
    got, rows = checked(source, path), rows_of(path)
    if source == "ses_rs":
        assert total(got, "BR-RS") == len(rows)
        assert total(got, "BR-RS", "deaths") == sum(row["EVOLUCAO"] == "OBITO" for row in rows)
    elif source == "srag":
        whole = [row for row in rows if None not in row]
        assert total(got, "BR", disease="sari") == len(whole)
        assert total(got, "BR", "deaths", "sari") == sum(
            row["EVOLUCAO"] == "2" and bool(row["DT_EVOLUCA"]) for row in whole
        )
    elif source == "brasilio":
        last = pd.DataFrame(rows).sort_values("date").groupby(["place_type", "state", "city"]).last()
        counts = last.get("confirmed", last.get("last_available_confirmed")).astype(int)
        assert total(got, "BR") == counts["state" if "state" in counts else "city"].sum()
    elif source == "who":
        last = {row["Country_code"]: int(row["Cumulative_cases"]) for row in rows}
        assert (total(got, "NA"), total(got, "WORLD")) == (last["NA"], sum(last.values()))
    else:
        measure = path.name.split("_")[3].replace("confirmed", "cases")
        day = "2020-07-19"
        for name, key in (("China", "CN"), ("Namibia", "NA"), ("Korea, South", "KR")):
            own = [row for row in rows if row["Country/Region"] == name and row.get("Date", day) == day]
            ours = got[(got.region_id == key) & (got.measure == measure) & (got.date == day)]
            assert ours.cumulative.item() == sum(int(row.get("Value") or row["7/19/20"]) for row in own)


def test_the_ragged_file_accounts_for_all_four_rows(shared):
    path = shared / "layouts/srag/INFLUD21_ragged.csv"
    assert total(checked("srag", path), "BR", disease="sari") == 3
    assert "line 5: the row has 162 fields" in epiduck("check", "srag", path).err


def test_the_real_194_column_header(shared, tmp_path):
    names = (shared / "layouts/srag/header_194_columns.txt").read_text().strip().split(";")
    row = {"DT_SIN_PRI": "2024-04-04", "CO_MUN_RES": "310620", "AN_VSR": "1"}
    (tmp_path / "INFLUD24.csv").write_text(f"{';'.join(names)}\n{';'.join(row.get(name, '') for name in names)}\n")
    assert total(checked("srag", tmp_path / "INFLUD24.csv"), "BR-MG-3106200", disease="rsv") == 1
    assert "has no" not in epiduck("check", "srag", tmp_path / "INFLUD24.csv").err


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (2, 1, 0)])
def test_rs_releases_in_any_order(shared, home, order):
    paths = sorted((shared / "layouts/ses_rs/releases").iterdir())
    for k in order:
        home.ok("ingest", "ses_rs", paths[k], "--as-of", paths[k].name[:10])
    for path in paths:
        query = f"""select disease, region_id, measure, date::varchar as date, daily, cumulative
            from observations_as_of('{path.name[:10]}') where region_id not like 'BR-RS-H%' order by all"""
        assert home.rows(query) == list(checked("ses_rs", path).itertuples(index=False, name=None))
    assert home.value("select count(*) from observations_as_of('2020-06-07')") == 0
