"""Integer programmes that SCIP solves whole."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

import numpy as np
import pyscipopt

from curbtime.engine.exact.proof_bounds import ProofBounds

WATCH_S = 0.05


def new_programme() -> Any:
    programme = pyscipopt.Model()
    programme.hideOutput()
    programme.setParams({"misc/catchctrlc": False, "limits/memory": 2500.0})
    return programme


def add_row(programme: Any, terms: Sequence[tuple[Any, float]], lower: float, upper: float, **options: bool) -> Any:
    total = pyscipopt.Expr({pyscipopt.scip.Term(variable): value for variable, value in terms})
    lhs, rhs = (float(side) if np.isfinite(side) else None for side in (lower, upper))
    return programme.addCons(pyscipopt.ExprCons(total, lhs, rhs), **options)


def run(programme: Any, proof: ProofBounds) -> bool:
    """Solve until done or stopped, and say whether the search was complete."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(WATCH_S):
            if proof.must_stop:  # again and again, as an interrupt before the solve begins is lost
                programme.interruptSolve()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        programme.optimizeNogil()
    finally:
        done.set()
        watcher.join()
    return programme.getStatus() in ("optimal", "infeasible")


def watch(programme: Any, on_bound: Callable[[float], None], pause: Callable[[], None]) -> None:
    """Solve on another thread, and pass on its bound. `pause` may raise, and need not wait for a linear programme."""
    bounds, abandoned, done = [-math.inf], threading.Event(), Future[None]()

    def note(model: Any, _: Any) -> None:
        bounds.append(model.getDualbound())
        if abandoned.is_set():
            model.interruptSolve()

    def solve() -> None:
        with suppress(Exception):  # SCIP raises nothing more specific, and its bound so far stands
            programme.optimizeNogil()
        done.set_result(None)

    events = pyscipopt.SCIP_EVENTTYPE
    programme.attachEventHandlerCallback(note, [events.DUALBOUNDIMPROVED, events.NODEFOCUSED])
    threading.Thread(target=solve, name="SCIP", daemon=True).start()
    try:
        while not wait([done], WATCH_S).done:
            on_bound(_finite(programme, bounds[-1]))
            pause()
    except BaseException:
        abandoned.set()
        programme.interruptSolve()
        raise
    on_bound(_finite(programme, programme.getDualbound()))


def _finite(programme: Any, bound: float) -> float:
    """SCIP's word that there is no solution is not taken for a bound."""
    return -math.inf if programme.isInfinity(bound) else bound
