"""A binary min-heap over preallocated arrays. The caller keeps its size."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import inline


class Heap(NamedTuple):
    key: Floats
    item: Ints


def new_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity + 1), np.empty(capacity + 1, np.int64))


@inline
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Returns the new size."""
    at = size
    while at > 0 and heap.key[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        heap.key[at], heap.item[at] = heap.key[parent], heap.item[parent]
        at = parent
    heap.key[at], heap.item[at] = key, item
    return size + 1


@inline
def pop(heap: Heap, size: int) -> tuple[float, int, int]:
    """Returns the least key, its item and the new size."""
    least, first = heap.key[0], heap.item[0]
    size -= 1
    key, at = heap.key[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and heap.key[child + 1] < heap.key[child]
        if heap.key[child] >= key:
            break
        heap.key[at], heap.item[at] = heap.key[child], heap.item[child]
        at = child
    heap.key[at], heap.item[at] = key, heap.item[size]
    return least, first, size
