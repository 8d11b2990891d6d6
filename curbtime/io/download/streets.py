"""Streets, turn restrictions, water and parks from Overpass, as one cached OSM file.

OSMnx's own Overpass client is not used: it leaves out restrictions, accepts partial answers, retries for ever
and replaces the process's name resolver.
"""

import gzip
import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.parsers import expat

import requests
import shapely

from curbtime.errors import InputError, TooLargeError
from curbtime.io.atomic import replacing
from curbtime.io.download.area import MARGIN_M, measure, with_margin
from curbtime.io.download.servers import USER_AGENT, Servers, endpoint
from curbtime.io.download.transfer import Status, Transfer, TryAgainError, check_response, is_fresh
from curbtime.io.osm.tags import BACKDROP, HIGHWAYS
from curbtime.io.reading import MB

MAX_BYTES = 1500 * MB
_SERVER_TIME_S = 170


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
    """Only a complete answer is kept. The margin keeps the streets at the edge connected."""
    if refusal := measure(boundary).refusal:
        raise TooLargeError(refusal)
    cached = _cache_path(boundary, servers, margin_m)
    if refresh or not is_fresh(cached):
        query = overpass_query(with_margin(boundary, margin_m))
        transfer = Transfer(endpoint(servers.overpass_url, "interpreter"), servers, on_status, cancel)
        remedy = "Try again later, choose a smaller area or another server, or open an OSM file instead."
        transfer.run(lambda: _fetch(query, cached, transfer), remedy)
        _forget_old(servers.cache)
    return cached


def overpass_query(outline: Any) -> str:
    areas = [
        '(poly:"{}")'.format(" ".join(f"{lat:.5f} {lon:.5f}" for lon, lat in part.exterior.coords))
        for part in shapely.get_parts(outline)
    ]
    roads = "".join(f"way{_one_of('highway', HIGHWAYS)}{area};" for area in areas)
    backdrop = "".join(f"wr{_one_of(key, values)}{area};" for key, values in BACKDROP.items() for area in areas)
    return (
        f"[out:xml][timeout:{_SERVER_TIME_S}];({roads})->.roads;({backdrop})->.backdrop;"
        '(.roads;.backdrop;)->.shapes;(.shapes;.shapes >;rel(bw.roads)["type"~"^restriction"];);out body;'
    )


def _one_of(key: str, values: Any) -> str:
    return f'["{key}"~"^({"|".join(sorted(values))})$"]'


def _cache_path(boundary: Any, servers: Servers, margin_m: float) -> Path:
    request = f"{endpoint(servers.overpass_url, 'interpreter')} {margin_m:.0f} {shapely.to_wkt(boundary, 6)}"
    return servers.cache / f"streets-{hashlib.sha256(request.encode()).hexdigest()[:24]}.osm.gz"


def _forget_old(cache: Path) -> None:
    for path in [*cache.glob("streets-*.osm.gz"), *cache.glob("place-*.json")]:
        with suppress(OSError):
            if not is_fresh(path):
                path.unlink()


def _fetch(query: str, path: Path, transfer: Transfer) -> None:
    with (
        requests.post(
            f"{transfer.url}/interpreter",
            data={"data": query},
            headers={"User-Agent": USER_AGENT},
            timeout=transfer.servers.timeout_s,
            hooks={"response": check_response},
            stream=True,
        ) as response,
        replacing(path) as draft,
        gzip.open(draft, "wb", compresslevel=3) as file,
    ):
        answer = _Answer()
        try:
            for chunk in response.iter_content(1 << 16):
                transfer.check_cancelled()
                transfer.received_bytes += len(chunk)
                if transfer.received_bytes > MAX_BYTES:
                    raise TooLargeError(f"The answer is past {MAX_BYTES / MB:,.0f} MB. Choose a smaller area.")
                answer.feed(chunk)
                file.write(chunk)
        except requests.RequestException as error:  # an OSError, which would pass for a full disk
            raise TryAgainError("broke off its answer") from error
        answer.finish()


class _Answer:
    """Checks an answer as it arrives. Overpass reports running out of time or memory in a remark, under HTTP 200."""

    def __init__(self) -> None:
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._element
        self._parser.EntityDeclHandler = self._refuse
        self._is_osm = self._has_streets = False

    def feed(self, chunk: bytes, *, last: bool = False) -> None:
        try:
            self._parser.Parse(chunk, last)
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise TryAgainError("sent an incomplete answer" if self._is_osm else "sent no map data") from error

    def finish(self) -> None:
        self.feed(b"", last=True)
        if not self._has_streets:
            raise InputError("The server has no streets in this area. Choose another area, or another server.")

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        self._is_osm |= name == "osm"
        if not self._is_osm:
            self._refuse()
        if name == "remark":
            raise TryAgainError("gave up part of the way through its answer")
        self._has_streets |= name == "tag" and attributes.get("k") == "highway"

    def _refuse(self, *_: object) -> None:
        raise TryAgainError("sent no map data")
