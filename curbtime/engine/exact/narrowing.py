"""Linear programmes over steps. They give a bound, and rule out the steps that no better plan takes."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_LPPARAM

from curbtime.arrays import Floats
from curbtime.engine.exact.layer_cuts import Mix, violated
from curbtime.engine.exact.layers import Constraint, Layers, speed_changes
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.proof_bounds import ProofBounds
from curbtime.engine.exact.settings import ProofSettings
from curbtime.engine.exact.simplex import StuckError, entries, new_lp, optimise, sides

MOST_MODES = 320
MOST_COPIES = 200_000
COPIES_PER_CHANGE = 4  # of each step, roughly


class Narrowed(NamedTuple):
    layers: Layers  # the copies that are left
    cuts: list[Constraint]  # those that bind

    def latest(self) -> Floats:
        """The model's last departures, without what was ruled out."""
        layers, latest = self.layers, np.full_like(self.layers.model.latest, -np.inf)
        np.maximum.at(latest, (layers.tail, layers.head), layers.edges[layers.begins + 1] + 1e-6)
        return np.minimum(latest, layers.model.latest)


def narrow(model: ProofModel, settings: ProofSettings, proof: ProofBounds, rounds: int) -> Narrowed:
    """First at top speeds, and then in layers, with so many `rounds` of cuts each."""
    proof.activity = "ruling out moves that no better plan makes"
    tail, head = np.nonzero(model.latest > -np.inf)
    layers, cuts = _Programme(Layers.over(model, tail, head, np.zeros(0)), proof).solve([], settings, rounds)
    room = MOST_COPIES // max(len(layers.tail), 1) - 1
    changes = speed_changes(model)[: max(room, 0) // COPIES_PER_CHANGE]
    if proof.closed or not len(changes):
        return Narrowed(layers, cuts)
    layers = Layers.over(model, layers.tail, layers.head, changes)
    cuts = [row._replace(coefficients=row.coefficients[layers.step]) for row in cuts if row.timed is None]
    return _Programme(layers, proof).solve(cuts, settings, rounds)


class _Programme:
    """Takes in corners as their reduced costs ask. Before them stand two columns that meet all rows, and the waits.

    The cuts have a column of their own. Otherwise one that no corner meets yet would force every corner to zero,
    and the simplex method fails on so degenerate a basis.
    """

    def __init__(self, layers: Layers, proof: ProofBounds) -> None:
        self._layers, self._proof, self._lp = layers, proof, new_lp()
        self._lp.setIntParam(SCIP_LPPARAM.SCALING, 1)  # shares of a layer are far smaller than the other entries
        self._rows, self._dual = list[Constraint](), np.zeros(0)
        self._taken, self._useful = np.zeros(0, np.int64), np.ones(len(layers.tail), np.bool_)

    def solve(self, known: list[Constraint], settings: ProofSettings, rounds: int) -> Narrowed:
        layers, proof, structure = self._layers, self._proof, self._layers.structure()
        if not len(layers.tail):
            proof.raise_lower(proof.upper)
            return Narrowed(layers, [])
        with suppress(StuckError):  # what is ruled out so far stands, and the tree can go on from there
            self._cut(structure + known, settings, rounds)
        proof.counts["fixed arcs"] += int(np.count_nonzero(~self._useful))
        binding = [self._rows[place] for place in np.flatnonzero(self._dual) if place >= len(structure)]
        return Narrowed(layers.only(self._useful), [layers.restricted(row, self._useful) for row in binding])

    def _cut(self, fresh: list[Constraint], settings: ProofSettings, rounds: int) -> None:
        layers, proof = self._layers, self._proof
        costs = [2 * proof.upper + 1] * 2 + layers.widths.tolist()
        self._lp.addCols([[]] * len(costs), costs)
        for _ in range(rounds):
            self._add_rows(fresh)
            self._price_out()
            primal, shares = self._lp.getPrimal(), np.zeros(len(layers.copy))
            shares[self._taken] = primal[len(costs) :]
            if proof.closed or max(primal[:2]) > 1e-6:
                return
            fresh = violated(layers, Mix(shares, np.array(primal[2 : len(costs)])), settings.cuts)
            proof.counts.update(row.kind for row in fresh)
            if not fresh:
                return

    def _add_rows(self, rows: list[Constraint]) -> None:
        lower, upper = np.array([(row.lower, row.upper) for row in rows]).T
        waits = [[row.wait == layer for layer in range(len(self._layers.widths))] for row in rows]
        artificial = np.maximum(lower, 0)[:, None] * np.c_[upper < np.inf, upper == np.inf]
        added = np.c_[artificial, waits, [self._layers.at_corners(row, self._taken) for row in rows]]
        self._lp.addRows(entries(added), sides(self._lp, lower), sides(self._lp, upper))
        self._rows += rows

    def _price_out(self) -> None:
        layers, use_dual = self._layers, True
        while True:
            optimise(self._lp, use_dual, self._proof.pause)
            reduced, least = self._bound_and_fix()
            asking = (reduced < -1e-6) & (reduced == least[layers.copy]) & self._useful[layers.copy]
            asking[self._taken] = False
            if self._proof.closed or not asking.any():
                return
            wanted = np.flatnonzero(asking)
            wanted = wanted[np.argsort(reduced[wanted], kind="stable")[: 8 * layers.model.services]]
            columns = np.array([layers.at_corners(row, wanted) for row in self._rows]).T
            self._lp.addCols(entries(columns), layers.cost[wanted].tolist())
            self._taken, use_dual = np.r_[self._taken, wanted], False

    def _bound_and_fix(self) -> tuple[Floats, Floats]:
        """Valid for any duals, as no copy is taken twice. Returns the reduced costs, and each copy's least."""
        layers, proof = self._layers, self._proof
        lower, upper = np.array([(row.lower, row.upper) for row in self._rows]).T
        dual = self._dual = np.array(self._lp.getDual())
        dual[((dual > 0) & np.isinf(lower)) | ((dual < 0) & np.isinf(upper))] = 0.0
        reduced, of_waits, paid = layers.cost.copy(), layers.widths.copy(), np.zeros(len(layers.tail))
        for place in np.flatnonzero(dual):
            row = self._rows[place]
            paid += dual[place] * row.coefficients
            if row.timed is not None:
                reduced -= dual[place] * row.timed
            if row.wait is not None:
                of_waits[row.wait] -= dual[place]
        reduced -= paid[layers.copy]
        least = np.minimum.reduceat(reduced, layers.first_corner)
        bound = dual[dual > 0] @ lower[dual > 0] + dual[dual < 0] @ upper[dual < 0]
        bound += least[self._useful].clip(max=0).sum() + layers.model.most_routes * of_waits.clip(max=0).sum()
        proof.raise_lower(float(bound))
        self._useful &= bound + least.clip(min=0) < proof.cutoff
        return reduced, least
