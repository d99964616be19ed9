"""A loopback HTTP server that plays every publisher, and their faults."""

import gzip
import hashlib
import io
import json
import threading
import time
import zipfile
from collections import defaultdict
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import samples


def as_csv(frame, **options):
    return frame.to_csv(index=False, **options).encode()


class Publishers(ThreadingHTTPServer):
    """`files` maps a path to its bytes, and `faults` to what goes wrong on its next requests.

    `posts` are the messages that it took, and `posted_to` their paths. It refuses those to a path in `down`.
    """

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.files, self.redirects, self.faults, self.requests = {}, {}, defaultdict(list), []
        self.posts, self.posted_to, self.down, self.modified = [], [], set(), {}
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()

    def settings(self):
        return f"""
            [addresses]
            ses_rs = "{self.url}/rs/download"
            brasilio = "{self.url}/brasilio/caso_full.csv.gz"
            hdx = "{self.url}/hdx/package_show"
            hdx_fallback = "{self.url}/jhu"
            srag = "{self.url}/dataset/srag-2019-a-{{year}}"
            srag_bucket = "{self.url}/SRAG"
            sinan = "{self.url}/SINAN"
            who = "{self.url}/who.csv"
            population_municipalities = "{self.url}/towns.csv"
            population_countries = "{self.url}/countries.csv"
            population_estimates = "{self.url}/estimates"
            territory_regions = "{self.url}/regions.zip"
            territory_boundaries = "{self.url}/shapes?{{level}}"
            [download]
            backoff_seconds = 0.01
            attempts = 3
            [backtest]
            days = 0
            [report]
            enabled = false
            [run]
            webhook_url = "{self.url}/hook"
        """

    def publish_all(self):
        years = {year: samples.ses_rs(pd.date_range(f"{year}-03-08", periods=12)) for year in (2020, 2021)}
        for year, rows in years.items():
            self.files[f"/rs/download?{year}"] = as_csv(rows, sep=";", date_format="%d/%m/%Y")
        self.files["/rs/download"] = as_csv(pd.concat(years.values()), sep=";", date_format="%d/%m/%Y")
        self.publish_brasilio(1)
        resources = []
        for word in ("confirmed", "deaths", "recovered"):
            name = f"time_series_covid19_{word}_global.csv"
            self.files[f"/signed/{word}"] = self.files[f"/jhu/{name}"] = as_csv(
                samples.hdx(9 if word == "confirmed" else 1)
            )
            self.redirects[f"/hdx/{word}"] = f"/signed/{word}"
            resources.append({"name": name, "url": f"{self.url}/hdx/{word}"})
        self.files["/hdx/package_show"] = json.dumps({"result": {"resources": resources}}).encode()
        self.publish_srag(date(2021, 4, 5), 12, date.today().year)
        self.publish_sinan("Dengue", 21, samples.sinan().assign(ID_MUNICIP="431490", ID_MN_RESI="431490", SG_UF="43"))
        self.files["/who.csv"] = as_csv(samples.who())
        self.files["/towns.csv"] = as_csv(samples.population())
        self.files["/countries.csv"] = b"iso2,Province_State,Country_Region,Population\nNA,,Namibia,2540916\n"
        town = {"localidade": {"id": "4314902", "nome": "Porto Alegre - RS"}, "serie": {"2025": "1400000"}}
        self.files["/estimates"] = json.dumps([{"resultados": [{"series": [town]}]}]).encode()
        self.files["/regions.zip"] = b"cod_macrorregiao_de_saude;cod_regiao_de_saude;cod_municipio\n4310;43010;431490\n"
        square = {"type": "Polygon", "coordinates": [[[-51, -30], [-50, -30], [-50, -29], [-51, -30]]]}
        for level, code in (("UF", "43"), ("municipio", "4314902")):
            features = [{"geometry": square, "properties": {"codarea": code}}]
            self.files[f"/shapes?{level}"] = json.dumps({"features": features}).encode()

    def publish_brasilio(self, scale):
        self.files["/brasilio/caso_full.csv.gz"] = packed = gzip.compress(as_csv(samples.brasilio(scale)), mtime=0)
        self.files["/brasilio/SHA512SUMS"] = f"{hashlib.sha512(packed).hexdigest()}  caso_full.csv.gz\n".encode()

    def publish_srag(self, stamp, days, page_year):
        """Any other name for the page leads to the catalogue, which links to the right one."""
        buffer, path = io.BytesIO(), f"/SRAG/2021/INFLUD21-{stamp:%d-%m-%Y}"
        samples.srag(pd.date_range("2021-03-08", periods=days)).to_parquet(buffer)
        self.files = {key: body for key, body in self.files.items() if not key.startswith(("/SRAG", "/dataset"))}
        self.files[f"{path}.parquet"] = buffer.getvalue()
        resources = [{"url": f"{self.url}{path}.{kind}", "name": "../../../escape"} for kind in ("csv", "parquet")]
        data = json.dumps({"props": {"pageProps": {"resources": resources}}})
        page = f"/dataset/srag-2019-a-{page_year}"
        self.files[page] = f'<html><script id="__NEXT_DATA__" type="application/json">{data}</script></html>'.encode()
        self.files["/dataset"] = f'<html><a href="{page}">SRAG</a></html>'.encode()

    def publish_sinan(self, folder, year, rows, modified=None):
        """Returns the file's path. `modified` is the day on which the server says that it was written."""
        buffer, name = io.BytesIO(), f"{folder[:4].upper()}BR{year}.csv"
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(zipfile.ZipInfo(name), as_csv(rows))
        self.files[path := f"/SINAN/{folder}/csv/{name}.zip"] = buffer.getvalue()
        self.modified[path] = modified and f"{modified:%a, %d %b %Y} 09:00:00 GMT"
        return path

    def seen(self, path):
        return [request for request in self.requests if request["path"] == path]


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def _send(self, status, body=b"", headers=None, length=None):
        self.server.requests.append(
            {"path": self.path, "status": status, "headers": self.headers, "at": time.monotonic()}
        )
        self.send_response(status)
        for name, value in {"Content-Length": length or len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def do_GET(self):
        server, path = self.server, self.path
        fault = server.faults[path].pop(0) if server.faults[path] else None
        if isinstance(fault, int):
            return self._send(fault, headers={"Retry-After": 1} if fault == 429 else None)
        if fault == "html":
            return self._send(200, b"<!DOCTYPE html><html>Down for maintenance</html>")
        if path in server.redirects or (path.startswith("/dataset/") and path not in server.files):
            return self._send(302, headers={"Location": server.redirects.get(path, "/dataset")})
        if path not in server.files:
            return self._send(403 if path.startswith(("/SRAG", "/SINAN")) else 404)
        body = server.files[path]
        headers, status = {"ETag": f'"{hashlib.sha256(body).hexdigest()[:12]}"'}, 200
        if server.modified.get(path):
            headers["Last-Modified"] = server.modified[path]
        if self.headers["If-None-Match"] == headers["ETag"]:
            return self._send(304)
        if self.headers["Range"] and self.headers["If-Range"] == headers["ETag"]:
            first = int(self.headers["Range"][6:-1])
            headers["Content-Range"] = f"bytes {first}-{len(body) - 1}/{len(body)}"
            body, status = body[first:], 206
        if callable(fault):
            fault()
        if fault == "corrupt":
            body = body[:-1] + b"?"
        is_dropped = fault == "drop" or callable(fault)
        return self._send(status, body[: len(body) // 2] if is_dropped else body, headers, len(body))

    do_HEAD = do_GET

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.path.partition("?")[0] in self.server.down:
            return self._send(503)
        self.server.posts.append(json.loads(body))
        self.server.posted_to.append(self.path)
        self._send(200)
