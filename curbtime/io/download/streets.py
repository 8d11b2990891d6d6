"""Streets, scenery and turn restrictions from Overpass, as one cached OSM file.

OSMnx asks for the streets and the scenery. Its graphs drop the order of a way's nodes and every relation, on which turn
restrictions rest, so it stops at the download, and the answers are kept as they came. Only the restrictions have a
query of our own.
"""

import bz2
import gzip
import hashlib
import io
import json
import math
import shutil
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

import osmium
import requests
import shapely

from curbtime.errors import InputError, TooLargeError
from curbtime.io.atomic import replacing
from curbtime.io.download.area import MARGIN_M, measure, with_margin
from curbtime.io.download.servers import USER_AGENT, Servers, endpoint
from curbtime.io.download.transfer import Status, Transfer, TryAgainError, check_response, is_fresh
from curbtime.io.osm.read import osmium_can_open, osmium_file
from curbtime.io.osm.tags import BACKDROP, HIGHWAYS
from curbtime.io.reading import MB

MAX_BYTES = 1500 * MB
SUFFIXES = (".osm.pbf", ".osm.gz", ".osm.bz2", ".osm", ".pbf")
_OSMNX_MARGIN_M = 500.0  # which it adds round a graph's polygon
_QUERY_HEAD = "[out:json][timeout:170]"
_REMEDY = "Try again later, choose a smaller area or another server, or open an OSM file instead."
_settings_in_use = threading.Lock()


def cached_streets(boundary: Any, servers: Servers, margin_m: float = MARGIN_M) -> Path | None:
    cached = _cache_path(boundary, servers, margin_m)
    return cached if is_fresh(cached) else None


def download_streets(
    boundary: Any,
    servers: Servers,
    margin_m: float = MARGIN_M,
    *,
    refresh: bool = False,
    on_status: Callable[[Status], None] | None = None,
    cancel: threading.Event | None = None,
) -> Path:
    """Fetch an area's streets into the cache, and give the file's path.

    Only a complete answer is kept. The margin keeps the streets at the edge connected.
    """
    if refusal := measure(boundary).refusal:
        raise TooLargeError(refusal)
    cached = _cache_path(boundary, servers, margin_m)
    if refresh or not is_fresh(cached):
        transfer = Transfer(endpoint(servers.overpass_url, "interpreter"), servers, on_status, cancel)
        _fetch(boundary, margin_m, transfer).write(cached, transfer)
        _forget_old(servers.cache)
    return cached


def copy_map(source: Path, target: Path) -> None:
    """Write a download in the format that `target` names: one of SUFFIXES."""
    name = target.name.lower()
    with replacing(target) as draft:
        if name.endswith(".pbf"):
            _write_pbf(source, draft)
        else:
            opener: Any = {"gz": gzip.open, "bz2": bz2.open}.get(name.rpartition(".")[2], open)
            with gzip.open(source) as packed, opener(draft, "wb") as file:
                shutil.copyfileobj(packed, file)


def _write_pbf(source: Path, draft: Path) -> None:
    """Convert a download to PBF.

    Osmium writes only to a named file. Where it cannot spell the folder, it gets a bare name from inside it.
    """
    plain = draft.with_name("streets.pbf")
    is_spelt = osmium_can_open(plain)
    with nullcontext() if is_spelt else chdir(plain.parent):  # only for the moment of opening
        writer = osmium.SimpleWriter(osmium.io.File(str(plain) if is_spelt else plain.name, "pbf"))
    with writer:
        for item in osmium.FileProcessor(osmium_file(source, "osm.gz")):
            writer.add(item)
    plain.replace(draft)


def _cache_path(boundary: Any, servers: Servers, margin_m: float) -> Path:
    request = f"{endpoint(servers.overpass_url, 'interpreter')} {margin_m:.0f} {shapely.to_wkt(boundary, 6)}"
    return servers.cache / f"streets-{hashlib.sha256(request.encode()).hexdigest()[:24]}.osm.gz"


def _forget_old(cache: Path) -> None:
    for path in [*cache.glob("streets-*.osm.gz"), *cache.glob("place-*.json")]:
        with suppress(OSError):
            if not is_fresh(path):
                path.unlink()


class _Elements:
    """The nodes, ways and relations of Overpass's answers, each once."""

    def __init__(self) -> None:
        self.nodes: dict[int, tuple[float, float, dict[str, str] | None]] = {}
        self.ways: dict[int, tuple[list[int], dict[str, str]]] = {}
        self.relations: dict[int, tuple[list[tuple[str, int, str]], dict[str, str]]] = {}

    def receive(self, transfer: Transfer, response: requests.Response, **_: Any) -> requests.Response:
        """A hook of `requests`, which raises where OSMnx would retry for ever or take a partial answer."""
        check_response(response)
        if response.is_redirect:
            return response
        body = bytearray()
        with response:
            for chunk in response.iter_content(1 << 16):
                transfer.check_cancelled()
                body += chunk
                transfer.received_bytes += len(chunk)
                if transfer.received_bytes > MAX_BYTES:
                    raise TooLargeError(f"The answer is past {MAX_BYTES / MB:,.0f} MB. Choose a smaller area.")
        try:
            answer = json.loads(body, object_hook=self._take)
            is_whole = all(element is None for element in answer["elements"]) and "remark" not in answer
        except (ValueError, LookupError, TypeError) as error:
            raise TryAgainError("sent an incomplete answer" if body[:1] == b"{" else "sent no map data") from error
        if not is_whole:  # Overpass reports running out of time or memory in a remark, under HTTP 200
            raise TryAgainError("gave up part of the way through its answer")
        emptied = requests.Response()
        emptied.status_code, emptied.url, emptied.raw = 200, response.url, io.BytesIO(b'{"elements": []}')
        return emptied

    def _take(self, item: dict[str, Any]) -> dict[str, Any] | None:
        """Keep one element of an answer.

        Elements are put away as they are parsed, since a city's would take gigabytes as dictionaries.
        """
        kind = item.get("type") if isinstance(item.get("id"), int) else None
        if kind == "node":
            self.nodes[item["id"]] = (float(item["lon"]), float(item["lat"]), item.get("tags"))
        elif kind == "way":
            self.ways[item["id"]] = (item["nodes"], item.get("tags", {}))
        elif kind == "relation":
            members = [(member["type"], member["ref"], member["role"]) for member in item["members"]]
            self.relations[item["id"]] = (members, item.get("tags", {}))
        else:
            return item
        return None

    def write(self, path: Path, transfer: Transfer) -> None:
        with replacing(path) as draft, gzip.open(draft, "wt", 3, encoding="utf-8", errors="replace") as file:
            file.write('<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6" generator="Curbtime">\n')
            for element in self._xml():
                transfer.check_cancelled()
                file.write(tostring(element, "unicode") + "\n")
            file.write("</osm>\n")

    def _xml(self) -> Iterator[Element]:
        def tagged(element: Element, tags: dict[str, str] | None) -> Element:
            element.extend(Element("tag", k=key, v=value) for key, value in (tags or {}).items())
            return element

        for number, (lon, lat, tags) in sorted(self.nodes.items()):
            yield tagged(Element("node", id=str(number), lat=f"{lat:.7f}", lon=f"{lon:.7f}"), tags)
        for number, (nodes, tags) in sorted(self.ways.items()):
            way = Element("way", id=str(number))
            way.extend(Element("nd", ref=str(node)) for node in nodes)
            yield tagged(way, tags)
        for number, (members, tags) in sorted(self.relations.items()):
            relation = Element("relation", id=str(number))
            relation.extend(Element("member", type=kind, ref=str(ref), role=role) for kind, ref, role in members)
            yield tagged(relation, tags)


def _fetch(boundary: Any, margin_m: float, transfer: Transfer) -> _Elements:
    import osmnx

    elements = _Elements()
    options = {"hooks": {"response": partial(elements.receive, transfer)}, "stream": True}

    def through_osmnx(function: Callable[..., object], *arguments: object, **keywords: object) -> None:
        with _osmnx_settings(transfer, options):
            function(*arguments, **keywords)

    def ask(query: str) -> None:
        url, headers = f"{transfer.url}/interpreter", {"User-Agent": USER_AGENT}
        requests.post(url, {"data": query}, headers=headers, timeout=transfer.servers.timeout_s, **options)  # type: ignore[arg-type]

    # OSMnx would fetch all that lies between an area's parts, so it is given one at a time.
    parts = shapely.get_parts(with_margin(boundary, margin_m))
    core, roads = with_margin(boundary, max(margin_m - _OSMNX_MARGIN_M, 0.0)), f'["highway"~"^({"|".join(HIGHWAYS)})$"]'
    for part in parts:
        inner = shapely.union_all([each for each in shapely.get_parts(core) if each.intersects(part)])
        transfer.run(partial(through_osmnx, osmnx.graph_from_polygon, inner, custom_filter=roads), _REMEDY)
    if not any("highway" in tags for _, tags in elements.ways.values()):
        raise InputError("The server has no streets in this area. Choose another area, or another server.")
    areas = [
        '(poly:"{}")'.format(" ".join(f"{y:.5f} {x:.5f}" for x, y in part.convex_hull.exterior.coords))
        for part in parts
    ]
    ways = "".join(f"way{roads}{area};" for area in areas)
    transfer.run(partial(ask, f'{_QUERY_HEAD};({ways});rel(bw)["type"~"^restriction"];out;'), _REMEDY)
    scenery = {key: list(values) for key, values in BACKDROP.items()}
    for part in parts:
        transfer.run(partial(through_osmnx, osmnx.features_from_polygon, part, scenery), _REMEDY)
    return elements


@contextmanager
def _osmnx_settings(transfer: Transfer, options: dict[str, Any]) -> Iterator[None]:
    """Run one of OSMnx's functions as far as its download.

    Its settings are global, and a script that uses Curbtime may have its own. It also replaces the name resolver.
    """
    from osmnx import settings

    values = {
        "overpass_url": transfer.url,
        "overpass_settings": _QUERY_HEAD,
        "overpass_rate_limit": False,  # `transfer` sends one request at a time, and waits visibly when refused
        "max_query_area_size": math.inf,
        "http_user_agent": USER_AGENT,
        "http_referer": USER_AGENT,
        "doh_url_template": None,
        "use_cache": False,
        "cache_only_mode": True,
        "requests_timeout": transfer.servers.timeout_s,
        "requests_kwargs": options,
    }
    with _settings_in_use:
        transfer.check_cancelled()
        before, resolver = {name: getattr(settings, name) for name in values}, socket.getaddrinfo
        vars(settings).update(values)
        try:
            yield
        except Exception as error:
            if type(error).__name__ != "CacheOnlyInterruptError":  # its way to stop there, which has no public name
                raise
        finally:
            vars(settings).update(before)
            socket.getaddrinfo = resolver
