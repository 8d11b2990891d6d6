"""The window's values in the form that the page reads. These run on the map's worker."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from curbtime.gui.map.model import Colouring, Point, Report, Turn
from curbtime.io.map_page.routes import plan_payload
from curbtime.io.map_page.shapes import Payload, coded, features_payload, open_lines_payload, polygons_payload
from curbtime.io.map_page.streets import network_payload, points_payload, services_payload, traffic_payload
from curbtime.model.columns import row_numbers
from curbtime.model.network import Network
from curbtime.model.plan import Plan
from curbtime.model.points import Points
from curbtime.model.services import Services


def as_given(value: object) -> object:
    return value


def street_bytes(streets: ArrayLike) -> bytes:
    """A copy that the caller cannot change under the worker, and that compares by value."""
    return row_numbers(streets).astype(np.int32).tobytes()


def streets(content: bytes) -> NDArray[np.int32]:
    return np.frombuffer(content, np.int32)


def traffic(shown: Network | None) -> Payload | None:
    return None if shown is None else traffic_payload(shown)


def network(shown: Network | None) -> Payload | None:
    return None if shown is None else network_payload(shown)


def services(shown: Network | None, work: Services | None) -> Payload | None:
    return None if shown is None or work is None or len(work) != len(shown) else services_payload(shown, work)


def points(stops: Points | None) -> Payload | None:
    return points_payload(stops) if stops is not None and len(stops) else None


def plan(shown: Network | None, routes: Plan | None) -> Payload | None:
    return None if routes is None else plan_payload(shown, routes)


def speeds(kmh: bytes | None, caption: str) -> Payload | None:
    return None if kmh is None else {"kmh": np.frombuffer(kmh, np.float32), "caption": caption}


def focus(route: int | None, step: int | None) -> Payload:
    return {"route": route, "step": None if route is None else step}


def report(given: Report | None) -> Payload | None:
    if given is None:
        return None
    labels = [str(label) for label in given.labels]
    return {
        "unmatched": features_payload(given.unmatched),
        "streets": streets(street_bytes(given.streets)),
        "labels": labels + [""] * (len(given.unmatched) - len(labels)),
    }


def colouring(given: Colouring | None) -> Payload | None:
    if given is None:
        return None
    groups = np.asarray(given.groups, np.int32)
    notes, note = coded(np.array(given.notes, object))
    return {
        "title": given.title,
        "keys": [key._asdict() for key in given.keys],
        "group": np.repeat(groups, 2) if groups.ndim == 1 else groups,
        "notes": notes,
        "note": note,
        "shapes": open_lines_payload(given.shapes),
    }


def areas(shapes: Sequence[Any]) -> list[Payload]:
    return [polygons_payload([shape]) for shape in shapes]


def junction(shown: Network | None, point: Point | None, turns: Sequence[Turn]) -> Payload | None:
    if shown is None or point is None:
        return None
    geometry = shown.geometry

    def arm(street: int, arriving: bool) -> int:
        """Twice the street, plus 1 if it meets the junction with its last node. A loop is driven forward."""
        first, last = np.abs(geometry.lonlat[geometry.ends[street]] - point[::-1]).sum(axis=1)
        return 2 * int(street) + int(arriving if first == last else last < first)

    return {
        "point": point,
        "turns": [
            {
                "from": arm(turn.from_street, arriving=True),
                "to": arm(turn.to_street, arriving=False),
                "allowed": bool(turn.allowed),
                "edited": bool(turn.edited),
            }
            for turn in turns
        ],
    }
