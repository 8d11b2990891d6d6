"""The search's one set of defaults. Benchmarks change them to measure what each part is worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    survivors: int = 25  # in each population
    generation: int = 40  # newcomers between two selections of survivors
    founders: int = 50
    patience: int = 100  # iterations per service with no gain, before a restart
    feasible_share: float = 0.3  # of offspring, which the penalties aim at
    order_share: float = 0.1  # of offspring that come from order crossover; the rest exchange routes
    mutation_share: float = 0.5
    exchanged_routes: int = 8  # at most
    removed_services: int = 15  # at most, by one mutation
    neighbours: int = 16
    cells: int = 64  # of time, in the table of bounds
    tilt: float = 0.3  # the share by which the screen lets a delay shrink, or a gain grow, on the way home
    screen: bool = True
    bounds: bool = True
    buckets: bool = True
    swap_star: bool = True
    recombine: bool = True
