"""Leaving out the priced arcs that no leg needs changes no leg."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from curbtime.model import edits
from curbtime.model.fleet import Site
from curbtime.model.network import Access
from curbtime.planning.formulation.layout import lay_out
from curbtime.planning.formulation.prices import arcs_in_use, lightest_arcs, prices
from curbtime.planning.formulation.reach import reach_of
from tests.planning.towns import Town, grid, random_rules


def pruned(town, job):
    layout = lay_out(town.project, job)
    reach = reach_of(layout)
    price = prices(layout, reach)
    return reach, price, arcs_in_use(layout, reach, price)


@pytest.mark.parametrize("seed", range(60))
def test_every_leg_keeps_its_price_and_its_time(seed):
    random, (nodes, streets) = np.random.default_rng(seed), grid(6, 6, 30)
    names = [name[:: random.choice([1, -1])] for name in streets.split() if random.random() < 0.85]
    town = Town(nodes, " ".join(">" * (random.random() < 0.25) + name for name in names))
    town.with_network(restrictions=random_rules(town.project.network, random, 10))
    town.edit(edits.edit_streets, random.random(len(names)) < 0.4, access=Access.LOCAL)
    work = np.flatnonzero(random.random(len(names)) < 0.3)
    job = town.job(" ".join(np.array(names)[work]), "o", sites=[Site(town.at("v"))], ignore_turns=seed % 3 == 0)
    reach, price, kept = pruned(town, job)
    arcs, weight = reach.graph.arcs, 1e5 * price + random.uniform(1, 100, len(price))
    served = reach.circuit[0] & np.isin(arcs.link // 2, work)
    stops = np.concatenate([arcs.tail[served], arcs.head[served], *reach.graph.terminals.values()])

    def legs(chosen):
        matrix = lightest_arcs(arcs.tail[chosen], arcs.head[chosen], weight[chosen], len(reach.graph.junction))
        return dijkstra(matrix, indices=stops)[:, stops]

    np.testing.assert_allclose(legs(kept), legs(reach.usable[0]), rtol=1e-12)


@pytest.mark.parametrize("ignore_turns", [False, True])
def test_an_alley_across_a_block_is_left_out(ignore_turns):
    nodes, streets = grid(4, 4)
    town = Town({**nodes, "X": (150, 150)}, f"{streets} fX Xk").set("fX Xk", access=Access.LOCAL)
    _, price, kept = pruned(town, town.job(streets, ignore_turns=ignore_turns))
    assert price.any()
    assert not price[kept].any()
