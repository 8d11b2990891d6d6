"""Tiny street networks, drawn in metres. A node is a letter, and a street is named by its nodes."""

from dataclasses import replace
from string import ascii_letters

import numpy as np

from curbtime.model import edits
from curbtime.model.fleet import Place
from curbtime.model.geometry import Geometry
from curbtime.model.network import Network, Restriction
from curbtime.model.plan import StepKind
from curbtime.model.presets import make_job
from curbtime.model.project import Project
from curbtime.model.speeds import Profile
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.solving.solve import solve

HOUR = 3600.0
QUICK = SolveOptions(iterations=40, threads=1)
NO_DELAYS = (0, 0, 0)


def place(x, y):
    """Metres east and north of 0° 0°."""
    return Place(round(y / 110_574.276, 7), round(x / 111_319.491, 7))


class Town:
    """`streets` is such as "ab >bcd": `>` marks a one-way street. Everything is driven at 10 m/s."""

    def __init__(self, nodes, streets):
        self.nodes, self.names = nodes, [street.lstrip(">") for street in streets.split()]
        letters = list(nodes)
        geometry = Geometry(
            np.array([ord(letter) for letter in letters]),
            np.array([(self.at(letter).lon, self.at(letter).lat) for letter in letters]),
            np.cumsum([0, *map(len, self.names)]),
            np.array([letters.index(letter) for letter in "".join(self.names)]),
        )
        allowed = [(True, not street.startswith(">")) for street in streets.split()]
        network = Network.build(geometry, name=self.names, allowed=allowed, osm_way_id=np.arange(len(allowed)) + 1)
        self.project = edits.put_profile(Project.new(network), Profile("steady", (36.0,) * 24))
        self.edit(edits.assign_class, "residential", "steady").edit(edits.assign_class, "service", "steady")

    def at(self, letter):
        return place(*self.nodes[letter])

    def link(self, name):
        return 2 * self.names.index(name) if name in self.names else 2 * self.names.index(name[::-1]) + 1

    def streets(self, names):
        return [self.link(name) // 2 for name in names.split()]

    def edit(self, function, *arguments, **keywords):
        self.project = function(self.project, *arguments, **keywords)
        return self

    def set(self, names, **columns):
        return self.edit(edits.edit_streets, self.streets(names), **columns)

    def with_network(self, **fields):
        self.project = replace(self.project, network=replace(self.project.network, **fields))
        return self

    def restrict(self, links, **fields):
        rule = Restriction(tuple(map(self.link, links.split())), **fields)
        return self.with_network(restrictions=(*self.project.network.restrictions, rule))

    def job(self, serve=None, depot="a", **options):
        """Serving is as fast as driving, unless the options say otherwise."""
        streets = self.streets(serve) if serve else np.arange(len(self.names))
        depot = self.at(depot) if isinstance(depot, str) else depot
        return make_job(self.project.network, serve=streets, depot=depot, **{"service_factor": 1.0, **options})

    def asking(self, job, names, **columns):
        return replace(job, services=job.services.updated(self.streets(names), **columns))

    def solve(self, job, options=QUICK):
        plan = solve(self.project, job, options)
        assert not findings(plan, "fault")
        return plan

    def plan(self, serve=None, depot="a", **options):
        return self.solve(self.job(serve, depot, **options))


def grid(columns, rows, block_m=100):
    """Junctions are lettered row by row, from the south-west corner."""
    name = {(x, y): ascii_letters[y * columns + x] for y in range(rows) for x in range(columns)}
    streets = [name[x, y] + name[to] for x, y in name for to in ((x + 1, y), (x, y + 1)) if to in name]
    return {letter: (x * block_m, y * block_m) for (x, y), letter in name.items()}, " ".join(streets)


def onward(network, link):
    return np.flatnonzero((network.tails == network.heads[link]) & network.drivable.ravel()).tolist()


def random_rules(network, random, count):
    rules = []
    for _ in range(count):
        links = [int(random.choice(np.flatnonzero(network.drivable.ravel())))]
        while len(links) < random.integers(2, 5) and onward(network, links[-1]):
            links.append(int(random.choice(onward(network, links[-1]))))
        only = random.random() < 0.3 and all(rule.links[0] != links[0] for rule in rules if rule.only)
        rules += [Restriction(tuple(links), only)] * (len(links) > 1)
    return tuple(rules)


def path(route):
    """The junctions passed, such as "abcba"."""
    steps = route.steps
    return "".join(map(chr, [steps.from_node[0], *steps.to_node[steps.street >= 0]]))


def served(*routes):
    return [
        chr(route.steps.from_node[row]) + chr(route.steps.to_node[row])
        for route in routes
        for row in np.flatnonzero(route.steps.serving)
    ]


def kinds(route):
    return [StepKind(kind).label for kind in route.steps.kind]


def findings(plan, rule):
    return [finding for finding in getattr(plan, "findings", plan) if finding.rule == rule]
