"""Place search with Nominatim. Call it only when the user asks, never as they type.

OSMnx's geocoder gives one match, and the user must choose among several, so the request is our own.
"""

import hashlib
import json
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import requests
import shapely

from curbtime.errors import InputError
from curbtime.io.atomic import write_text
from curbtime.io.download.servers import USER_AGENT, Servers, endpoint
from curbtime.io.download.transfer import Status, Transfer, TryAgainError, check_response, is_fresh

CANDIDATES = 8
POINT_SQUARE_M = 2000.0
_PAUSE_S = 1.0  # before each request, as the usage policy asks


@dataclass(frozen=True)
class FoundPlace:
    name: str
    kind: str
    lat: float
    lon: float
    boundary: Any  # shapely, in longitude and latitude
    is_point: bool  # OpenStreetMap has no outline for it, so the boundary is a square round it


def search_places(
    query: str,
    servers: Servers,
    *,
    on_status: Callable[[Status], None] | None = None,
    cancel: threading.Event | None = None,
) -> list[FoundPlace]:
    """The best matches first."""
    query = " ".join(query.split())
    if not query:
        raise InputError("Type the name of a town or a district, such as 'Krems, Austria'.")
    url = endpoint(servers.nominatim_url, "search")
    key = hashlib.sha256(f"{url} {query.casefold()}".encode(errors="replace")).hexdigest()[:24]
    cached = servers.cache / f"place-{key}.json"
    with suppress(OSError, ValueError):
        if is_fresh(cached):
            return _places(json.loads(cached.read_bytes()))
    transfer = Transfer(url, servers, on_status, cancel)
    results = transfer.run(lambda: _ask(query, url, servers), "Try again later, or draw the area on the map.")
    with suppress(InputError):  # a cache that cannot be written costs only a repeated request
        write_text(cached, json.dumps(results))
    return _places(results)


def _ask(query: str, url: str, servers: Servers) -> list[dict[str, Any]]:
    time.sleep(_PAUSE_S)
    response = requests.get(
        f"{url}/search",
        {"q": query, "format": "json", "polygon_geojson": "1", "limit": str(CANDIDATES), "accept-language": "en"},
        headers={"User-Agent": USER_AGENT},
        timeout=min(servers.timeout_s, 30.0),
        hooks={"response": check_response},
    )
    with suppress(ValueError):
        if isinstance(results := response.json(), list):
            return results
    raise TryAgainError("sent something other than a list of places")


def _places(results: Any) -> list[FoundPlace]:
    places: dict[tuple[str, bool], FoundPlace] = {}
    for result in results if isinstance(results, list) else ():
        with suppress(AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
            place = _place(result)
            places.setdefault((place.name, place.is_point), place)
    return list(places.values())


def _place(result: dict[str, Any]) -> FoundPlace:
    lat, lon = float(result["lat"]), float(result["lon"])
    outline = result.get("geojson") or {}
    is_point = outline.get("type") not in ("Polygon", "MultiPolygon")
    boundary = _square(lat, lon) if is_point else shapely.geometry.shape(outline)
    kind = str(result.get("addresstype") or result.get("type") or "place").replace("_", " ")
    return FoundPlace(str(result["display_name"]), kind, lat, lon, boundary, is_point)


def _square(lat: float, lon: float) -> Any:
    up = POINT_SQUARE_M / 2 / 111_200
    across = up / max(math.cos(math.radians(lat)), 0.01)
    return shapely.box(lon - across, lat - up, lon + across, lat + up)
