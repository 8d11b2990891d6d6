"""The text of the two benchmark formats: classic CARP, and the time-dependent one of Vidal et al."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from curbtime.errors import InputError, TooLargeError

MAX_EDGES = 500_000
MAX_PERIODS = 10_000
LARGEST, SLOWEST = 1e12, 1e-9

_HEADER = re.compile(r"([A-Za-z_][\w ]*):(.*)")
_FILLER = re.compile(r"[-=*\x1a]*|END|(#|//).*", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_CLASSIC_EDGE = re.compile(r"\( ?([^ ,]+) ?, ?([^ )]+) ?\) ?coste? (\S+)(?: demanda? (\S+))?", re.IGNORECASE)
_TIMED_LINK = re.compile(r"(\S+) (\S+) (\S+) (\S+) ([^ \[]+) ?\[([^\[\]]*)\] ?\[([^\[\]]*)\]")
_SPELLINGS = {
    "NAME": ("NOMBRE",),
    "VERTICES": ("NODES",),
    "EDG_REQ": ("ARISTAS_REQ", "EDGES_REQ"),
    "EDG_NONREQ": ("ARISTAS_NOREQ", "EDGES_NOREQ"),
    "VEHICLES": ("VEHICULOS",),
    "CAPACITY": ("CAPACIDAD",),
    "DEPOT": ("DEPOSITO",),
    "STARTTIME": (),
    "ENDTIME": (),
    "SERVICE_SPEED_FACTOR": (),
}
_KEYS = {spelling: key for key, others in _SPELLINGS.items() for spelling in (key, *others)}


class Link(NamedTuple):
    """One direction of an edge. `speeds[k + 1]` begins at `changes[k]`."""

    tail: int
    head: int
    length: float
    demand: float
    changes: tuple[float, ...] = ()
    speeds: tuple[float, ...] = (1.0,)
    line: int = 0


@dataclass(frozen=True)
class InstanceListing:
    """What a file says, in its own vertex numbers. Edge e is links 2e and 2e + 1; required edges come first."""

    name: str
    time_dependent: bool
    vertices: int
    required: int
    vehicles: int | None  # a classic file's is a hint, not a limit
    capacity: float
    depot: int
    links: tuple[Link, ...]
    start: float = 0.0
    end: float = math.inf
    service_factor: float = 1.0


def parse_listing(text: str, source: str) -> InstanceListing:
    """Read a classic or a time-dependent instance. `source` names the file in messages."""
    return _Parser(source).parse(text)


class _Parser:
    def __init__(self, source: str) -> None:
        self.source = source
        self.line = 0
        self.header: dict[str, tuple[str, int]] = {}
        self.links: list[Link] = []
        self.with_demand: list[bool] = []  # per classic edge
        self.time_dependent = False

    def parse(self, text: str) -> InstanceListing:
        for self.line, line in enumerate(text.splitlines(), 1):
            self._read_line(" ".join(line.split()))
            if len(self.links) > 2 * MAX_EDGES:
                raise TooLargeError(f"{self.source}: more than {MAX_EDGES:,} edges. Solve a part of the network.")
        if not self.links:
            raise InputError(f"{self.source}: no edges. Is it a CARP or TDCARP instance, and is it complete?")
        listing = self._listing()
        self._check_edges(listing)
        return listing

    def _read_line(self, line: str) -> None:
        if _FILLER.fullmatch(line):
            return
        if line.upper() == "[NETWORK_DATA]" and not self.links:
            self.time_dependent = True
        elif found := _HEADER.fullmatch(line):
            self._read_header(found[1].strip().upper(), found[2].strip())
        elif self.time_dependent:
            self._read_timed_link(line)
        else:
            self._read_classic_edge(line)

    def _read_header(self, spelling: str, value: str) -> None:
        if key := _KEYS.get(spelling):
            if self.header.get(key, (value,))[0] != value:
                raise self._fault(f"{spelling} was already given on line {self.header[key][1]}. Keep one of them.")
            self.header[key] = (value, self.line)

    def _read_classic_edge(self, line: str) -> None:
        found = _CLASSIC_EDGE.fullmatch(line)
        if not found:
            raise self._fault(
                f"cannot read {line[:60]!r}. Write 'KEY : value' or '( u, v) cost C demand D', "
                "or put [NETWORK_DATA] before time-dependent links."
            )
        tail, head = self._whole(found[1], "vertex"), self._whole(found[2], "vertex")
        cost, demand = self._number(found[3], "cost"), self._number(found[4] or "0", "demand")
        self.links += [Link(tail, head, cost, demand, line=self.line), Link(head, tail, cost, demand, line=self.line)]
        self.with_demand.append(found[4] is not None)

    def _read_timed_link(self, line: str) -> None:
        found = _TIMED_LINK.fullmatch(line)
        if not found:
            raise self._fault(f"cannot read {line[:60]!r}. Write 'u v length demand periods [ changes ] [ speeds ]'.")
        periods = self._whole(found[5], "number of periods")
        if not 1 <= periods <= MAX_PERIODS:
            raise self._fault(f"{periods} periods. Give from 1 to {MAX_PERIODS:,}.")
        changes = tuple(self._number(word, "time of a change") for word in found[6].split())
        speeds = tuple(self._number(word, "speed", SLOWEST) for word in found[7].split())
        if (len(changes), len(speeds)) != (periods - 1, periods):
            raise self._fault(
                f"{len(changes)} changes and {len(speeds)} speeds for {periods} periods. "
                f"Give {periods - 1} and {periods}."
            )
        if any(later <= earlier for earlier, later in pairwise((0.0, *changes))):
            raise self._fault("the times of the changes do not rise from above 0. Put them in order, each once.")
        tail, head = self._whole(found[1], "vertex"), self._whole(found[2], "vertex")
        length, demand = self._number(found[3], "length"), self._number(found[4], "demand")
        self.links.append(Link(tail, head, length, demand, changes, speeds, self.line))

    def _listing(self) -> InstanceListing:
        start, end, factor, vehicles = 0.0, math.inf, 1.0, None
        if self.time_dependent:
            start, end = self._number(*self._given("STARTTIME")), self._number(*self._given("ENDTIME"))
            if end <= start:
                raise self._fault("ENDTIME is not after STARTTIME. Give a later one.")
            factor = self._number(*self._given("SERVICE_SPEED_FACTOR"), SLOWEST)
            vehicles = self._whole(*self._given("VEHICLES"), 1)
        elif re.fullmatch(r"[1-9][0-9]{0,8}", hint := self.header.get("VEHICLES", ("",))[0]):
            vehicles = int(hint)
        return InstanceListing(
            name=self.header.get("NAME", ("",))[0],
            time_dependent=self.time_dependent,
            vertices=self._whole(*self._given("VERTICES"), 1),
            required=self._whole(*self._given("EDG_REQ"), 1),
            vehicles=vehicles,
            capacity=self._number(*self._given("CAPACITY"), SLOWEST),
            depot=self._whole(*self._given("DEPOT")),
            links=tuple(self.links),
            start=start,
            end=end,
            service_factor=factor,
        )

    def _check_edges(self, listing: InstanceListing) -> None:
        for forward, back in zip(self.links[::2], self.links[1::2], strict=False):
            if (back.tail, back.head, back.demand) != (forward.head, forward.tail, forward.demand):
                self.line = back.line
                raise self._fault(
                    f"this is not the reverse of line {forward.line}, with the same demand. "
                    "Give each edge two lines in a row, one for each direction."
                )
        others = self._whole(*self._given("EDG_NONREQ"))
        if len(self.links) != 2 * (listing.required + others):
            raise InputError(
                f"{self.source}: the header announces {listing.required} required and {others} other edges, "
                f"but the file lists {len(self.links) / 2:g}. It may be cut short; otherwise correct the counts."
            )
        for edge, link in enumerate(self.links[::2]):
            self.line = link.line
            if max(link.tail, link.head) > listing.vertices:
                raise self._fault(f"vertex {max(link.tail, link.head)} is past VERTICES. Correct one of the two.")
            if edge >= listing.required and link.demand:
                raise self._fault(f"a demand after the {listing.required} required edges. List those first.")
            if edge < listing.required and not self.time_dependent and not self.with_demand[edge]:
                raise self._fault("a required edge has no demand. Add it, or correct the count of required edges.")

    def _given(self, key: str) -> tuple[str, str]:
        """A header's value and name; later faults point at its line."""
        if key not in self.header:
            spellings = " or ".join((key, *_SPELLINGS[key]))
            raise InputError(f"{self.source}: {spellings} is missing. Add a line '{key} : value'.")
        value, self.line = self.header[key]
        return value, key

    def _number(self, word: str, what: str, least: float = 0.0) -> float:
        if len(word) > 40 or not _NUMBER.fullmatch(word):
            raise self._fault(f"the {what} {word[:40]!r} is not a number. Write it like 1234 or 0.75.")
        if not least <= float(word) <= LARGEST:
            raise self._fault(
                f"the {what} is {word}. Give a value {'above' if least else 'from'} 0, up to {LARGEST:g}."
            )
        return float(word)

    def _whole(self, word: str, what: str, least: int = 0) -> int:
        value = self._number(word, what, least)
        if not value.is_integer():
            raise self._fault(f"the {what} is {word}. Give a whole number.")
        return int(value)

    def _fault(self, problem: str) -> InputError:
        return InputError(f"{self.source}, line {self.line}: {problem}")
