"""A shift that has begun: what is done, and where each truck stands."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from curbtime.arrays import Floats
from curbtime.model.geometry import Geometry
from curbtime.model.plan import Steps

Successors = Callable[[int], Iterable[int]]  # from an old link to the new ones along it


@dataclass(frozen=True)
class Position:
    """Where a truck stands in mid-shift: at a node, having come along some links (none at a depot or a site)."""

    node_id: int
    links: tuple[int, ...] = ()  # the last few, oldest first, since a turn restriction can span several
    used: tuple[float, ...] = ()  # of its capacity, for each stream that the job carries; empty: none of it
    breaks_taken: tuple[int, ...] = ()  # places in the job's breaks
    driven_m: float = 0.0  # since the shift began, which counts against its range
    used_m3: tuple[float, ...] = ()  # of its volume, likewise

    def used_of(self, streams: int) -> Floats:
        """[stream, 2]: `used` and `used_m3`, for a job that now carries this many streams."""
        return np.column_stack([[*used, *[0.0] * streams][:streams] for used in (self.used, self.used_m3)])

    def carried(self, successors: Successors, new: Geometry) -> Self:
        """The same place after streets were cut or renumbered: walks back for as long as the new links join."""
        node_id = self.node_id
        kept: list[int] = []
        for old in reversed(self.links):
            unused = {link: new.node_id[new.along(np.array([link]))[1]].tolist() for link in successors(old)}
            count = len(kept)
            while (link := next((link for link, ids in unused.items() if node_id in ids[1:]), None)) is not None:
                kept.append(link)
                node_id = unused.pop(link)[0]
            if len(kept) == count:
                break
        return replace(self, links=tuple(reversed(kept)))


@dataclass(frozen=True)
class Duty:
    """One truck's day so far. In the rest of a shift, each type of truck in the fleet is one truck with a duty."""

    number: int  # of its route
    began_s: float  # when its whole shift began
    position: Position | None = None  # at the truck's `start_s`; None if it has not left the depot

    def carried(self, successors: Successors, new: Geometry) -> Self:
        return replace(self, position=self.position and self.position.carried(successors, new))


@dataclass(frozen=True, eq=False)
class RestOfShift:
    """What a re-planned job carries on from."""

    done: Steps  # the serving steps so far; their passes are not made again
    began_s: float  # when the day's first truck set out
    whole_job: str = field(default="", compare=False)  # the name of the job whose shift this is
