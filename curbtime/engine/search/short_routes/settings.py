"""The search's one set of defaults. Benchmarks change them to measure what each part is worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchSettings:
    survivors: int = 10  # in each population, at first; each restart adds half
    most_survivors: int = 50
    patience: float = 0.4  # iterations with no gain before a restart, per service and survivor
    feasible_share: float = 0.35  # of offspring, which the penalties aim at
    order_share: float = 0.5  # of offspring from order crossover at 50 services; fewer above, where it costs more
    exchanged_routes: int = 10  # at most, by the other crossover
    mutation_share: float = 0.7
    walk_steps: int = 150  # of one mutation
    walk_span: int = 40  # the services at which its steps start
    removed_services: int = 12  # by one step, about at most
    longest_string: int = 6
    heat: float = 0.1  # a mutation's first temperature, as a share of the plan's time per service
    neighbours: int = 14
    cells: int = 32  # of time, in the table of bounds
    tilt: float = 0.3  # the share by which the screen lets a delay shrink, or a gain grow, on the way home
    screen: bool = True
    bounds: bool = True
    buckets: bool = True
    swap_star: bool = True
    recombine: bool = True
