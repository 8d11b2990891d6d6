"""A network and its services, as the page draws them."""

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.io.map_page.colours import colour_pairs
from curbtime.io.map_page.shapes import Payload, coded, lines_payload, open_lines_payload, polygons_payload
from curbtime.model.network import Access, Network
from curbtime.model.points import Points
from curbtime.model.services import Services, Sides

BASE_PARTS = ("geometry", "name", "highway", "access", "backdrop", "attribution")

# A street's weight on the map; a class that is not listed is a local street.
_RANKS = {"service": 0, "track": 0, "tertiary": 2, "secondary": 3, "primary": 4, "trunk": 5, "motorway": 5}
_STRAY_SHARE = 0.01
_STRAY_REACH = 0.12
_LEAST_REACH = 30_000  # world units: some hundreds of metres


def network_payload(network: Network) -> Payload:
    """The base map, made of the network's BASE_PARTS alone."""
    geometry = network.geometry
    lines = lines_payload(geometry.first_point, geometry.lonlat[geometry.points])
    names, name = coded(network.name)
    highways, highway = coded(network.highway)
    rank = np.array([_RANKS.get(each.removesuffix("_link"), 1) for each in highways], np.uint8)[highway]
    rank[network.access == Access.OFF] = 0
    water = [area.shape for area in network.backdrop if area.kind == "water"]
    return {
        "lines": lines,
        "extent": _extent(lines, network.highway == "residential"),
        "tail": geometry.ends[:, 0].astype(np.int32),
        "head": geometry.ends[:, 1].astype(np.int32),
        "length": network.length_m.astype(np.float32),
        "names": names,
        "name": name,
        "highways": highways,
        "highway": highway,
        "rank": rank,
        "ramp": np.array([each.endswith("_link") for each in highways], np.uint8)[highway],
        "parks": polygons_payload([area.shape for area in network.backdrop if area.kind == "park"]),
        "water": polygons_payload(water),
        "streams": open_lines_payload(water),
        "credit": network.attribution,
    }


def traffic_payload(network: Network) -> Payload:
    """What the commonest edits change. It travels by itself, so that they leave the base map alone."""
    forward, backward = network.drivable.T
    return {
        "flow": forward + 2 * backward.astype(np.uint8),
        "closed": np.flatnonzero(network.closed).astype(np.int32),
        "limit": np.fmax(*network.speed_limit_kmh.T).astype(np.float32),
        "kerbSide": -1 if network.left_hand else 1,
    }


def _extent(lines: Payload, residential: Flags) -> list[int]:
    """The box of the town, judged by where people live: extracts often carry a few main roads far beyond it."""
    points = np.column_stack([lines["x"], lines["y"]])
    typical = residential if residential.mean() > 0.1 else ...
    ends = points[np.concatenate([lines["start"][:-1][typical], lines["start"][1:][typical] - 1])]
    low, high = np.quantile(ends, [_STRAY_SHARE, 1 - _STRAY_SHARE], axis=0, method="nearest").astype(float)
    reach = max((high - low).max() * _STRAY_REACH, _LEAST_REACH)
    kept = points[((points >= low - reach) & (points <= high + reach)).all(axis=1)]
    return [*kept.min(axis=0).tolist(), *kept.max(axis=0).tolist()]


def services_payload(network: Network, services: Services) -> Payload:
    sides, two_way = services.sides, network.allowed.all(axis=1)
    each_kerb = (sides == Sides.KERBS) | ((sides == Sides.BOTH) & two_way)
    middle = (sides == Sides.ONE) | ((sides == Sides.BOTH) & ~two_way)
    places = np.column_stack([middle, each_kerb | (sides == Sides.FORWARD), each_kerb | (sides == Sides.BACKWARD)])
    only_way = np.where(two_way, np.select([sides == Sides.FORWARD, sides == Sides.BACKWARD], [1, 2]), 0)
    territories, territory = _territories(network, services)
    return {
        "passes": (places * np.minimum(services.passes, 255)[:, None]).astype(np.uint8),
        "heading": np.where(two_way, only_way, network.allowed @ np.array([1, 2])).astype(np.uint8),
        "demand": np.add(*np.nan_to_num(services.demand).T).astype(np.float32),
        "deadline": services.deadline_s.astype(np.float32),
        "territories": territories,
        "territory": territory.astype(np.int32),
    }


def points_payload(points: Points) -> Payload:
    return {
        "lines": lines_payload(np.arange(len(points) + 1), np.column_stack([points.lon, points.lat])),
        "names": [points.label(point) for point in range(len(points))],
        "demand": points.demand.astype(np.float32),
        "duration": points.duration_s.astype(np.float32),
        "windows": points.window.tolist(),
    }


def _territories(network: Network, services: Services) -> tuple[list[Payload], Ints]:
    """The territories that have work, and each kerb's place among them; -1 for none."""
    if not np.count_nonzero(services.territory):
        return [], np.full(services.territory.size, -1)
    names, code = coded(np.where(services.required[:, None], services.territory, ""))
    lonlat = network.geometry.lonlat[network.geometry.ends.ravel()]
    order = sorted(range(1, len(names)), key=lambda place: (len(names[place]), names[place]))
    places = np.full(len(names), -1)
    places[order] = np.arange(len(order))
    colours = colour_pairs([lonlat[code == place] for place in order])
    return [{"name": names[place], "colours": pair} for place, pair in zip(order, colours, strict=True)], places[code]
