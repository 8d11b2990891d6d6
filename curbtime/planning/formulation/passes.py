"""The passes that a job asks for, piece of street by piece, and which trucks may make them."""

import re
from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.blocks import blocks_of
from curbtime.model.columns import Table, Texts, column, ranges
from curbtime.model.fleet import Vehicle
from curbtime.model.job import Job
from curbtime.model.loads import names_in
from curbtime.model.network import Network
from curbtime.model.plan import Steps
from curbtime.model.services import MOST_REPEATS, Sides
from curbtime.model.speeds import ALL_HOURS, Hours, Speeds
from curbtime.planning.formulation.permits import directions_of
from curbtime.planning.formulation.shifts import day_began, shifts

BOTH_KERBS = 2
TOO_WIDE_TO_CROSS = 3  # lanes
STUB_M = 30.0  # about three truck lengths


@dataclass(frozen=True, eq=False)
class Passes(Table):
    """In order of street, kerb and round. A stop at a point is a pass of no length, and those come last."""

    street: Ints = column(np.int64, 0)
    kerb: Ints = column(np.int64, BOTH_KERBS)  # 0, 1 or BOTH_KERBS
    directions: Flags = column(bool, True, 2)  # in which it may be made
    demand: Floats = column(float, 0.0)
    stops: Floats = column(float, 0.0)
    length_m: Floats = column(float, 0.0)
    standing_s: Floats = column(float, 0.0)  # at its stops
    round: Ints = column(np.int64, 0)  # from 0, on a street that is served again and again
    lane: Ints = column(np.int64, 0)  # from 0: tells apart a kerb's passes of one round, which are alike
    window: Texts = column(object, "")
    trucks: Texts = column(object, "")
    territory: Texts = column(object, "")
    point: Ints = column(np.int64, -1)  # a stop's place in the job's points

    @property
    def key(self) -> Ints:
        return pass_key(self.street, self.kerb)

    def joined(self, other: "Passes") -> "Passes":
        return Passes(**{name: np.concatenate([own, getattr(other, name)]) for name, own in self.columns().items()})


def pass_key(street: Ints, kerb: Ints) -> Ints:
    return 3 * street + kerb


def passes_of(network: Network, job: Job) -> Passes:
    """Every pass of a street, whether or not a truck can make it or has already made it."""
    services, open_ways = job.services, directions_of(network, job)
    two_way = np.asarray(open_ways.all(axis=1))
    each_round = (_kerb_passes(network, job, open_ways) * services.passes[:, None]).ravel()
    counts = each_round * np.repeat(rounds_of(job), 3)
    key = np.repeat(np.arange(len(counts)), counts)
    street, kerb = np.divmod(key, 3)
    storm_round, lane = np.divmod(ranges(0 * counts, counts), each_round[key])
    each_kerb = each_round.reshape(-1, 3)[street, :2].all(axis=1)

    def shared(per_kerb: Floats) -> Floats:
        amounts = np.nan_to_num(per_kerb[street])
        own = np.where(each_kerb, amounts[np.arange(len(street)), kerb % 2], amounts.sum(axis=1))
        return np.asarray(own / each_round[key])

    def own_or_other(per_kerb: Texts, may_borrow: Flags) -> Texts:
        own, other = per_kerb[street, kerb % 2], per_kerb[street, 1 - kerb % 2]
        return np.asarray(np.where((own == "") & may_borrow, other, own))

    length_m, stops = network.length_m[street], shared(services.stops)
    by_length = np.isnan(services.demand[street]).all(axis=1)
    return Passes(
        street=street,
        kerb=kerb,
        directions=open_ways[street] & ((kerb[:, None] == [0, 1]) | ((kerb == BOTH_KERBS) | ~two_way[street])[:, None]),
        demand=np.where(by_length, job.demand_per_km * length_m / 1000, shared(services.demand)),
        stops=stops,
        length_m=length_m,
        standing_s=stops * job.stop_s,
        round=storm_round,
        lane=lane,
        window=own_or_other(services.window, kerb == BOTH_KERBS),
        trucks=own_or_other(services.trucks, kerb == BOTH_KERBS),
        territory=own_or_other(services.territory, kerb >= 0),
        point=np.full(len(street), -1),
    )


def street_demand(network: Network, job: Job) -> Floats:
    """Per street, over all of its passes. It is quicker than listing them."""
    services, (one, other) = job.services, job.services.demand.T
    passes = _kerb_passes(network, job, directions_of(network, job)) @ np.ones(3) * services.passes
    by_length, given = job.demand_per_km * network.length_m / 1000 * passes, np.nan_to_num(one) + np.nan_to_num(other)
    return np.asarray(np.where(np.isnan(one) & np.isnan(other), by_length, given * (passes > 0)) * rounds_of(job))


def _kerb_passes(network: Network, job: Job, open_ways: Flags) -> Ints:
    """[street, kerb 0, kerb 1 or both]: how many passes stand for the street once."""
    services, sides, two_way = job.services, job.services.sides, np.asarray(open_ways.all(axis=1))
    lanes = np.minimum(network.lanes, MOST_REPEATS)
    apart = (services.per_lane & two_way) | all(truck.one_armed for truck in job.fleet)
    for rule in (services.window, services.trucks):
        differ = np.flatnonzero(rule[:, 0] != rule[:, 1])
        apart[differ] |= (sides[differ] == Sides.BOTH) | (rule[differ] != "").all(axis=1)
    general = np.isin(sides, (Sides.ONE, Sides.BOTH))
    each_kerb = (sides == Sides.KERBS) | (general & apart)
    if (both := sides == Sides.BOTH).any():
        each_kerb |= both & _kerb_by_kerb(network, two_way)
    wanted = np.column_stack(
        [each_kerb | (sides == Sides.FORWARD), each_kerb | (sides == Sides.BACKWARD), general & ~each_kerb]
    )
    along = (lanes * open_ways).sum(axis=1, keepdims=True)
    one_way = np.where(each_kerb[:, None], (along + open_ways) // 2, along)  # the near kerb takes the odd lane
    by_lane = np.hstack([np.where(two_way[:, None], lanes, one_way), along])
    return np.asarray(wanted * np.where(services.per_lane[:, None], np.maximum(by_lane, 1), 1))


def _kerb_by_kerb(network: Network, two_way: Flags) -> Flags:
    """Per street: its kerbs take a pass each, as on a two-way or a wide street.

    A stub is served like the rest of its block. No truck should turn round in the two-way mouth of a one-way street,
    nor start on the far kerb a few metres past a corner.
    """
    block, wide = blocks_of(network), network.lanes.sum(axis=1) >= TOO_WIDE_TO_CROSS
    two_way_m, narrow_m, wide_m = (
        np.bincount(block, network.length_m * part)[block] for part in (two_way, ~two_way & ~wide, ~two_way & wide)
    )
    is_mouth, is_neck = (two_way_m <= STUB_M) & (narrow_m > 0), (narrow_m <= STUB_M) & (wide_m > 0)
    return np.asarray(wide | np.where(two_way, ~is_mouth | is_neck, is_neck))


def rounds_of(job: Job) -> Ints:
    """Per street, how often it is served: once for each period that starts in the storm and ends within the shifts."""
    every_s, rounds = job.services.every_s, np.ones(len(job.services), np.int64)
    last_end_s = max(start + truck.shift_s for (start, _), truck in zip(shifts(job), job.fleet, strict=True))
    span_s, again = last_end_s - day_began(job), every_s > 0
    periods = np.minimum(np.ceil((job.storm_s or span_s) / every_s[again] - 1e-9), (span_s + 1e-6) // every_s[again])
    rounds[again] = np.maximum(periods, 1)
    return rounds


def may_serve(job: Job, passes: Passes) -> Flags:
    """[type of truck, pass]: its type is among those named, and a truck with one arm has the kerb on that side."""
    allowed = np.ones((len(job.fleet), len(passes)), bool)
    for text in set(passes.trucks.tolist()) - {""}:
        names = {name.casefold() for name in names_in(text)}
        allowed[:, passes.trucks == text] = [[bool(names & _names_of(truck))] for truck in job.fleet]
    near = (passes.kerb != BOTH_KERBS) & passes.directions[np.arange(len(passes)), passes.kerb % 2]
    return np.asarray(allowed & (near | np.array([[not truck.one_armed] for truck in job.fleet])))


def _names_of(truck: Vehicle) -> set[str]:
    """The names that a truck answers to.

    In the rest of a shift, a truck's name may be its type's and its route's number.
    """
    name = truck.name.strip().casefold()
    return {name, re.sub(r" \d+$", "", name)} if truck.duty else {name}


def serving_kmh(
    network: Network,
    speeds: Speeds,
    job: Job,
    links: Ints,
    drive_kmh: Floats,
    hours: Hours = ALL_HOURS,
    truck: Vehicle | None = None,
) -> Floats:
    """[link, hour], from those links' driving speeds. With no `truck`, that of the quickest type.

    The street's speed wins, then its profile's, then the truck's, then the job's.
    """
    of_job = np.minimum(drive_kmh * job.service_factor, job.service_speed_kmh or np.inf)
    caps = {each.service_speed_kmh for each in ([truck] if truck else job.fleet)}
    usual = np.maximum.reduce([of_job if cap is None else np.minimum(drive_kmh, cap) for cap in caps])
    own, of_profile = job.services.speed_kmh[links // 2, None], speeds.serve_kmh(network, links, hours)
    given = np.where(np.isnan(own), of_profile, own)
    return np.where(np.isnan(given), usual, np.minimum(given, drive_kmh))


def side_names(network: Network, kerb: Ints, direction: Ints) -> Texts:
    """Which kerb is served, as the driver sees it."""
    names = np.array(["right", "left", "both"], object)
    return names[np.where(kerb == BOTH_KERBS, 2, (kerb != direction) ^ network.left_hand)]


def kerbs_served(network: Network, steps: Steps) -> Ints:
    """The inverse of `side_names`, per step."""
    return np.where(steps.side == "both", BOTH_KERBS, steps.direction ^ ((steps.side == "left") ^ network.left_hand))
