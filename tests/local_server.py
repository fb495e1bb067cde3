"""A local server that stands in for every data service, and builders of replies in the services' forms.

A test imports the fixture, and sets ``server.answer`` to a function of the path or calls ``server.play`` with replies.
A reply is a status and a body, and perhaps a dictionary of headers. None drops the connection.
"""

import io
import json
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest

import macrozoo as mz

PAGE = b'<?xml version="1.0"?><html>Erro</html>'
PLACES = [
    {"id": int(f"{code}0000{i}"), "nome": "M", "regiao-imediata": {"id": int(f"{code}000{i}"), "nome": "R"}}
    for code in (11, 35)
    for i in (1, 2, 3)
]


def as_bytes(body):
    return body if isinstance(body, bytes) else json.dumps(body).encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(path := unquote(self.path))
        reply = self.server.answer(path)
        if reply is None:
            return
        status, body, *more = reply
        body = as_bytes(body)
        headers = {"Content-Length": len(body) + 5 * (status == 206)}  # 206 plays a reply that breaks off
        headers.update(*more)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for name, value in {
            "MIRROR": f"http://127.0.0.1:{server.server_port}",
            "OFFLINE": "0",
            "CACHE": str(tmp_path),
        }.items():
            monkeypatch.setenv(f"MACROZOO_{name}", value)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        server.asked, server.handle_error = [], lambda *_: None
        server.fetch = {"downloader": mz.Downloader(wait=0, max_age=0, progress=False)}
        server.closing = threading.Event()  # An answer that waits for this never arrives.

        def play(*replies):
            queue = list(replies)
            server.answer = lambda path: queue.pop(0) if len(queue) > 1 else queue[0]

        server.play = play
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def recorded(shared):
    def reply(name):
        path = next((shared / "replies").glob(f"{name}.*"))
        return int(re.search(r"_(\d{3})_", path.name)[1]), path.read_bytes()

    return reply


def sidra_rows(label, periods, places, value, place_label="Unidade da Federação"):
    head = {
        "V": "Valor",
        "D1C": f"{label} (Código)",
        "D1N": label,
        "D2C": f"{place_label} (Código)",
        "D2N": place_label,
    }
    return 200, [head, *({"V": value(p, c), "D1C": p, "D1N": p, "D2C": c, "D2N": c} for p in periods for c in places)]


def capped_sidra(path, periods, cap):
    """Answer as either of IBGE's services does, for three states and these months. A value is its month and state."""
    if "/values/" in path:
        where, when = re.search(r"/n3/(\w+)/.*/p/(.*)", path).groups()
        over_the_cap = 400, f"Quantidade de valores solicitados excedeu o limite: {cap}".encode()
    else:
        when, where = re.search(r"/periodos/([^/]+)/.*N3\[(\w+)\]", path).groups()
        over_the_cap = 500, {"message": "Internal server error"}
    if when in ("last 1", "-1"):
        periods = periods[-1:]
    elif when != "all":
        periods = [period for period in periods if when[:6] <= period <= when[-6:]]
    places = ["11", "35", "53"] if where == "all" else [where]
    if len(periods) * len(places) > cap:
        return over_the_cap
    return sidra_rows("Mês", periods, places, lambda period, place: period + place)


def shapes(codes):
    squares = [[[[i, 0], [i + 1, 0], [i + 1, 1], [i, 0]]] for i in range(len(codes))]
    return 200, {
        "features": [
            {"properties": {"codarea": c}, "geometry": {"type": "Polygon", "coordinates": s}}
            for c, s in zip(codes, squares, strict=True)
        ]
    }


def zipped(content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("ESTBAN.CSV", content)
    return archive.getvalue()
