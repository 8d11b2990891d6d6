"""A Nominatim and an Overpass on loopback, which can be told to misbehave."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import osmium
import shapely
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


def overpass(source, query):
    """The answer to our three kinds of query, from an OSM file or its text."""
    file = osmium.io.FileBuffer(source.encode(), "osm") if isinstance(source, str) else source
    items = {}
    for item in osmium.FileProcessor(file):
        element = {"id": item.id, "tags": dict(item.tags)}
        if item.is_node():
            element |= {"type": "node", "lat": item.lat, "lon": item.lon}
        elif item.is_way():
            element |= {"type": "way", "nodes": [node.ref for node in item.nodes]}
        else:
            kinds = {"n": "node", "w": "way", "r": "relation"}
            members = [{"type": kinds[each.type], "ref": each.ref, "role": each.role} for each in item.members]
            element |= {"type": "relation", "members": members}
        items[element["type"], item.id] = element

    def parts(element):
        keys = [("node", ref) for ref in element.get("nodes", ())]
        keys += [(member["type"], member["ref"]) for member in element.get("members", ())]
        return [items[key] for key in keys if key in items]

    def below(element):
        return [each for part in parts(element) if part["type"] != "relation" for each in (part, *below(part))]

    found = []
    for kind, key, sign, value, outline in re.findall(r"(\w+)\[.([^'\"]+).([=~]).([^'\"]+).\]\(poly:.([^'\"]+)", query):
        figures = [float(figure) for figure in outline.split()]
        area = shapely.Polygon(list(zip(figures[1::2], figures[::2], strict=True)))
        pattern = value if sign == "~" else f"^{value}$"
        for element in items.values():
            if element["type"] == kind and re.search(pattern, element["tags"].get(key, "")):
                points = [(each["lon"], each["lat"]) for each in (element, *below(element)) if "lon" in each]
                found += [element] * area.intersects(shapely.MultiPoint(points))
    if "rel(bw)" in query:
        ways = {way["id"] for way in found}
        rules = [each for each in items.values() if each["tags"].get("type", "").startswith("restriction")]
        found = [rule for rule in rules if any(part["id"] in ways for part in parts(rule) if part["type"] == "way")]
    else:
        found += [part for element in found for part in below(element)]
    return json.dumps({"version": 0.6, "elements": list({id(element): element for element in found}.values())})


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
        parameters = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self._answer(parameters, overpass(self.server.streets, parse_qs(parameters)["data"][0]))

    def _answer(self, parameters, whole):
        server = self.server
        server.requests.append((urlsplit(self.path).path, parse_qs(parameters), dict(self.headers)))
        act = server.script.pop(0) if server.script else 200
        server.asked.set()
        if act == "silent":
            server.closing.wait(30)
            return
        half = whole[: len(whole) // 2]
        partial = whole[:-1] + ', "remark": "runtime error: Query timed out"}'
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
