"""Turn a job into the engine's problem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine import problem as engine
from curbtime.engine.objective import Objective, Rates
from curbtime.errors import InputError
from curbtime.model.clock import HOUR_S
from curbtime.model.columns import row_numbers
from curbtime.model.finding import Unserved
from curbtime.model.fleet import Costs, Vehicle
from curbtime.model.job import Job
from curbtime.model.plan import Plan, StepKind
from curbtime.model.points import check_points
from curbtime.model.project import Project
from curbtime.planning.formulation.driving import driving_functions
from curbtime.planning.formulation.joining import Joined, join
from curbtime.planning.formulation.layout import Layout, lay_out
from curbtime.planning.formulation.loads import LoadPart, LoadVector
from curbtime.planning.formulation.passes import BOTH_KERBS, Passes, kerbs_served, pass_key, passes_of
from curbtime.planning.formulation.prices import arcs_in_use, prices
from curbtime.planning.formulation.reach import Reach, reach_of
from curbtime.planning.formulation.servable import Servable, servable
from curbtime.planning.formulation.serving import Serving, least_seconds, with_serving
from curbtime.planning.formulation.shifts import breaks_of, first_start, open_spans, shifts
from curbtime.planning.formulation.unserved import unserved_of
from curbtime.planning.limits import check_job, check_size


@dataclass(frozen=True, eq=False)
class JobModel:
    """The engine's problem, and what its numbers stand for. A service is a block's kerb, or a stop at a point."""

    problem: engine.Problem
    layout: Layout
    reach: Reach
    arcs: Ints  # per link of the problem: its arc in the street graph
    work: Servable  # piece by piece
    joined: Joined
    passes: Passes  # per service: the pass of its longest piece, with the totals of them all
    least_serving_s: Floats  # per service
    serving: list[Serving]  # per type of truck
    load_parts: tuple[LoadPart, ...]
    site_of: Ints  # per site of the problem: its place in the job, which has one for all its opening hours
    unserved: tuple[Unserved, ...]
    fingerprint: str

    @cached_property
    def member_arc(self) -> Ints:
        return self.work.way_arc[self.joined.member_way]

    @cached_property
    def member_link(self) -> Ints:
        return self.reach.graph.arcs.link[self.member_arc]

    @cached_property
    def member_pass(self) -> Ints:
        """A row of `work.passes`."""
        return self.work.way_pass[self.joined.member_way]

    @cached_property
    def mode_link(self) -> Ints:
        """The link that each mode starts on."""
        return self.member_link[self.joined.first_member[:-1]]

    def streets_of(self, services: ArrayLike) -> tuple[int, ...]:
        """The project's streets that some services serve, or stop on."""
        return tuple(np.unique(self.layout.parent[self.work.passes.street[self._pieces_of(services)]]).tolist())

    def points_of(self, services: ArrayLike) -> tuple[int, ...]:
        points = self.work.passes.point[self._pieces_of(services)]
        return tuple(points[points >= 0].tolist())

    def services_at(self, streets: ArrayLike = (), points: ArrayLike = ()) -> Flags:
        """Per service: it serves one of the project's streets, or one of the job's points."""
        passes = self.work.passes
        on_street = np.isin(self.layout.parent[passes.street], row_numbers(streets)) & (passes.point < 0)
        chosen = self.joined.service_of_pass[on_street | np.isin(passes.point, row_numbers(points))]
        return np.bincount(chosen, minlength=len(self.passes)) > 0

    def can_keep(self, plan: Plan) -> bool:
        """Whether each service is wholly in one of a plan's locked routes, or in none."""
        locked, service = _locked_by(self.layout, self.work.passes, plan), self.joined.service_of_pass
        of_service = np.zeros(len(self.passes), np.int64)
        of_service[service] = locked
        return bool((of_service[service] == locked).all())

    def _pieces_of(self, services: ArrayLike) -> Flags:
        return np.isin(self.joined.service_of_pass, row_numbers(services))


def prepare(
    project: Project, job: Job, checkpoint: Callable[[], None] = lambda: None, keeping: Plan | None = None
) -> JobModel:
    """Turn a job into the engine's problem.

    `checkpoint` is called between stages, and may raise to stop. Blocks end where `keeping`'s locked routes do.
    """
    check_job(project.network, job)
    check_points(job.points)
    if job.objective.is_money and not job.has_costs:
        raise InputError("The least cost depends on what trucks cost. Give their costs, or choose another objective.")
    check_size(len(project.network), len(passes_of(project.network, job)) + len(job.points))
    layout = lay_out(project, job)
    checkpoint()
    reach = reach_of(layout)
    checkpoint()
    work = servable(layout, reach)
    loads, way_link = LoadVector.of(layout.job, work.passes), reach.graph.arcs.link[work.way_arc]
    least_s = least_seconds(layout, work, way_link)
    joined = join(layout, reach, work, loads, least_s, _locked_by(layout, work.passes, keeping))
    checkpoint()

    price = prices(layout, reach)
    arcs = np.flatnonzero(arcs_in_use(layout, reach, price))
    ends = _mode_ends(layout, reach, work, joined)
    graph, number = _graph(layout, reach, arcs, price, ends)
    functions, arc_function = driving_functions(layout, reach, arcs)
    functions, serving = with_serving(functions, layout, work, way_link, joined)
    checkpoint()
    longest = _longest_pieces(work.passes, joined.service_of_pass)
    sites, site_of = _sites(layout, reach, loads, number)
    problem = engine.Problem(
        functions,
        replace(graph, function=arc_function),
        _services(layout, work, joined, longest, loads, number[ends], serving[0].function),
        _fleet(layout, reach, loads, arcs, number, work.able[:, longest], serving),
        sites,
        Objective(job.objective.value),
        fewest_trucks=not (np.isfinite(job.truck_limit) or job.objective.is_money),
        balance=float(job.balance),
        tidiness=float(job.tidiness_for(exact=False)),
    )
    totals = {
        name: _totals(joined, getattr(work.passes, name)) for name in ("demand", "stops", "length_m", "standing_s")
    }
    return JobModel(
        problem,
        layout,
        reach,
        arcs,
        work,
        joined,
        work.passes.taken(longest, **totals),
        _totals(joined, least_s),
        serving,
        loads.parts,
        site_of,
        unserved_of(layout, work),
        project.fingerprint(job),
    )


def _locked_by(layout: Layout, passes: Passes, plan: Plan | None) -> Ints:
    """Per pass, the number of a locked route that makes it, or 0."""
    numbers, keys = np.zeros(len(passes), np.int64), pass_key(layout.parent[passes.street], passes.kerb)
    for route in (route for route in plan.routes if route.number in plan.locked) if plan else ():
        steps = route.steps
        served = np.isin(keys, pass_key(steps.street, kerbs_served(layout.original, steps))[steps.serving])
        stopped = np.isin(passes.point, steps.ref[steps.kind == StepKind.STOP])
        numbers[np.where(passes.point < 0, served, stopped)] = route.number
    return numbers


def _totals(joined: Joined, per_pass: Floats) -> Floats:
    return np.bincount(joined.service_of_pass, per_pass, len(joined.first_mode) - 1).astype(float)


def _longest_pieces(passes: Passes, service_of_pass: Ints) -> Ints:
    order = np.lexsort((-passes.length_m, service_of_pass))
    return order[np.unique(service_of_pass[order], return_index=True)[1]]


def _mode_ends(layout: Layout, reach: Reach, work: Servable, joined: Joined) -> Ints:
    """[entry or exit, mode], as vertices of the street graph. A stop has the one end of its arc where it stands."""
    arcs, point = reach.graph.arcs, work.passes.point[work.way_pass]
    tail, head, stops = arcs.tail[work.way_arc], arcs.head[work.way_arc], point >= 0
    at_head = layout.network.heads[arcs.link[work.way_arc[stops]]] == layout.stands.node[point[stops]]
    tail[stops] = head[stops] = np.where(at_head, head[stops], tail[stops])
    first, way = joined.first_member, joined.member_way
    return np.array([tail[way[first[:-1]]], head[way[first[1:] - 1]]])


def _graph(layout: Layout, reach: Reach, arcs: Ints, price: Ints, ends: Ints) -> tuple[engine.Graph, Ints]:
    """The graph of the chosen arcs, as yet with no functions; and its number for each vertex of the street graph."""
    graph, chosen = reach.graph, reach.graph.arcs.taken(arcs)
    sites = [vertex for site in layout.sites for vertex in graph.terminals[site.node]]
    used = np.concatenate([chosen.tail, chosen.head, ends.ravel(), reach.origins, reach.destinations, sites])
    vertices, number = np.unique(used.astype(np.int64)), np.full(len(graph.junction), -1)
    number[vertices] = np.arange(len(vertices))
    junction = np.unique(graph.junction[vertices], return_inverse=True)[1].astype(np.int64)
    length_m = np.where(chosen.link >= 0, layout.network.length_m[chosen.link // 2], 0.0)
    return engine.Graph(junction, number[chosen.tail], number[chosen.head], arcs, price[arcs], length_m), number


def _services(
    layout: Layout, work: Servable, joined: Joined, longest: Ints, loads: LoadVector, ends: Ints, function: Ints
) -> engine.Services:
    passes, network = work.passes, layout.network
    release_s, deadline_s = work.release_s[longest], work.deadline_s[longest]
    weight, middles = passes.length_m + 1e-6, network.geometry.middles[passes.street]
    middles[passes.point >= 0] = network.geometry.xy[layout.stands.node[passes.point[passes.point >= 0]]]
    names = network.name[passes.street[longest]].astype(str)
    name = np.where(names == "", len(names) + passes.street[longest], np.unique(names, return_inverse=True)[1])
    return engine.Services(
        np.column_stack([_totals(joined, part) for part in loads.demand.T]),
        joined.first_mode,
        ends[0],
        ends[1],
        function,
        deadline_s if np.isfinite(deadline_s).any() else None,
        np.column_stack([_totals(joined, weight * axis) / _totals(joined, weight) for axis in middles.T]),
        release=release_s if np.isfinite(release_s).any() else None,
        length=np.repeat(_totals(joined, passes.length_m), np.diff(joined.first_mode)),
        partner=_partners(work, joined.service_of_pass, longest),
        street=name.astype(np.int64),
    )


def _partners(work: Servable, service_of_pass: Ints, longest: Ints) -> Ints:
    """Per service, that of the other kerb of its longest piece, if each is the other's and the rules let one truck do
    both at about the same time."""
    passes, partner = work.passes, np.full(len(work.passes), -1)
    rows = np.flatnonzero((passes.point < 0) & (passes.kerb != BOTH_KERBS))
    alike = np.column_stack([passes.street, passes.round, passes.lane])
    rows = rows[np.lexsort(alike[rows].T)]
    one, other = rows[:-1], rows[1:]
    pairs = (alike[one] == alike[other]).all(axis=1) & (work.able[:, one] & work.able[:, other]).any(axis=0)
    pairs &= (work.release_s[one] < work.deadline_s[other]) & (work.release_s[other] < work.deadline_s[one])
    partner[one[pairs]], partner[other[pairs]] = service_of_pass[other[pairs]], service_of_pass[one[pairs]]
    partner = partner[longest]
    return np.where(partner[partner] == np.arange(len(partner)), partner, -1)


def _sites(layout: Layout, reach: Reach, loads: LoadVector, number: Ints) -> tuple[tuple[engine.Site, ...], Ints]:
    """One for each span of each site's hours. A site that never opens stays, closed, if no other does its work."""
    job, sites, site_of = layout.job, [], []
    spans = [open_spans(job, site.hours) for site in job.sites]
    handled = np.array([loads.handled_at(site) for site in job.sites], bool)
    for place, (site, found) in enumerate(zip(job.sites, layout.sites, strict=True)):
        way_out, way_in = number[list(reach.graph.terminals[found.node])].tolist()
        is_needed = (handled[place] & ~handled[[bool(own) for own in spans]].any(axis=0)).any()
        for opens, closes in spans[place] or [(-np.inf, first_start(job) - 1)] * bool(is_needed):
            empties, fee = loads.handled_at(site), loads.fees_at(site)
            sites.append(engine.Site(way_in, way_out, float(site.duration_s), opens, closes, empties, fee))
            site_of.append(place)
    return tuple(sites), np.array(site_of, np.int64)


def _fleet(
    layout: Layout, reach: Reach, loads: LoadVector, arcs: Ints, number: Ints, able: Flags, serving: list[Serving]
) -> tuple[engine.VehicleType, ...]:
    job, fleet = layout.job, []
    masks: dict[bytes, Flags] = {}
    for place, (truck, (start, end)) in enumerate(zip(job.fleet, shifts(job), strict=True)):
        links, may_wait = reach.permitted[place][arcs], truck.start_range_s > 0
        fleet.append(
            engine.VehicleType(
                origin=int(number[reach.origins[place]]),
                destination=int(number[reach.destinations[place]]),
                count=truck.count,
                capacity=loads.capacity(truck),
                start=start,
                end=end,
                breaks=tuple(breaks_of(job, place).values()),
                ends_empty=loads.tipped,
                initial_load=loads.initial(truck),
                under_way=truck.position is not None,
                links=None if links.all() else masks.setdefault(links.tobytes(), links),
                services=None if able[place].all() else able[place].copy(),
                latest_start=start + truck.start_range_s if may_wait else -np.inf,
                max_duration=truck.shift_s + truck.overtime_s if may_wait else np.inf,
                max_distance=max(1000 * truck.range_km - (truck.position.driven_m if truck.position else 0.0), 0.0),
                rates=_rates(truck) if job.has_costs else Rates(regular=float(truck.shift_s)),
                serving=None if serving[place] is serving[0] else serving[place].function,
            )
        )
    return tuple(fleet)


def _rates(truck: Vehicle) -> Rates:
    """A truck's costs in the engine's units. The day of a truck that is under way is paid for already."""
    costs = truck.costs or Costs()
    day = 0.0 if truck.position else float(costs.truck)
    return Rates(day, costs.hour / HOUR_S, costs.km / 1000, costs.overtime_hour / HOUR_S, float(truck.shift_s))
