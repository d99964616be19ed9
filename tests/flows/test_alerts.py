"""No alert is lost: not to a limit, a failed post or a kill. The counts are simulated."""

import logging
import signal
import socketserver
import threading
from datetime import date

import httpx
import numpy as np
import pandas as pd
import pytest
import requests
from harness import outbreak, save
from publishers import Publishers

from epiduck.flows import channels
from epiduck.warehouse.watching import messages

TOKEN = "s3cr3tT0ken"
TOWNS = ("4300034", "4300059", "4300109")


@pytest.fixture
def server():
    publishers = Publishers()
    yield publishers
    publishers.stop()


def configure(home, addresses, alerts="", report="false"):
    quick = f"sources = []\n[backtest]\ndays = 0\n[report]\nenabled = {report}\n"
    home.configure(f"{quick}[run]\nwebhook_url = {addresses!r}\n[alerts]\npost = true\n{alerts}")


def sent(server):
    return [(alert["region_id"], alert["kind"]) for post in server.posts for alert in post.get("alerts", ())]


LEVELS = "select region_id, cases_last_week from alerts where kind like 'reached%' order by as_of, rank"


def test_an_outbreak_that_starts_small_is_told_once_it_is_large_enough(home, tmp_path, server):
    configure(home, f"{server.url}/hook", "min_cases = 30")
    for weeks in ((9, 25), (9, 25, 40), (9, 25, 40, 70)):
        home.ok("refresh", "--from", outbreak(tmp_path, *weeks).parents[1])
        assert home.value("select intensity from region_summary") == "very_high"
        assert home.value("select forecast_cases from region_summary") > 2, "its state, known in part, lends nothing"
    assert home.rows(LEVELS) == [("BR-RS-4300034", 40)]
    assert sent(server).count(("BR-RS-4300034", "reached_very_high")) == 1


def test_the_shared_outbreak_is_told(shared, home):
    for number in "123":
        home.ok("refresh", "--from", shared / "faults/outbreak_from_small" / number)
    assert [cases for _, cases in home.rows(LEVELS)] == [25, 70], "high, and then very high"


def test_an_alert_past_the_limit_comes_with_a_later_release(home, tmp_path, server):
    configure(home, f"{server.url}/hook", "below_state = 2")
    for count in range(8, 12):
        home.ok("ingest", "csv", outbreak(tmp_path, *[40] * count, towns=TOWNS))
        home.ok("estimate", "--method", "kalman")
    assert sorted(home.rows(LEVELS)) == [(f"BR-RS-{town}", 40) for town in TOWNS]
    assert home.value("select max(rank) from alerts") == 2
    assert sorted(sent(server)) == sorted(home.rows("select region_id, kind from alerts")), "`estimate` posts too"


def test_a_level_that_lapses_is_told_again_but_a_fall_to_high_is_not(home, tmp_path, server):
    configure(home, f"{server.url}/hook", "min_cases = 0")
    home.ok("ingest", "csv", outbreak(tmp_path / "first", 1))
    high = int(np.ceil(home.value("select high from store.thresholds")))
    weeks, levels = [40, high, 1, 50], []
    for count in range(1, 5):
        home.ok("ingest", "csv", outbreak(tmp_path, *weeks[:count]))
        home.ok("estimate", "--method", "kalman")
        levels.append(home.value("select intensity from region_summary"))
    assert levels == ["very_high", "high", "low", "very_high"]
    assert [cases for _, cases in home.rows(LEVELS)] == [40, 50]


def test_an_experiment_raises_no_alert(home, tmp_path, server):
    configure(home, f"{server.url}/hook")
    home.ok("ingest", "csv", outbreak(tmp_path, 25, 70))
    home.ok("estimate", "--raw")
    assert home.rows("from alerts") == server.posts == []


def wave(folder, days, regions=("BR-RS", "BR-SC")):
    """Daily counts that peak on day 100."""
    means = 20 + 500 * np.exp(-(((np.arange(days) - 100) / 18) ** 2))
    dates, cases = pd.date_range("2025-01-05", periods=days), np.random.default_rng(0).poisson(means)
    rows = pd.concat(pd.DataFrame({"date": dates, "region": own, "cases": cases}) for own in regions)
    return save(rows, folder / f"csv/covid_{dates[-1] + pd.Timedelta(days=1):%Y-%m-%d}.csv")


def test_a_forecast_from_the_past_is_neither_todays_trend_nor_an_alert(home, tmp_path, server):
    configure(home, f"{server.url}/hook")
    home.ok("refresh", "--from", wave(tmp_path, 112).parents[1])
    home.ok("forecast", "--origin", "2025-04-07")
    assert home.value("select min(p_rising) from store.results where origin_date = '2025-04-07'") > 0.8
    assert ("rising",) not in home.rows("select trend from region_summary") and server.posts == []


def test_a_series_is_judged_only_by_its_own_latest_results(home, tmp_path, server):
    configure(home, f"{server.url}/hook", "min_cases = 2500")
    home.ok("refresh", "--from", wave(tmp_path / "first", 92).parents[1])
    assert home.rows("select distinct trend from region_summary") == [("rising",)] and server.posts == []
    home.ok("ingest", "csv", wave(tmp_path, 110))
    home.ok("estimate", "--region", "BR-SC")
    assert home.value("select min(cases_last_week) from region_summary") > 2500 and server.posts == []


def test_nothing_is_told_twice_whatever_is_taken_back_and_put_back(home, tmp_path, server):
    configure(home, f"{server.url}/hook")
    for weeks in ((9,), (9, 25), (9, 26), (9, 26, 70)):  # the third replaces the second
        home.ok("refresh", "--from", outbreak(tmp_path / str(weeks), *weeks, towns=TOWNS[:2]).parents[1])
    told, posts = home.rows("from alerts"), len(server.posts)
    assert len(home.rows(LEVELS)) == 2
    steps = [["retract", "csv"], ["retract", "csv", "--undo"]], [["retract", 2]], [["rollback", 1], ["refresh"]]
    for commands in steps:
        for command in commands:
            home.ok(*command)
        assert (home.rows("from alerts"), len(server.posts)) == (told, posts), commands
    home.ok("ingest", "csv", outbreak(tmp_path, 9, 26, 70, 150, towns=TOWNS[:2]))
    home.ok("estimate", "--region", f"BR-RS-{TOWNS[0]}")
    home.ok("refresh", "--from", outbreak(tmp_path / "last", 9, 26, 70, 150, 300, towns=TOWNS[:2]).parents[1])
    assert len(home.rows(LEVELS)) == 2


def test_switching_posting_off_and_on_repeats_nothing(home, tmp_path, server):
    addresses = [f"{server.url}/up", f"{server.url}/down"]
    configure(home, addresses)
    server.down.add("/down")
    assert home.run("refresh", "--from", outbreak(tmp_path, 25, 70).parents[1]).status == 1
    home.configure(home.home.settings.read_text().replace("post = true", "post = false"))
    home.ok("status")
    home.ok("publish")
    configure(home, addresses)
    server.down.clear()
    home.ok("refresh")
    assert server.posted_to == ["/up", "/down"]


@pytest.mark.parametrize(
    ("location", "why"),
    [("https://script.googleusercontent.com/macros/echo", None), ("https://example.org/login", "it answered 302")],
)
def test_a_redirect_is_no_receipt_unless_it_is_an_apps_scripts(monkeypatch, location, why):
    monkeypatch.setattr(httpx, "post", lambda *_, **__: httpx.Response(302, headers={"location": location}))
    assert channels.send("http://127.0.0.1/hook", {"text": "test"}) == why


def test_a_failed_post_is_tried_again_and_each_address_gets_it_once(home, tmp_path, server, caplog):
    caplog.set_level(logging.DEBUG)
    configure(home, [f"{server.url}/up", f"{server.url}/{TOKEN}"], report="true")
    server.down.add(f"/{TOKEN}")
    folder = outbreak(tmp_path, 25, 70).parents[1]
    results = [home.run("refresh", "--from", folder), home.run("status"), home.run("status", "--format", "json")]
    results += [home.run("notify"), home.run("notify", "--test"), home.run("refresh", "--from", folder)]
    assert {result.status for result in results} == {1}
    assert "UNSENT" in results[1].out and "address 2 (http): it answered 503" in results[1].out
    assert [post["status"] for post in server.posts] == ["alerts", "test"]
    files = [path for path in home.root.rglob("*") if path.is_file() and path != home.home.settings]
    assert [path for path in files if TOKEN.encode() in path.read_bytes()] == []
    assert TOKEN not in f"{results} {caplog.text} {home.rows('from runs')}"
    server.down.clear()
    for command in (["notify"], ["status"], ["refresh", "--from", folder], ["pin", 1], ["estimate"], ["status"]):
        home.ok(*command)
    assert server.posted_to == ["/up", "/up", f"/{TOKEN}"] and server.posts[0] == server.posts[2]
    assert not (home.root / "outbox.json").exists()


def test_an_alert_survives_a_kill_between_publishing_and_sending(home, tmp_path, server):
    configure(home, f"{server.url}/hook")
    home.ok("ingest", "csv", outbreak(tmp_path, 25, 70))
    die = "from epiduck.flows import channels\nimport os\nchannels.send = lambda *_: os.kill(os.getpid(), 9)"
    assert home.start("estimate", "--method", "kalman", before=die).wait() == -signal.SIGKILL
    assert home.run("status").status == 1 and server.posts == []
    home.ok("publish")
    assert sent(server) == home.rows("select region_id, kind from alerts order by rank") != []


def test_an_unsent_alert_goes_with_its_release_and_comes_back_with_it(home, tmp_path, server):
    configure(home, f"{server.url}/hook")
    server.down.add("/hook")
    assert home.run("refresh", "--from", outbreak(tmp_path, 25, 70).parents[1]).status == 1
    server.down.clear()
    home.ok("retract", 1)
    home.ok("status")
    assert server.posts == []
    for undo in (["--undo"], [], ["--undo"]):
        home.ok("retract", 1, *undo)
    assert len(server.posts) == 1


def test_word_of_a_failed_run_is_tried_again(home, tmp_path, server):
    configure(home, [f"{server.url}/hook"])
    server.down.add("/hook")
    assert home.run("refresh", "--from", tmp_path / "nowhere").status == 2
    server.down.clear()
    for _ in range(2):
        home.ok("ingest", "csv", outbreak(tmp_path))
    assert [post["status"] for post in server.posts] == ["failed"] and "UTC)" in server.posts[0]["text"]


@pytest.mark.parametrize(
    "settings",
    [
        f'[run]\nwebhook_url = ["tgram://1:{TOKEN}", 5]',
        f'run = "tgram://1:{TOKEN}"',
        f'[download]\nattempts = 1\n[datasets.own]\npath = "URL/{TOKEN}.csv?key={TOKEN}"',
        f'[download]\nattempts = 1\n[addresses]\nwho = "URL/nothing?key={TOKEN}"',
    ],
)
def test_no_error_quotes_a_token(home, server, settings, monkeypatch):
    monkeypatch.setattr(channels, "send", lambda *_: None)
    monkeypatch.setattr("epiduck.flows.arrivals.is_online", lambda *_: True)
    home.configure(f"sources = {['who'] if 'who' in settings else []}\n{settings}".replace("URL", server.url))
    result = home.run("refresh")
    stored = home.rows("from runs") + home.rows("from data_quality") if home.home.warehouse.exists() else []
    assert result.status and result.err and TOKEN not in f"{result} {stored} {home.run('status')}"


def alert(kind, disease="dengue", region="BR-CE", name="Ceará"):
    place = {"source": "own", "as_of": date(2025, 3, 10), "region_id": region, "name": name}
    return place | {"disease": disease, "kind": kind, "cases_last_week": 1234.0}


def test_a_place_is_one_line():
    alerts = [alert("became_rising"), alert("incident", region="BR-PI", name="Piauí"), alert("reached_high")]
    assert messages.as_text([*alerts, alert("became_rising", "zika")], "en").splitlines() == [
        "epiduck: own, release of 2025-03-10",
        "Ceará (BR-CE), dengue is now rising and has reached a high level: 1,234 cases last week; "
        "zika is now rising: 1,234 cases last week",
        "Piauí (BR-PI), dengue has a reporting incident: 1,234 cases last week",
    ]
    assert messages.as_text(alerts, "pt-BR", is_simulated=True).splitlines()[:2] == [
        "epiduck: own, dados de 10/03/2025 (dados simulados)",
        "Ceará (BR-CE), dengue passou a subir e chegou à intensidade alta: 1.234 casos na última semana",
    ]


SERVICES = {
    f"https://chat.googleapis.com/v1/spaces/AAAA/messages?key=k&token={TOKEN}": (lambda post: post["text"], 4096),
    f"https://discord.com/api/webhooks/{'1' * 18}/{TOKEN}": (lambda post: post["content"], 2000),
    f"https://ptb.discord.com/api/v10/webhooks/{'1' * 18}/{TOKEN}": (lambda post: post["content"], 2000),
    f"https://prod-1.brazilsouth.logic.azure.com:443/workflows/ab12/triggers/manual/paths/invoke?sig={TOKEN}": (
        lambda post: "\n".join(block["text"] for block in post["attachments"][0]["content"]["body"]),
        20_000,
    ),
    f"tgram://123456789:{TOKEN}/-100123": (lambda post: post["text"], 4096),
}


@pytest.mark.parametrize("address", SERVICES, ids=["google_chat", "discord", "discord_beta", "teams", "telegram"])
def test_a_chat_gets_every_line_in_its_own_form(server, monkeypatch, address):
    """Each request goes to the loopback server in place of the service."""
    request, (text_of, limit) = requests.Session.request, SERVICES[address]
    monkeypatch.setattr(
        requests.Session, "request", lambda own, method, url, **k: request(own, method, server.url, **k)
    )
    monkeypatch.setattr(channels, "_post", lambda *_: "it was sent our own JSON")
    monkeypatch.setattr("apprise.url.URLBase.throttle", lambda *_, **__: None)
    alerts = [alert("reached_very_high", region=f"BR{number}", name="São José") for number in range(100, 150)]
    body = {"text": messages.as_text(alerts, "en"), "status": "alerts", "alerts": alerts}
    assert channels.send(address, body) is None
    texts = [text_of(post) for post in server.posts]
    assert all(own["region_id"] in "".join(texts) for own in alerts) and "São José" in "".join(texts)
    assert max(map(len, texts)) <= limit and not {"status", "alerts"} & set(server.posts[0])
    server.down.add("/")
    assert channels.send(address, body) == "it could not be reached, or refused the message"


class Smtp(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                self.server.mails.append(b"".join(iter(self.rfile.readline, b".\r\n")))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


def test_a_test_message_goes_by_email_and_a_wrong_address_is_named(home):
    with socketserver.TCPServer(("127.0.0.1", 0), Smtp) as server:
        server.mails = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        mail = f"mailto://127.0.0.1:{server.server_address[1]}?from=epiduck@example.org&to=team@example.org"
        configure(home, [mail, f"nothing://{TOKEN}"])
        result = home.run("notify", "--test")
        server.shutdown()
    assert (result.status, result.out) == (1, "Sent a test to address 1 (mailto).\n")
    assert "address 2 (nothing)" in result.err and TOKEN not in result.err
    assert [b"To: team@example.org" in mail for mail in server.mails] == [True]
