"""Keeping a truck in mid-shift where it stands, when the streets under it are cut or renumbered."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from curbtime.model.fleet import Position, Vehicle
from curbtime.model.geometry import Geometry

Successors = Callable[[int], Iterable[int]]  # from an old link to the new ones along it


def carried_fleet(fleet: tuple[Vehicle, ...], successors: Successors, new: Geometry) -> tuple[Vehicle, ...]:
    return tuple(
        replace(truck, position=_carried(truck.position, successors, new)) if truck.position else truck
        for truck in fleet
    )


def _carried(position: Position, successors: Successors, new: Geometry) -> Position:
    """Walks back from the truck for as long as the new links join."""
    node_id = position.node_id
    kept: list[int] = []
    for old in reversed(position.links):
        unused = {link: new.node_id[new.along(np.array([link]))[1]].tolist() for link in successors(old)}
        count = len(kept)
        while (link := next((link for link, ids in unused.items() if node_id in ids[1:]), None)) is not None:
            kept.append(link)
            node_id = unused.pop(link)[0]
        if len(kept) == count:
            break
    return replace(position, links=tuple(reversed(kept)))
