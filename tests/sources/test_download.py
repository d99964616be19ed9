import json
import os
import socket
import ssl
import tomllib
import urllib.request
from datetime import date, timedelta

import pandas as pd
import pytest
import samples
import trustme
from publishers import Publishers

from epiduck.core.errors import DownloadError
from epiduck.core.network import spare_loopback
from epiduck.core.settings import Download, Settings
from epiduck.sources.download.client import Downloader, Remote
from epiduck.sources.publishers import srag_discovery

BODY = b"date,region,cases\n" + b"2021-01-01,DE,5\n" * 5000


@pytest.fixture
def server():
    publishers = Publishers()
    publishers.files["/file"] = BODY
    yield publishers
    publishers.stop()


def fetch(server, folder, address=None):
    with Downloader(folder / "raw/source", Download(backoff_seconds=0.01, attempts=3)) as downloader:
        return downloader.fetch(Remote(address or f"{server.url}/file", "file.csv"))


def test_a_file_is_kept_privately_with_its_record_and_not_fetched_twice(server, tmp_path):
    path = fetch(server, tmp_path)
    record = path.with_name("file.csv.json")
    assert {"address", "fetched_at", "sha256"} <= set(json.loads(record.read_text()))
    assert [p.stat().st_mode & 0o077 for p in (path, record, path.parent)] == [0, 0, 0]
    assert fetch(server, tmp_path).read_bytes() == BODY
    assert [request["status"] for request in server.requests] == [200, 304]
    assert server.requests[0]["headers"]["User-Agent"].startswith("epiduck/")


def test_a_broken_transfer_is_resumed(server, tmp_path):
    server.faults["/file"] = ["drop", "drop"]
    assert fetch(server, tmp_path).read_bytes() == BODY
    assert [request["status"] for request in server.requests] == [200, 206, 206]


def test_a_file_that_changes_midway_is_fetched_afresh(server, tmp_path):
    server.faults["/file"] = [lambda: server.files.update({"/file": BODY.replace(b"5", b"7")})]
    assert fetch(server, tmp_path).read_bytes() == BODY.replace(b"5", b"7")


def test_retry_after_is_honoured(server, tmp_path):
    server.faults["/file"] = [429, 500]
    assert fetch(server, tmp_path).read_bytes() == BODY
    assert server.requests[1]["at"] - server.requests[0]["at"] >= 1


@pytest.mark.parametrize("fault", ["drop", "html", 500, 404])
def test_a_lasting_fault_leaves_the_copy_already_held(server, tmp_path, fault):
    path = fetch(server, tmp_path)
    server.files["/file"], server.faults["/file"] = BODY * 2, [fault] * 3
    with pytest.raises(DownloadError):
        fetch(server, tmp_path)
    assert path.read_bytes() == BODY and len(list(path.parent.iterdir())) == 2


def closed_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def test_a_proxy_is_used(server, tmp_path, monkeypatch):
    address = f"http://127.0.0.1:{closed_port()}/file"
    server.files[address] = BODY
    for name, value in (("http_proxy", server.url), ("no_proxy", ""), ("NO_PROXY", "")):
        monkeypatch.setenv(name, value)
    assert fetch(server, tmp_path, address).read_bytes() == BODY


TOTALS = """select source, max(cumulative) from observations where measure = 'cases'
    and (source, region_id) in (('ses_rs', 'BR-RS'), ('brasilio', 'BR-RS'), ('hdx', 'NA'),
        ('who', 'NA'), ('srag', 'BR'))
    group by source"""


def test_refresh_ends_with_the_right_data_or_the_previous(server, home):
    server.publish_all()
    home.configure(server.settings())
    server.faults.update(
        {"/who.csv": [500, "drop"], "/rs/download?2021": [429], "/brasilio/caso_full.csv.gz": ["corrupt"]}
    )
    home.ok("refresh")
    last = samples.TOTALS[-1]
    expected = {"ses_rs": 72, "brasilio": last, "hdx": 9 * last, "who": last, "srag": 48}
    assert dict(home.rows(TOTALS)) == expected
    assert home.value("select population from regions where region_id = 'NA'") == 2_540_916
    assert sorted(path.name for path in (home.root / "raw/srag").iterdir())[0] == "INFLUD21-05-04-2021.parquet"

    server.publish_brasilio(2)
    server.requests.clear()
    server.publish_srag(date(2021, 4, 12), 20, date.today().year + 2)
    server.faults["/who.csv"] = ["html"] * 3
    result = home.run("refresh")
    assert result.status == 1 and "web page" in result.err
    assert dict(home.rows(TOTALS)) == expected | {"srag": 80}
    assert not [own for own in server.requests if own["path"].startswith(("/rs/", "/brasilio", "/hdx", "/jhu"))]

    yesterday = date.today() - timedelta(1)
    server.publish_srag(yesterday, 25, 2000)
    server.faults[f"/dataset/srag-2019-a-{date.today().year}"] = [500] * 3
    home.ok("refresh")
    assert dict(home.rows(TOTALS)) == expected | {"srag": 100}
    assert not home.rows("from data_quality where is_open and severity = 'error'")
    assert home.value("select count(*) from releases where source in ('ses_rs', 'hdx', 'who')") == 3


def test_an_ended_source_that_cannot_be_had_is_a_warning(server, home):
    server.publish_all()
    home.configure('sources = ["brasilio", "hdx"]' + server.settings())
    server.faults.update({"/brasilio/caso_full.csv.gz": ["corrupt"] * 3, "/hdx/deaths": [503] * 3})
    result = home.run("refresh")
    assert result.status == 0 and "checksum" in result.err and server.seen("/jhu/time_series_covid19_deaths_global.csv")
    assert set(dict(home.rows(TOTALS))) == {"hdx"}
    home.ok("refresh")
    assert set(dict(home.rows(TOTALS))) == {"hdx", "brasilio"}


def srag_files(server, folder):
    settings = Settings.model_validate(tomllib.loads(server.settings()))
    with Downloader(folder / "raw/srag", settings.download) as downloader:
        srag_discovery.download(downloader, settings)
    return list(downloader.fetched)


def test_srag_is_found_in_january_and_while_only_the_bucket_answers(server, tmp_path):
    server.publish_srag(date(2021, 4, 5), 12, date.today().year - 1)
    server.faults["/dataset"] = [500] * 99
    assert srag_files(server, tmp_path) == ["INFLUD21-05-04-2021.parquet"]
    del server.files[f"/dataset/srag-2019-a-{date.today().year - 1}"]
    assert srag_files(server, tmp_path) == ["INFLUD21-05-04-2021.parquet"]
    del server.files["/SRAG/2021/INFLUD21-05-04-2021.parquet"]  # a newer release, which it cannot find
    with pytest.raises(DownloadError, match="500"):
        srag_files(server, tmp_path)


def test_srag_comes_as_csv_where_its_parquet_is_withheld(server, tmp_path):
    server.publish_srag(date(2021, 4, 5), 12, date.today().year)
    server.files["/SRAG/2021/INFLUD21-05-04-2021.csv"] = server.files.pop("/SRAG/2021/INFLUD21-05-04-2021.parquet")
    assert srag_files(server, tmp_path) == ["INFLUD21-05-04-2021.csv"]


def test_an_untrusted_certificate_is_named_and_the_systems_are_trusted(home, tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    server = Publishers(context)
    try:
        server.publish_all()
        home.configure('sources = ["who"]' + server.settings())
        result = home.run("refresh")
        assert result.status == 1 and "certificate is not trusted" in result.err and "no network" not in result.err
        authority.cert_pem.write_to_path(tmp_path / "ours.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ours.pem"))
        home.ok("refresh")
    finally:
        server.stop()
    assert server.posts


def test_sparing_loopback_keeps_the_systems_proxy(monkeypatch):
    from_environment, system = urllib.request.getproxies_environment, {}
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(urllib.request, "getproxies", lambda: from_environment() or dict(system))  # as on Windows
    spare_loopback()
    assert not os.environ
    system["https"] = "http://127.0.0.1:3128"
    spare_loopback()
    assert urllib.request.getproxies() == system | {"no": "127.0.0.1"}


SINAN = "select disease, cases_total from region_summary where source = 'sinan' order by all"


def test_sinan_is_fetched_only_where_it_is_named_and_dated_by_its_server(server, home):
    rows, longer = samples.sinan(), samples.sinan(pd.date_range("2021-03-08", periods=20))
    dengue = server.publish_sinan("Dengue", 21, rows[rows.ID_AGRAVO == "A90"], date(2021, 3, 23))
    chikungunya = server.publish_sinan("Chikungunya", 21, rows[rows.ID_AGRAVO != "A90"], date(2021, 3, 22))
    assert "sinan" not in Settings().sources
    home.configure('sources = ["sinan"]' + server.settings())
    server.faults.update({dengue: ["drop", 500], chikungunya: ["html", 429]})
    assert "ZIKABR21" in home.run("refresh").err
    assert home.rows(SINAN) == [("chikungunya", 12), ("dengue", 24)]
    assert "already stored" in home.steps("refresh") and server.seen(dengue)[-1]["status"] == 304

    server.publish_sinan("Dengue", 21, longer[longer.ID_AGRAVO == "A90"], date(2021, 3, 30))
    for fault in ("drop", "html", 500, 403):
        server.faults[chikungunya] = [fault] * 3
        server.files[chikungunya] += b" "
        assert home.run("refresh").status == 1
    server.faults.clear()
    assert home.rows(SINAN) == [("chikungunya", 12), ("dengue", 24)]
    home.ok("refresh")
    assert home.rows(SINAN) == [("chikungunya", 12), ("dengue", 40)]
    assert home.rows("select distinct day(as_of) from releases order by all") == [(22,), (23,), (30,)]
    ends = "select disease, last_date::varchar from region_summary order by all"
    assert home.rows(ends) == [("chikungunya", "2021-03-21"), ("dengue", "2021-03-29")]


def test_with_no_network_it_says_what_to_do(server, home):
    home.configure(server.settings().replace(server.url, f"http://127.0.0.1:{closed_port()}"))
    result = home.run("refresh")
    assert result.status == 1 and "--from" in result.err and "demo" in result.err
