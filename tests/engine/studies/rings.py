"""A small seeded instance with the paper's speeds."""

import numpy as np

from curbtime.engine.studies.generator import draw_speeds
from curbtime.io.benchmark_file import build_instance
from curbtime.io.benchmark_text import InstanceListing, Link


def ring(seed=0, vertices=9, level="H", end=200.0):
    random = np.random.default_rng(seed)
    edges = [(v, (v + step) % vertices) for step in (1, 3) for v in range(vertices)]
    changes, speeds = draw_speeds(2 * len(edges), level, end, seed)
    links = []
    for number, (u, v) in enumerate(edges):
        length, demand = float(random.integers(3, 12)), float(number < vertices + 3)
        for ends in ((u, v), (v, u)):
            links.append(
                Link(*ends, length, demand, tuple(changes[len(links)].tolist()), tuple(speeds[len(links)].tolist()))
            )
    listing = InstanceListing("ring", True, vertices, vertices + 3, 3, 5.0, 0, tuple(links), 0.0, end, 0.7)
    return build_instance(listing, "ring")
