"""Lower bounds on a route's times that know the hour, at two table reads a service.

A later departure never arrives sooner, so stepping on from a time that is too early gives another that is too early.
"""

import numpy as np

from curbtime.arrays import Floats, Floats32
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.search.short_routes.tables import Legs, Records, Times
from curbtime.engine.travel.arrival import ArrivalFunctions
from curbtime.engine.travel.envelope import compose

WORK_CELLS = 4  # the table of work is this much finer, because a drive ends anywhere in a cell


@inline
def least_legs(legs: Legs, done: Times, left: int, entered: int) -> tuple[float, float, float, float]:
    """The least time from the end of `left` to the end of `entered`, by the mode of the one and then of the other."""
    pair, least = (left * legs.places + entered) * legs.cells, legs.least
    one = 4 * (pair + min(int((done[0] - legs.start) * legs.cells_per_time), legs.cells - 1))
    two = 4 * (pair + min(int((done[1] - legs.start) * legs.cells_per_time), legs.cells - 1))
    # Unsigned indices spare the test for negative ones.
    return least[np.uint64(one)], least[np.uint64(one + 1)], least[np.uint64(two + 2)], least[np.uint64(two + 3)]


@inline
def bound_step(legs: Legs, done: Times, left: int, entered: int) -> Times:
    """Never later than `exact_step`."""
    least = least_legs(legs, done, left, entered)
    return min(done[0] + least[0], done[1] + least[2]), min(done[0] + least[1], done[1] + least[3])


@kernel
def least_per_cell(functions: ArrivalFunctions, window: Floats, curve: Floats, least: Floats) -> None:
    """Lower `least[function, cell]` to the least duration in each equal cell of the identity curve `window`."""
    start, cells = window[0, 0], least.shape[1]
    width = (window[1, 0] - start) / cells
    for function in range(len(least)):
        cell = 0
        for row in range(1, compose(window, functions, function, curve)):
            x0, y0, x, y = curve[row - 1, 0], curve[row - 1, 1], curve[row, 0], curve[row, 1]
            least[function, cell] = min(least[function, cell], y0 - x0)
            while cell < cells - 1 and x > start + (cell + 1) * width:
                edge = start + (cell + 1) * width
                taken = y0 + (y - y0) * (edge - x0) / (x - x0) - edge
                least[function, cell] = min(least[function, cell], taken)
                cell += 1
                # Rounding may put a departure at the edge into this cell, though a jump lies between.
                least[function, cell] = taken
            least[function, cell] = min(least[function, cell], y - x)


@kernel
def fill_legs(modes: Records, drive: Floats, work: Floats, cells_per_time: float, least: Floats32) -> None:
    """Add to each drive the least work that can follow it: `work[mode, c]` covers one cell from fine cell c."""
    places, cells, at = len(modes) // 2, drive.shape[1], 0
    for left in range(places):
        for entered in range(places):
            for pair in range(4):
                mode = 2 * entered + pair % 2
                function = modes[2 * left + pair // 2].row + modes[mode].column
                for cell in range(cells):
                    taken = drive[function, cell]
                    taken += work[mode, min(int((cell + taken * cells_per_time) * WORK_CELLS), work.shape[1] - 1)]
                    least[at + 4 * cell + pair] = taken if np.float32(taken) <= taken else taken * (1 - 1.2e-7)
            at += 4 * cells
