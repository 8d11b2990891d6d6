"""Cuts the services into compact territories by repeated halving."""

import numpy as np

from curbtime.arrays import Floats, Ints


def divide(
    position: Floats, weight: Floats, share: Floats, home: Floats | None = None, twist: float = 0.0
) -> list[Ints]:
    """The services of each territory, whose weights are in proportion to `share`.

    Territories lean towards their `home` positions. `twist` turns every cut, for variety.
    """
    territories: list[Ints] = [np.empty(0, np.int64)] * len(share)
    waiting = [(np.arange(len(position)), np.arange(len(share)))]
    while waiting:
        services, owners = waiting.pop()
        if len(owners) == 1 or len(services) <= 1:
            territories[owners[0]] = services
            continue
        axis = _long_axis(position[services], twist)
        services = services[np.argsort(position[services] @ axis, kind="stable")]
        if home is not None:
            owners = owners[np.argsort(home[owners] @ axis, kind="stable")]
        half, running = len(owners) // 2, np.cumsum(weight[services])
        wanted = running[-1] * share[owners[:half]].sum() / share[owners].sum()
        cut = int(np.searchsorted(running - weight[services] / 2, wanted))
        waiting += [(services[:cut], owners[:half]), (services[cut:], owners[half:])]
    return territories


def _long_axis(points: Floats, twist: float) -> Floats:
    x, y = (points - points.mean(axis=0)).T
    angle = np.arctan2(2 * (x * y).sum(), (x * x - y * y).sum()) / 2 + twist
    return np.array([np.cos(angle), np.sin(angle)])
