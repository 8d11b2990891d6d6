"""The ng-sets: which services a path remembers at each service."""

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Flags, Floats
from curbtime.engine.exact.labels import NONE, Neighbours
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.route_kernels import mark_allowed
from curbtime.engine.exact.routes import Routes


def nearest(model: ProofModel, size: int, most: int) -> Neighbours:
    """Each service's `size` nearest, from middle to middle and itself first, with room to grow to `most`."""
    count, serving = model.services, model.quickest.min(axis=0)
    distance = model.by_service(model.quickest + (serving[:, None] - serving) / 2, np.minimum)[:-1, :-1]
    distance = np.minimum(distance, distance.T)
    np.fill_diagonal(distance, -np.inf)
    size = min(size, count)
    members, place = np.full((count + 1, max(size, most)), NONE, np.int64), np.full((count + 1,) * 2, NONE, np.int8)
    members[:count, :size] = np.argsort(distance, axis=1, kind="stable")[:, :size]
    place[np.arange(count)[:, None], members[:count, :size]] = np.arange(size)
    return Neighbours(members, place)


def transitions(model: ProofModel, neighbours: Neighbours, bits: int) -> NDArray[np.int8]:
    """[from, to, state]: the next state, or NONE, of a memory that holds only each service's `bits` nearest others."""
    service = model.steps.service
    members = np.pad(neighbours.members, ((0, 0), (0, bits)), constant_values=NONE)[service, : bits + 1]
    held = ((2 * np.arange(1 << bits)[:, None] + 1) >> np.arange(bits + 1)) & 1  # [state, member]
    after = np.zeros((len(service), len(service), 1 << bits), np.int8)
    for place in reversed(range(bits + 1)):
        same = (members[:, None, :] == members[None, :, place, None]) & (members[:, None, :] != NONE)
        recalled = same.astype(np.int8) @ held.T.astype(np.int8) > 0
        after[recalled] = after[recalled] | 1 << (place - 1) if place else NONE
    return after


def forbid_cycles(model: ProofModel, neighbours: Neighbours, routes: Routes) -> int:
    """Grow the sets so that these routes' cycles are remembered, where there is room. Returns how many now are."""
    members, place = neighbours
    forbidden = 0
    for nodes in routes[routes.visits(model).max(axis=1) > 1].sequences():
        sequence = model.steps.service[list(nodes)].tolist()
        for end, service in enumerate(sequence):
            if service in sequence[:end]:
                start = end - sequence[:end][::-1].index(service)
                forgetful = sorted({other for other in sequence[start:end] if place[other, service] == NONE})
                if forgetful and (members[forgetful, -1] == NONE).all():
                    size = (members[forgetful] != NONE).sum(axis=1)
                    members[forgetful, size], place[forgetful, service] = service, size
                    forbidden += 1
    return forbidden


def allowed(model: ProofModel, neighbours: Neighbours, latest: Floats, routes: Routes) -> Flags:
    """Which routes are ng-routes over steps that are still in use."""
    flags = np.ones(len(routes), np.bool_)
    mark_allowed(routes.paths, model.steps.service, neighbours, latest > -np.inf, flags)
    return flags
