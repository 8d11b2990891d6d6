"""Switches for the parts of the method. None of them changes the answer: tests and benchmarks turn them off."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ProofSettings:
    method: Literal["auto", "routes", "steps"] = "auto"  # a variable for each route, or for each step
    flow: bool = True  # whether the flow bound comes first
    heuristic_dominance: bool = True
    completion_bounds: Literal["by_time", "top_speed", "none"] = "by_time"
    smoothing: float = 0.8
    first_neighbours: int = 4
    most_neighbours: int = 10  # below 32
    cuts: tuple[str, ...] = ("odd-edge", "capacity", "rank-1")
    branching: tuple[str, ...] = ("cluster", "degree", "deadhead", "required")  # "required" is also the fallback
    arc_fixing: bool = True
    most_routes: int = 2_000_000  # to enumerate; 0 turns enumeration off
    routes_for_scip: int = 1000  # an enumerated pool this small goes to SCIP
    most_labels: int = 12_000_000  # about 110 bytes each
