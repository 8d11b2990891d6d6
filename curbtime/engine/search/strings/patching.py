"""Joins the cycles of an assignment into one tour."""

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import allocating


@allocating
def patch(cost: Floats, following: Ints) -> Ints:
    """Merge the smallest cycle into another by the cheapest swap of successors, until one is left.

    Returns that tour from item 0, and changes `following`.
    """
    count = len(following)
    cycle, size = np.full(count, -1), np.zeros(count, np.int64)
    for first in range(count):
        item = first
        while cycle[item] < 0:
            cycle[item], item = first, following[item]
            size[first] += 1
    while True:
        smallest = cycle[0]
        for first in range(count):
            if 0 < size[first] < size[smallest]:
                smallest = first
        if size[smallest] == count:
            break
        best, inside, outside, item = np.inf, 0, 0, smallest
        for _ in range(size[smallest]):
            for other in range(count):
                if cycle[other] != smallest:
                    change = cost[item, following[other]] + cost[other, following[item]]
                    change -= cost[item, following[item]] + cost[other, following[other]]
                    if change < best:
                        best, inside, outside = change, item, other
            item = following[item]
        for _ in range(size[smallest]):
            cycle[item], item = cycle[outside], following[item]
        size[cycle[outside]], size[smallest] = size[cycle[outside]] + size[smallest], 0
        following[inside], following[outside] = following[outside], following[inside]
    tour = np.zeros(count, np.int64)
    for index in range(1, count):
        tour[index] = following[tour[index - 1]]
    return tour
