"""A job's streams, weights and volumes as the engine's vector of loads."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.model.columns import Texts
from curbtime.model.fleet import Site, Vehicle
from curbtime.model.job import Job
from curbtime.model.loads import stream_shares
from curbtime.planning.formulation.passes import Passes


class LoadPart(NamedTuple):
    stream: int  # a place in the job's `carried`
    is_volume: bool


def room_taken(job: Job, demand: Floats, mix: Texts, density: Floats, given_m3: Floats) -> Floats:
    """[row, stream, amount or volume]. A row's own volume wins, then its density, then the stream's, then the job's."""
    shares = stream_shares(job.streams, mix) if job.streams else np.ones((len(demand), 1))
    amount = demand[:, None] * shares
    in_body = np.array([stream.kind == "unload" or job.spreads for stream in job.carried])
    usual = np.array([stream.density for stream in job.carried])
    usual = np.where((usual == 0) & in_body, job.density, usual)
    densities = np.where((density[:, None] > 0) & in_body, density[:, None], usual)
    volume = np.divide(amount, densities, out=np.zeros_like(amount), where=densities > 0)
    parts = shares * in_body / np.maximum((shares * in_body).sum(axis=1, keepdims=True), 1e-12)
    return np.stack([amount, np.where((given_m3[:, None] > 0) & in_body, given_m3[:, None] * parts, volume)], axis=2)


@dataclass(frozen=True, eq=False)
class LoadVector:
    """The parts of a job's load.

    Each stream's amount is a part of the load. So is its volume, if that can fill a truck.
    """

    job: Job
    parts: tuple[LoadPart, ...]
    demand: Floats  # [pass, part]

    @classmethod
    def of(cls, job: Job, passes: Passes) -> Self:
        is_point, points = passes.point >= 0, passes.point[passes.point >= 0]
        mix, given_m3 = job.services.mix[passes.street], np.zeros(len(passes))
        mix[is_point], given_m3[is_point] = job.points.mix[points], job.points.volume_m3[points]
        room = room_taken(job, passes.demand, mix, job.services.density[passes.street] * ~is_point, given_m3)
        bodies = [job.compartments_of(truck) for truck in job.fleet]
        parts = [LoadPart(stream, False) for stream in range(len(job.carried))]
        parts += [
            LoadPart(stream, True)
            for stream in range(len(job.carried))
            if room[:, stream, 1].any() and any((own := body[stream]) and own.volume_m3 < math.inf for body in bodies)
        ]
        return cls(job, tuple(parts), np.column_stack([room[:, part.stream, int(part.is_volume)] for part in parts]))

    def capacity(self, truck: Vehicle) -> tuple[float, ...]:
        """A truck's room for each part.

        Unlimited for a stream that it has no room for, since `carriers` gives it none.
        """
        rooms = ((self.job.compartments_of(truck)[stream], is_volume) for stream, is_volume in self.parts)
        return tuple(
            float((own.volume_m3 if is_volume else own.capacity) if own else np.inf) for own, is_volume in rooms
        )

    def initial(self, truck: Vehicle) -> tuple[float, ...]:
        streams = len(self.job.carried)
        used = truck.position.used_of(streams) if truck.position else np.zeros((streams, 2))
        return tuple(float(used[stream, int(is_volume)]) for stream, is_volume in self.parts)

    def handled_at(self, site: Site) -> tuple[bool, ...]:
        return tuple(site.handles(self.job.carried[part.stream]) for part in self.parts)

    def fees_at(self, site: Site) -> tuple[float, ...]:
        return tuple(0.0 if part.is_volume else float(site.fee) for part in self.parts)

    @property
    def tipped(self) -> tuple[bool, ...]:
        """Per part: some tip takes it, so no truck brings it home."""
        tips = [self.handled_at(site) for site in self.job.sites if site.kind == "unload"]
        return tuple(any(tip[place] for tip in tips) for place in range(len(self.parts)))

    @property
    def carriers(self) -> Flags:
        """[type of truck, pass]: it has room for each stream that the pass needs."""
        bodies = [self.job.compartments_of(truck) for truck in self.job.fleet]
        lacking = np.array([[body[part.stream] is None for part in self.parts] for body in bodies])
        return np.asarray(~(lacking[:, None] & (self.demand > 0)).any(axis=2))

    def truckloads(self, able: Flags) -> Floats:
        """Per pass, its share of the roomiest of the trucks that are `able`, which is [type of truck, pass]."""
        shares = [(self.demand / self.capacity(truck)).max(axis=1) for truck in self.job.fleet]
        return np.asarray(np.where(able.any(axis=0), np.where(able, shares, np.inf).min(axis=0), 0.0))
