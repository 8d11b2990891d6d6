"""The passes that a job asks for. Each becomes one of the engine's services."""

from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.columns import Table, Texts, column
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Steps
from curbtime.model.services import Sides
from curbtime.model.speeds import ALL_HOURS, Hours, Speeds

BOTH_KERBS = 2


@dataclass(frozen=True, eq=False)
class Passes(Table):
    """In order of street and kerb. Repeated passes of a kerb are alike."""

    street: Ints = column(np.int64, 0)
    kerb: Ints = column(np.int64, BOTH_KERBS)  # 0, 1 or BOTH_KERBS
    directions: Flags = column(bool, True, 2)  # in which it may be made
    demand: Floats = column(float, 0.0)
    stops: Floats = column(float, 0.0)

    @property
    def key(self) -> Ints:
        return pass_key(self.street, self.kerb)


def pass_key(street: Ints, kerb: Ints) -> Ints:
    return 3 * street + kerb


def passes_of(network: Network, job: Job) -> Passes:
    """Every pass, whether or not a truck can make it or has already made it."""
    services = job.services
    sides, two_way = services.sides, network.allowed.all(axis=1)
    each_kerb = (sides == Sides.KERBS) | ((sides == Sides.BOTH) & two_way)
    together = (sides == Sides.ONE) | ((sides == Sides.BOTH) & ~two_way)
    wanted = np.column_stack([each_kerb | (sides == Sides.FORWARD), each_kerb | (sides == Sides.BACKWARD), together])
    street, kerb = np.divmod(np.repeat(np.arange(wanted.size), (wanted * services.passes[:, None]).ravel()), 3)
    directions = network.allowed[street] & ((kerb[:, None] == [0, 1]) | (together | ~two_way)[street, None])

    def shared(per_kerb: Floats) -> Floats:
        amounts = np.nan_to_num(per_kerb[street])
        own = np.where(each_kerb[street], amounts[np.arange(len(street)), kerb % 2], amounts.sum(axis=1))
        return np.asarray(own / services.passes[street])

    by_length = np.isnan(services.demand[street]).all(axis=1)
    demand = np.where(by_length, job.demand_per_km * network.length_m[street] / 1000, shared(services.demand))
    return Passes(street, kerb, directions, demand, shared(services.stops))


def serving_kmh(
    network: Network, speeds: Speeds, job: Job, links: Ints, drive_kmh: Floats, hours: Hours = ALL_HOURS
) -> Floats:
    """[link, hour], from those links' driving speeds. The street's speed wins, then its profile's, then the job's."""
    of_job = np.minimum(drive_kmh * job.service_factor, job.service_speed_kmh or np.inf)
    own, of_profile = job.services.speed_kmh[links // 2, None], speeds.serve_kmh(network, links, hours)
    given = np.where(np.isnan(own), of_profile, own)
    return np.where(np.isnan(given), of_job, np.minimum(given, drive_kmh))


def side_names(network: Network, kerb: Ints, direction: Ints) -> Texts:
    """Which kerb is served, as the driver sees it."""
    names = np.array(["right", "left", "both"], object)
    return names[np.where(kerb == BOTH_KERBS, 2, (kerb != direction) ^ network.left_hand)]


def kerbs_served(network: Network, steps: Steps) -> Ints:
    """The inverse of `side_names`, per step."""
    return np.where(steps.side == "both", BOTH_KERBS, steps.direction ^ ((steps.side == "left") ^ network.left_hand))
