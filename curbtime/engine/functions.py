"""The table of arrival functions that a problem holds. `travel.arrival` builds and reads it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Floats, Ints


class ArrivalFunctions(NamedTuple):
    """Many non-decreasing, piecewise linear functions, stored end to end.

    Function f runs through the points `first[f]` to `first[f + 1] - 1`, with slope 1 outside them.
    Two points with one departure are a jump, whose lower value holds at the jump itself.
    With a `period`, the points cover 0 to `period` and repeat; a period of 0 means none.
    """

    first: Ints
    depart: Floats
    arrive: Floats
    slope: Floats  # of the piece that starts at each point
    bucket: NDArray[np.uint16]  # [function, bucket]: the last point before the bucket starts
    buckets_per_time: float
    period: float
