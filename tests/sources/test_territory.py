"""The built-in territory, and the files that update it."""

import json

import pandas as pd
import pytest
from harness import save
from publishers import Publishers

from epiduck.sources import built_in
from epiduck.sources.built_in import every_town
from epiduck.sources.built_in.outlines import boundaries
from epiduck.sources.counting.names import proper
from epiduck.sources.registry import read_files


@pytest.mark.parametrize(
    ("written", "right"),
    [
        ("RRAS15", "RRAS 15"),
        ("SAO JOSE DO RIO PRETO", "São José do Rio Preto"),
        ("GRANDE ABC", "Grande ABC"),
        ("2a REGIAO DE SAUDE", "2ª Região de Saúde"),
        ("CENTRAL DO DRS III", "Central do DRS III"),
        ("Vale do jaguari", "Vale do jaguari"),
    ],
)
def test_the_ministrys_capitals_become_names(written, right):
    assert proper(written) == right


def test_what_is_built_in_is_small_and_whole():
    assert sum(path.stat().st_size for path in (built_in.TOWNS, built_in.HEALTH_REGIONS, built_in.OUTLINES)) < 2e6
    assert (len(every_town()), len(boundaries(False)), len(boundaries(True))) == (5571, 27, 5570 + 27)


def test_the_built_in_boundaries_are_ibges(shared):
    (release,) = read_files("territory", sorted((shared / "territory").glob("*json*")))
    theirs = {row["region_id"]: json.loads(row["geojson"]) for row in release.facts["boundaries"]}
    assert {key: json.loads(shape) for key, shape in boundaries(True).items()} == theirs


@pytest.fixture
def towns(home, tmp_path):
    """Simulated counts for every town of Acre."""
    codes = [key[6:] for key in every_town() if key.startswith("BR-AC")]
    rows = pd.concat(
        pd.DataFrame({"date": day, "region": codes, "cases": 2})
        for day in pd.date_range("2025-03-01", periods=8, freq="7D")
    )
    home.ok("ingest", "csv", save(rows, tmp_path / "covid.csv"), "--disease", "dengue")
    return home


def test_health_regions_rates_and_maps_need_no_download(towns):
    query = "select name, epi_week_cases, epi_week_per_100k > 0 from region_summary where level = 'health_region'"
    assert sorted(towns.rows(query)) == [
        ("Alto Acre", 8, True),
        ("Baixo Acre e Purus", 22, True),
        ("Juruá e Tarauacá Envira", 14, True),
    ]
    assert towns.value("select count(*) from boundaries where region_id like 'BR-AC%'") == 23


@pytest.mark.parametrize("fault", [404, "garbled"])
def test_a_failure_at_ibge_leaves_the_health_regions_their_update(towns, fault):
    server = Publishers()
    try:
        server.publish_all()
        for path in ("/shapes?UF", "/shapes?municipio"):
            if fault == "garbled":
                server.files[path] = b'{"features": 7}'
            else:
                server.faults[path] = [fault] * 3
        towns.configure(server.settings())
        towns.run("refresh", "--source", "territory")
    finally:
        server.stop()
    divided = "select left(region_id, 5), count(health_region_id) from regions where level = 'municipality' group by 1"
    assert [dict(towns.rows(divided))[state] for state in ("BR-RS", "BR-AC")] == [1, 22]
    assert towns.value("select count(*) from boundaries") == 5570 + 27
    assert towns.rows("from data_quality where source = 'territory' and is_open")
