"""The one-off compilation of the proof's kernels, which Stop need not wait for and the time limit does not count."""

import math
import threading
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path

import numpy as np

from curbtime.engine.compiled import cache_folder
from curbtime.engine.control import Control, Progress
from curbtime.engine.exact.cuts import capacity_cuts, odd_edge_cuts, rank_one_cuts
from curbtime.engine.exact.fixing import Fixing
from curbtime.engine.exact.flow_bound import compile_flow
from curbtime.engine.exact.layers import Layers
from curbtime.engine.exact.model import build_model
from curbtime.engine.exact.neighbours import allowed
from curbtime.engine.exact.pricing import EXACT, Pricer
from curbtime.engine.exact.proof_bounds import ProofBounds, StoppedError
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.rows import RowTable, fleet_row
from curbtime.engine.exact.settings import ProofSettings
from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.travel.arrival import constant

POLL_S = 0.1


def warm_up(control: Control | None = None, *, proof: bool = True) -> None:
    """Compile the flow's kernels and the `proof`'s, unless that is done. Raises StoppedError on Stop."""
    marker = cache_folder(Path(__file__)) / ("proof" if proof else "flow")
    if marker.exists():
        return
    control = control or Control()
    began, done = control.clock(), Future[None]()

    def work() -> None:
        try:
            compile_flow()
            if proof:
                _reach_every_kernel()
            done.set_result(None)
        except BaseException as error:
            done.set_exception(error)

    control.report(Progress("compiling", control.elapsed_s, 0.0))
    threading.Thread(target=work, name="compile", daemon=True).start()
    while not wait([done], POLL_S).done:
        if control.cancel.is_set():
            raise StoppedError
    done.result()
    control.started += control.clock() - began
    with suppress(OSError):
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()


def _reach_every_kernel() -> None:
    tail, head, zeros = np.array([0, 1, 2]), np.array([1, 2, 0]), np.zeros(3, np.int64)
    graph, services = Graph(tail, tail, head, zeros, zeros), Services(np.ones(3), np.arange(4), tail, head, zeros)
    control = Control()
    model = build_model(Problem(constant([1.0]), graph, services, (VehicleType(0, 0),)), math.inf, control)
    pricer, table = Pricer(model, ProofSettings(), ProofBounds(control)), RowTable(model, [fleet_row(model)])
    duals, routes, amount = table.duals(np.ones(3), np.zeros(1)), Routes.timed(model, [(0, 1, 2)]), np.ones(1)
    Fixing(pricer, pricer.price(duals, model.latest, EXACT).run, 1.0, 1000).routes(1000)
    table.coefficients(routes)
    routes.reduced_costs(duals)
    allowed(model, pricer.neighbours, model.latest, routes)
    odd_edge_cuts(model, routes.flow(amount))
    capacity_cuts(model, routes.flow(amount))
    rank_one_cuts(model, routes, amount, 1, limit_memory=True)
    Layers.over(model, tail, head, np.zeros(0))
