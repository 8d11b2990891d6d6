"""Turn a job into the engine's problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.engine import problem as engine
from curbtime.engine.travel.arrival import ArrivalFunctions, concatenate
from curbtime.model.columns import Texts, offsets
from curbtime.model.job import Job
from curbtime.model.plan import Unserved
from curbtime.model.project import Project
from curbtime.planning.findings.unserved import explain_unserved
from curbtime.planning.formulation.driving import driving_functions, timed
from curbtime.planning.formulation.layout import Layout, lay_out
from curbtime.planning.formulation.passes import Passes, passes_of, serving_kmh
from curbtime.planning.formulation.permits import permitted
from curbtime.planning.formulation.prices import arcs_in_use, prices
from curbtime.planning.formulation.reach import Reach, reach_of
from curbtime.planning.formulation.servable import hours_not_served, servable
from curbtime.planning.formulation.shifts import breaks_of, deadlines, shifts
from curbtime.planning.limits import check_job, check_size


@dataclass(frozen=True, eq=False)
class Model:
    """The engine's problem, and what its numbers stand for."""

    problem: engine.Problem
    layout: Layout
    reach: Reach
    arcs: Ints  # per link of the problem: its arc in the street graph
    passes: Passes  # per service
    mode_arc: Ints  # per mode: the arc that it runs beside
    unserved: tuple[Unserved, ...]
    made: Ints  # per key of a pass: how many were made before this plan
    fingerprint: str

    @cached_property
    def mode_link(self) -> Ints:
        return self.reach.graph.arcs.link[self.mode_arc]

    @cached_property
    def territory(self) -> Texts:
        """Per pass: its kerb's territory, or else the other kerb's."""
        kerb, territory = self.passes.kerb % 2, self.layout.job.services.territory[self.passes.street]
        own, other = (territory[np.arange(len(kerb)), side] for side in (kerb, 1 - kerb))
        return np.where(own == "", other, own)


def prepare(project: Project, job: Job, checkpoint: Callable[[], None] = lambda: None) -> Model:
    """`checkpoint` is called between stages, and may raise to stop."""
    check_job(project.network, job)
    check_size(len(project.network), len(passes_of(project.network, job)))
    layout = lay_out(project, job)
    checkpoint()
    reach = reach_of(layout)
    checkpoint()
    work = servable(layout, reach)
    passes, mode_arc, mode_count = work.passes, work.mode_arc, work.mode_count
    unserved = explain_unserved(layout, work.lost, work.lost_to_hours, work.lost_to_tips, passes.street)
    checkpoint()

    graph, price = reach.graph, prices(layout, reach)
    arcs = np.flatnonzero(arcs_in_use(layout, reach, price))
    used = np.concatenate([graph.arcs.tail[arcs], graph.arcs.head[arcs], reach.origins, reach.destinations])
    site_ends = [graph.terminals[site.node] for site in layout.sites]
    vertices = np.unique(np.append(used, site_ends).astype(np.int64))
    number = np.full(len(graph.junction), -1)
    number[vertices] = np.arange(len(vertices))
    driving, arc_function = driving_functions(layout, reach, arcs)
    serving, mode_function = _serving_functions(layout, passes, graph.arcs.link[mode_arc], mode_count)
    checkpoint()
    deadline = deadlines(layout.job)[passes.street]
    problem = engine.Problem(
        concatenate([driving, serving]),
        engine.Graph(
            np.unique(graph.junction[vertices], return_inverse=True)[1].astype(np.int64),
            number[graph.arcs.tail[arcs]],
            number[graph.arcs.head[arcs]],
            arc_function,
            price[arcs],
        ),
        engine.Services(
            passes.demand.copy(),
            offsets(mode_count),
            number[graph.arcs.tail[mode_arc]],
            number[graph.arcs.head[mode_arc]],
            mode_function + len(driving.first) - 1,
            deadline if np.isfinite(deadline).any() else None,
            layout.network.geometry.middles[passes.street],
        ),
        _fleet(layout, reach, arcs, number, work.able),
        tuple(
            engine.Site(int(number[way_in]), int(number[way_out]), float(site.duration_s))
            for site, (way_out, way_in) in zip(job.sites, site_ends, strict=True)
        ),
        job.objective,
        fewest_trucks=not np.isfinite(job.truck_limit),
        balance=float(job.balance),
    )
    return Model(problem, layout, reach, arcs, passes, mode_arc, unserved, work.made, project.fingerprint(job))


def _serving_functions(layout: Layout, passes: Passes, links: Ints, mode_count: Ints) -> tuple[ArrivalFunctions, Ints]:
    """Neighbouring modes that are timed alike share a function."""
    network, job, streets = layout.network, layout.job, links // 2
    kmh = serving_kmh(network, layout.speeds, job, links, layout.drive_kmh[links])
    stops_s = np.repeat(passes.stops, mode_count) * job.stop_s
    new = np.ones(len(links), bool)
    new[1:] = (streets[1:] != streets[:-1]) | (stops_s[1:] != stops_s[:-1]) | (kmh[1:] != kmh[:-1]).any(axis=1)
    functions = timed(network.length_m[streets[new]], kmh[new], stops_s[new], hours_not_served(layout, links[new]))
    return functions, np.cumsum(new) - 1


def _fleet(layout: Layout, reach: Reach, arcs: Ints, number: Ints, able: Flags) -> tuple[engine.VehicleType, ...]:
    job, fleet = layout.job, []
    masks: dict[bytes, Flags] = {}
    for place, (truck, (start, end)) in enumerate(zip(job.fleet, shifts(job), strict=True)):
        links = reach.graph.usable(permitted(layout.network, truck))[arcs]
        fleet.append(
            engine.VehicleType(
                origin=int(number[reach.origins[place]]),
                destination=int(number[reach.destinations[place]]),
                count=truck.count,
                capacity=float(truck.capacity),
                start=start,
                end=end,
                breaks=tuple(breaks_of(job, place).values()),
                ends_empty=bool(job.sites) and not job.spreads,
                initial_load=float(truck.position.used_capacity) if truck.position else 0.0,
                under_way=truck.position is not None,
                links=None if links.all() else masks.setdefault(links.tobytes(), links),
                services=None if able[place].all() else able[place].copy(),
            )
        )
    return tuple(fleet)
