"""Vidal's mixed instances with turn penalties, whose services are on nodes, edges and arcs."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.travel.arrival import constant
from curbtime.errors import InputError, TooLargeError
from curbtime.io.benchmark_text import LARGEST, MAX_EDGES

_SECTION = re.compile(r"^\s*-+\s*(NODES|EDGES|ARCS|TURNS)\s*-+\s*$", re.IGNORECASE | re.MULTILINE)
_FILLER = re.compile(r"INDEX.*|END|[-=*\x1a]*|(#|//).*", re.IGNORECASE)
_COLUMNS = {"NODES": 3, "EDGES": 5, "ARCS": 5, "TURNS": 4}
_NODES_NAMED = {"NODES": 1, "EDGES": 2, "ARCS": 2, "TURNS": 3}  # in the first columns
_COUNTS = {"NODES": "#nodes", "EDGES": "#edges", "ARCS": "#arcs", "TURNS": "#nb-turns"}


@dataclass(frozen=True, eq=False)
class TurnInstance:
    """Services count through the required nodes, then the edges, then the arcs."""

    name: str
    problem: Problem
    link_ends: Ints  # [link, 2], in the file's numbers; -1 for a turn
    mode_ends: Ints


class _Arc(NamedTuple):
    tail: int
    head: int
    cost: float


def has_turns(text: str) -> bool:
    return bool(_SECTION.search(text.replace("\r", "\n")))


def parse_turn_instance(text: str, source: str, capacity: float | None = None) -> TurnInstance:
    """Read an instance with turn costs.

    Arc k runs from vertex 2k to 2k + 1. Arc 0 stands for the depot, where every turn is free.
    """
    header, rows = _read(text, source)
    depot, capacity = int(header["depot"]), capacity or header["capacity"]
    arcs, work = [_Arc(depot, depot, 0.0)], list[tuple[float, list[int]]]()
    for section in ("EDGES", "ARCS"):
        last = {(row[0], row[1]): row for row in rows[section]}
        for row in rows[section]:
            one, other, demand, required, cost = row
            if not required and last[one, other] is not row:  # turns know a street by its ends, so its last row stands
                continue
            ways = [_Arc(int(one), int(other), cost), _Arc(int(other), int(one), cost)][: 1 + (section == "EDGES")]
            if required:
                work.append((demand, list(range(len(arcs), len(arcs) + len(ways)))))
            arcs += ways
    between, into = defaultdict(list), defaultdict(list)
    for number, arc in enumerate(arcs):
        between[arc.tail, arc.head].append(number)
        into[arc.head].append(number)
    turns = {
        (before, after): cost
        for one, via, other, cost in rows["TURNS"]
        for before in between[int(one), int(via)]
        for after in between[int(via), int(other)]
    }
    leaving = [number for number, arc in enumerate(arcs) if arc.tail == depot]
    turns |= {(before, after): 0.0 for before in into[depot] for after in leaving}
    source_arc, target_arc = np.array(list(turns), np.int64).T
    ends, numbers = np.array([arc[:2] for arc in arcs], np.int64), np.arange(len(arcs))
    tail, head = np.append(2 * numbers, 2 * source_arc + 1), np.append(2 * numbers + 1, 2 * target_arc)
    junction = np.unique(ends, return_inverse=True)[1].ravel().astype(np.int64)
    graph = Graph(junction, tail, head, np.arange(len(tail)), np.zeros(len(tail), np.int64))

    stops = [(demand, into[int(node)]) for node, demand, required in rows["NODES"] if required]
    if not stops and not work:
        raise InputError(f"{source}: nothing is required. Set IS-REQUIRED to 1 for some node, edge or arc.")
    usable = _on_a_round_trip(graph)
    choices = [[arc for arc in own if usable[arc]] for _, own in stops + work]
    demands = np.array([demand for demand, _ in stops + work], np.float64)
    for number, (own, demand) in enumerate(zip(choices, demands.tolist(), strict=True), 1):
        if not own:
            raise InputError(f"{source}: the listed turns leave no way from the depot to service {number} and back.")
        if demand > capacity:
            raise InputError(
                f"{source}: service {number} has a demand of {demand:g}, and a vehicle holds {capacity:g}."
            )
    first_mode = np.cumsum([0, *map(len, choices)])
    arc_of = np.array([arc for own in choices for arc in own], np.int64)
    is_stop = np.arange(len(arc_of)) < first_mode[len(stops)]
    services = Services(demands, first_mode, 2 * arc_of + is_stop, 2 * arc_of + 1, np.where(is_stop, 0, arc_of))
    fleet = (VehicleType(1, 1, int(header["#vehicles"]) if header.get("#vehicles", 0) > 0 else None, capacity),)
    problem = Problem(constant([arc.cost for arc in arcs] + list(turns.values())), graph, services, fleet)
    link_ends = np.vstack(([[-1, -1]], ends[1:], np.full((len(turns), 2), -1)))
    name = re.search(r"^\s*name\s*:\s*(\S+)", text, re.IGNORECASE | re.MULTILINE)
    mode_ends = np.where(is_stop[:, None], ends[arc_of, 1:], ends[arc_of])
    return TurnInstance(name[1] if name else source, problem, link_ends, mode_ends)


def _on_a_round_trip(graph: Graph) -> list[bool]:
    from scipy.sparse import csgraph, csr_array

    links = csr_array((np.ones(len(graph.tail)), (graph.tail, graph.head)), shape=(graph.vertex_count,) * 2)
    part = csgraph.connected_components(links, connection="strong")[1]
    return list(part[1::2] == part[1])


def _read(text: str, source: str) -> tuple[dict[str, float], dict[str, list[list[float]]]]:
    header, rows, section = dict[str, float](), {name: list[list[float]]() for name in _COLUMNS}, ""

    def number_in(word: str, line: int, least: float = 0.0) -> float:
        if not re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", word, re.ASCII) or not least <= float(word) <= LARGEST:
            raise InputError(f"{source}, line {line}: {word[:30]!r} is not a number from {least:g} to {LARGEST:g}.")
        return float(word)

    for line, content in enumerate(text.splitlines(), 1):
        words = content.split()
        if found := _SECTION.fullmatch(content):
            section = found[1].upper()
        elif not section:
            key, _, value = (part.strip().lower() for part in content.partition(":"))
            if key in ("depot", "capacity", "#vehicles", *_COUNTS.values()):
                header[key] = number_in(value, line, -1.0 if key == "#vehicles" else 0.0)
        elif not _FILLER.fullmatch(content.strip()):
            if len(words) < _COLUMNS[section]:
                raise InputError(f"{source}, line {line}: a row of {section} needs {_COLUMNS[section]} numbers.")
            rows[section].append([number_in(word, line) for word in words[: _COLUMNS[section]]])
            if not all(node.is_integer() for node in rows[section][-1][: _NODES_NAMED[section]]):
                raise InputError(f"{source}, line {line}: a node's number is not whole. Is a column missing?")
            if len(rows[section]) > MAX_EDGES:
                raise TooLargeError(
                    f"{source}: more than {MAX_EDGES:,} rows of {section}. Solve a part of the network."
                )
    if missing := [key for key in ("depot", "capacity") if key not in header]:
        raise InputError(
            f"{source}: no {missing[0].capitalize()} is given. Add a line like '{missing[0].capitalize()}: 1'."
        )
    for name, key in _COUNTS.items():
        if header.get(key, len(rows[name])) != len(rows[name]):
            raise InputError(
                f"{source}: it announces {header[key]:g} {name} and lists {len(rows[name])}. Is it complete?"
            )
    return header, rows
