"""Kernels over whole routes: their coefficients, reduced costs, flows and cycles."""

from numba.cpython.unsafe.numbers import trailing_zeros

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.compiled import kernel
from curbtime.engine.exact.labels import BITS, Duals, Neighbours, carried, remembers, visit
from curbtime.engine.exact.steps import Bytes, Paths


@kernel
def count_steps(paths: Paths, tails: Bytes, heads: Bytes, mirrored: Bytes, counts: Paths) -> None:
    """Add to [route, row] the steps from the row's tails to its heads, and if `mirrored` those between the others.

    `tails` and `heads` are [node, row].
    """
    depot = len(tails) - 1
    for route in range(len(paths)):
        tail = depot
        for head in paths[route]:
            for row in range(len(mirrored)):
                a, b = tails[tail, row], heads[head, row]
                counts[route, row] += (a & b) | (mirrored[row] & (a ^ 1) & (b ^ 1))
            tail = head
            if head == depot:
                break


@kernel
def count_pairs(paths: Paths, cuts: Duals, counts: Paths) -> None:
    """Add to [route, cut] the second visits that each rank-1 cut remembers."""
    depot = len(cuts.member) - 1
    for route in range(len(paths)):
        for word in range(cuts.member.shape[1]):
            state = 0
            for node in paths[route]:
                if node == depot:
                    break
                state &= cuts.remembered[node, word]
                bits, state = state & cuts.member[node, word], state ^ cuts.member[node, word]
                while bits:
                    counts[route, word * BITS + trailing_zeros(bits)] += 1
                    bits &= bits - 1


@kernel
def charge_steps(tails: Bytes, heads: Bytes, mirrored: Bytes, dual: Floats, arc: Floats) -> None:
    """Take each row's dual off the steps that it counts. Here `tails` and `heads` are [row, node]."""
    for row in range(len(dual)):
        if dual[row] != 0:
            for tail in range(len(arc)):
                side = tails[row, tail]
                if side or mirrored[row]:
                    for head in range(len(arc)):
                        arc[tail, head] -= dual[row] if heads[row, head] == side else 0.0


@kernel
def add_duals(paths: Paths, duals: Duals, state: Ints, cost: Floats) -> None:
    """Turn costs into reduced costs. `state` is room for one row of cut states."""
    depot = len(duals.arc) - 1
    for route in range(len(paths)):
        tail = depot
        for head in paths[route]:  # the depot remembers nothing, so each route starts afresh
            cost[route] += duals.arc[tail, head] + visit(duals, state, 0, 0, head)
            tail = head
            if head == depot:
                break


@kernel
def mark_allowed(paths: Paths, service: Ints, neighbours: Neighbours, usable: Flags, allowed: Flags) -> None:
    """Clear `allowed` for routes that take a step that is not `usable`, or return to a service that they remember."""
    depot = len(service) - 1
    for route in range(len(paths)):
        tail, memory = depot, 0
        for head in paths[route]:
            if not usable[tail, head] or remembers(neighbours, memory, service[tail], service[head]):
                allowed[route] = False
            if head == depot:
                break
            memory, tail = carried(neighbours, memory, service[tail], service[head]) | 1, head
