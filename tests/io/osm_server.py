"""A Nominatim and an Overpass on loopback, which can be told to misbehave."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from shapely.geometry import Point, box, mapping

from curbtime.io.download.servers import Servers

TOWN = box(10.0, 50.0, 10.02, 50.01)
STREETS = """<?xml version="1.0" encoding="UTF-8"?><osm version="0.6">
<node id="1" lat="50.001" lon="10.001"/><node id="2" lat="50.001" lon="10.003"/><node id="3" lat="50.003" lon="10.003"/>
<node id="4" lat="50.001" lon="10.005"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/><tag k="name" v="Mill Lane"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="residential"/><tag k="name" v="High Street"/></way>
<way id="3"><nd ref="2"/><nd ref="4"/><tag k="highway" v="residential"/><tag k="name" v="Mill Lane"/></way>
<relation id="1"><member type="way" ref="1" role="from"/><member type="node" ref="2" role="via"/>
<member type="way" ref="2" role="to"/><tag k="type" v="restriction"/><tag k="restriction" v="no_left_turn"/></relation>
</osm>"""


def place(name, shape, kind="town"):
    middle = shape.centroid
    return {"display_name": name, "type": kind, "lat": str(middle.y), "lon": str(middle.x), "geojson": mapping(shape)}


PLACES = [
    place("Milltown", TOWN),
    place("Milltown Cross", Point(10.1, 50.1), "hamlet"),
    place("Millland", box(5, 45, 15, 55), "country"),
]


class OsmServer(ThreadingHTTPServer):
    """Each request takes the next of `script`, and is answered properly once that is empty.

    An entry is an HTTP status, "partial", "cut", "dropped", "empty", "html" or "silent".
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.places, self.streets = PLACES, STREETS
        self.script, self.requests = [], []  # a request is (path, parameters, headers)
        self.retry_after = None
        self.asked, self.closing = threading.Event(), threading.Event()

    def servers(self, cache, **settings):
        return Servers(self.url, f"{self.url}/api", cache, **{"wait_s": 0.01, "timeout_s": 20, **settings})

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(urlsplit(self.path).query, json.dumps(self.server.places))

    def do_POST(self):
        self._answer(self.rfile.read(int(self.headers["Content-Length"])).decode(), self.server.streets)

    def _answer(self, parameters, whole):
        server = self.server
        server.requests.append((urlsplit(self.path).path, parse_qs(parameters), dict(self.headers)))
        act = server.script.pop(0) if server.script else 200
        server.asked.set()
        if act == "silent":
            server.closing.wait(30)
            return
        half = whole[: len(whole) // 2]
        partial = whole.replace("</osm>", "<remark> runtime error: Query timed out </remark></osm>")
        bodies = {200: whole, "partial": partial, "cut": half, "dropped": half, "html": "<html>Sign in</html>"}
        body = bodies.get(act, "").encode()
        self.send_response(act if isinstance(act, int) else 200)
        self.send_header("Content-Length", str(len(whole.encode() if act == "dropped" else body)))
        if server.retry_after:
            self.send_header("Retry-After", server.retry_after)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
