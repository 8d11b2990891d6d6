"""Labelling, arc fixing and enumeration against a list of every route."""

import itertools
import math

import numpy as np
import pytest

from curbtime.engine.control import Control
from curbtime.engine.exact import fixing as fixing_module
from curbtime.engine.exact.fixing import Fixing
from curbtime.engine.exact.layers import Layers, speed_changes
from curbtime.engine.exact.lead import surviving_share
from curbtime.engine.exact.model import build_model
from curbtime.engine.exact.pricing import EXACT, Pricer, TooManyLabelsError
from curbtime.engine.exact.proof_bounds import ProofBounds
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.rows import RowTable, StepRow, SubsetRow
from curbtime.engine.exact.settings import ProofSettings
from curbtime.engine.travel.arrival import arrival, from_hourly, from_speeds
from tests.engine.exact.variants import hourly_problem, varied_problem


def model_of(seed):
    problem = hourly_problem(seed, 5) if seed % 2 else varied_problem(seed, 5)
    return build_model(problem, 9000.0 + seed if seed % 2 else math.inf, Control())


def every_route(model):
    modes = np.split(np.arange(model.depot), model.problem.services.first_mode[1:-1])
    orders = [order for size in range(1, 6) for order in itertools.permutations(modes, size)]
    routes = Routes.timed(model, [nodes for order in orders for nodes in itertools.product(*order)])
    return routes[np.isfinite(routes.cost)]


def random_duals(model, random, scale):
    """With rank-1 cuts, and with rows that depend on the last service."""
    rows, nodes = [], model.depot + 1
    for _ in range(4):
        members = np.r_[random.permutation(5) < 3, False]
        memory = members | np.r_[random.random(5) < 0.5, False]
        rows.append(SubsetRow(members[model.steps.service], memory[model.steps.service], 1))
        rows.append(StepRow("any", random.random(nodes) < 0.4, random.random(nodes) < 0.4, bool(random.integers(2))))
    table, values = RowTable(model, rows), random.uniform(-0.3, np.tile([0, 0.3], 4)) * scale
    covers = random.uniform(0.5, 1.5, 5) * scale
    return table.duals(covers, values), lambda r: r.cost - r.visits(model) @ covers - table.coefficients(r) @ values


def step_end(steps, tail, head, time):
    time = arrival(steps.legs, int(steps.source[tail] + steps.target[head]), time)
    return time if steps.serving[head] < 0 else arrival(steps.functions, int(steps.serving[head]), time)


def cheapest_by_set(model, routes):
    cheapest = {}
    for visits, cost in zip(map(bytes, routes.visits(model)), routes.cost, strict=True):
        cheapest[visits] = min(cost, cheapest.get(visits, math.inf))
    return cheapest


@pytest.mark.parametrize("neighbours", [2, 5])
def test_pricing_fixing_and_enumeration_miss_no_route(neighbours):
    priced_out = fixed = listed = 0
    for seed in range(30):
        model, random = model_of(seed), np.random.default_rng(seed)
        routes, pricer = (
            every_route(model),
            Pricer(model, ProofSettings(first_neighbours=neighbours), ProofBounds(Control())),
        )
        if not len(routes):
            continue
        duals, slow_reduced = random_duals(model, random, np.median(routes.cost / routes.visits(model).sum(axis=1)))
        reduced = slow_reduced(routes)
        assert routes.reduced_costs(duals) == pytest.approx(reduced)
        priced = pricer.price(duals, model.latest, EXACT)
        assert priced.least <= reduced.min() + 1e-7, seed
        if neighbours == 5:
            assert priced.least == pytest.approx(min(reduced.min(), 0), abs=1e-5), seed
        gap = float(np.quantile(reduced, 0.03)) + 1e-4
        fixing, best = Fixing(pricer, priced.run, gap, 10**6), cheapest_by_set(model, routes)
        pool = cheapest_by_set(model, fixing.routes(10**4))
        for nodes in routes[reduced < gap].sequences():
            time = model.steps.start
            for tail, head in itertools.pairwise((model.depot, *nodes, model.depot)):
                assert time <= fixing.latest[tail, head], seed
                time = step_end(model.steps, tail, head, time)
        # A set is sure to be listed if every cheapest order of it is within the gap.
        sets = list(map(bytes, routes.visits(model)))
        outside = {
            key for key, cost, r in zip(sets, routes.cost, reduced, strict=True) if cost < best[key] + 1e-7 and r >= gap
        }
        for key in best.keys() - outside:
            assert pool[key] == pytest.approx(best[key]), seed
        priced_out, listed = priced_out + (priced.least < -1e-3), listed + len(best.keys() - outside)
        fixed += np.count_nonzero(fixing.latest < model.latest)
    assert min(priced_out, fixed, listed) >= 10


def test_trials_at_smaller_gaps_refuse_a_large_pool_and_leave_a_small_one_whole(monkeypatch):
    model = model_of(1)
    pricer = Pricer(model, ProofSettings(), ProofBounds(Control()))
    duals = RowTable(model, []).duals(np.zeros(5), np.zeros(0))
    fixing = Fixing(pricer, pricer.price(duals, model.latest, EXACT).run, 2 * every_route(model).cost.max(), 10**6)
    pool = fixing.routes(10**4).sequences()
    assert len(fixing.routes(2 * len(pool))) == len(pool) > 20
    monkeypatch.setattr(fixing_module, "FEW_SUFFIXES", 0)
    assert fixing.routes(10**4).sequences() == pool
    with pytest.raises(TooManyLabelsError):
        fixing.routes(2 * len(pool))


def test_the_grid_and_the_layers_bound_every_step():
    for seed in range(8):
        model, random = model_of(seed), np.random.default_rng(seed)
        steps, grid = model.steps, Pricer(model, ProofSettings(), ProofBounds(Control())).grid
        tails, heads = np.nonzero(model.latest[:-1] > -np.inf)
        layers, buckets = Layers.over(model, tails, heads, speed_changes(model)), len(grid.least)
        assert (grid.reach[:-1] >= np.arange(buckets)[:, None, None]).all()
        for step in random.integers(len(tails), size=200):
            tail, head = tails[step], heads[step]
            time = random.uniform(steps.start, model.latest[tail, head] - 1e-6)
            end, bucket = step_end(steps, tail, head, time), int((time - grid.start) / grid.width)
            assert grid.least[bucket, tail, head] <= (end - time) * (1 + 1e-6) + 1e-9
            assert (
                grid.reach[bucket, tail, head] <= (end - grid.start) // grid.width <= grid.reach[bucket + 1, tail, head]
            )
            begins, ends = np.searchsorted(layers.edges, [time, end]) - 1
            copies = np.flatnonzero((layers.step == step) & (layers.begins == begins) & (layers.ends == ends))
            if begins == ends:
                assert layers.spent[layers.copy == copies.item()].sum() <= end - time + 1e-6
            else:
                assert min(ending_by(layers, copy, time) for copy in copies) <= end + 1e-5


def ending_by(layers, copy, time):
    """The earliest end that a copy which crosses layers gives a truck that is ready at `time`."""
    spent = layers.spent[layers.copy == copy]
    departs = layers.edges[layers.begins[copy] + 1] - spent[:, layers.begins[copy]]
    return np.interp(time, departs, departs + spent.sum(axis=1)) if time <= departs[-1] + 1e-6 else np.inf


def test_a_step_that_crosses_an_hour_has_its_exact_time_in_convex_pieces():
    crossings = 0
    for seed in range(6):
        model, random = (
            build_model(hourly_problem(seed, closures=False), np.inf, Control()),
            np.random.default_rng(seed),
        )
        layers = Layers.over(model, *np.nonzero(model.latest[:-1] > -np.inf), speed_changes(model))
        for copy in random.choice(np.flatnonzero(layers.begins < layers.ends), 40):
            spent = random.dirichlet(np.ones(np.sum(layers.copy == copy))) @ layers.spent[layers.copy == copy]
            time = layers.edges[layers.begins[copy] + 1] - spent[layers.begins[copy]]
            end = step_end(model.steps, layers.tail[copy], layers.head[copy], time)
            assert ending_by(layers, copy, time) == pytest.approx(end, abs=1e-4)
            assert time + spent.sum() >= end - 1e-4
            crossings += np.sum(layers.copy == copy) > 2
    assert crossings


def test_a_lead_shrinks_once_for_each_moment_at_which_links_speed_up():
    appendix_b = from_speeds([4, 2, 1], [0, 2, 4, 6], [0, 5, 0, 7, 0, 8], [1, 2] * 3)
    times = np.array([1.0, 5.0, 7.0, 8.0])
    assert surviving_share(appendix_b, np.arange(3), times, 20.0) == pytest.approx([1 / 8, 1 / 4, 1 / 2, 1])
    rush_ends_at_nine = from_hourly([100.0, 300.0], [[5.0] * 9 + [8.0] * 15] * 2)
    hours = 3600 * np.array([7.0, 9.5])
    assert surviving_share(rush_ends_at_nine, np.arange(2), hours, 3600 * 15) == pytest.approx([5 / 8, 1])
