"""A first plan: one compact territory per truck, each driven as a postman tour."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from curbtime.arrays import Floats, Ints
from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.model import Setting
from curbtime.engine.search.strings.postman import LONGEST_TOUR, tour
from curbtime.engine.search.strings.structures import Worker
from curbtime.engine.search.strings.territories import divide

_DRIVING_ALLOWANCE = 1.4  # a first guess at a route's time per unit of serving time
_ROUNDS = 3
_CITY = 5000  # services, from which annealing evens out routes sooner than another round would
_FULLEST = 0.97  # of a shift: territories never come out quite equal


class Builder:
    """Learns from each attempt how much of a truck every service takes, driving included."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        model = setting.model
        trucks, demand = model.trucks, model.services["demand"]
        self._work = np.maximum(setting.work, 1e-6 * setting.unit)
        self._shift = np.maximum(trucks["end"] - trucks["start"], 1e-9)
        self._capacity = trucks["capacity"] if model.last_site == model.first_site else np.full(len(trucks), np.inf)
        by_time = self._shift / (self._work.sum() * _DRIVING_ALLOWANCE)
        by_load = np.maximum(self._capacity - trucks["initial_load"], 1e-9) / max(demand.sum(), 1e-9)
        self._share = np.minimum(np.minimum(by_time, by_load), 1e3)  # of all the work, that each truck could do
        amount = demand if demand.any() and by_load.max() < by_time.max() else self._work
        self._weight = amount / amount.sum()
        of_type = np.arange(len(trucks)) - np.searchsorted(trucks["type"], trucks["type"])
        self._preference = np.lexsort((of_type, -self._share.round(9), -trucks["under_way"]))

    def fit(self, chain: Chain, hurried: Callable[[], bool]) -> None:
        """Load a plan with about as many trucks as the work needs. Haste is no reason to stop at too few."""
        count, longest = self._trucks_needed(), self._setting.problem.objective == "longest"
        for _ in range(_ROUNDS if len(self._weight) < _CITY else _ROUNDS - 1):
            self.build(chain, count)
            fullest, built = self._learn(chain), count
            count = self._trucks_needed()
            if (
                (count <= built and hurried())
                or count == built == 1
                or (count >= built and fullest <= 1 / _FULLEST and not longest)
            ):
                return

    def build(self, chain: Chain, count: int, twist: float = 0.0) -> None:
        setting, trucks = self._setting, self._preference[:count]
        home = setting.depot_position[setting.model.trucks["type"][trucks]]
        territories = divide(setting.position, self._weight, self._share[trucks], home, twist)
        owner = np.empty(len(self._weight), np.int64)
        for truck, territory in zip(trucks, territories, strict=True):
            owner[territory] = truck
        self._hand_over(owner)
        jobs = [(truck, np.flatnonzero(owner == truck)) for truck in np.unique(owner).tolist()]
        chain.load(dict(zip((truck for truck, _ in jobs), chain.each(self._tour, jobs), strict=True)))

    def _hand_over(self, owner: Ints) -> None:
        """Give each service that its truck may not do to the nearest truck that may, adding trucks if need be."""
        model, position = self._setting.model, self._setting.position
        kind = model.trucks["type"]
        barred = np.flatnonzero(~model.allowed[kind[owner], np.arange(len(owner))])
        if not len(barred):
            return
        middle = {truck: position[owner == truck].mean(axis=0) for truck in np.unique(owner).tolist()}
        while not (covered := model.allowed[np.ix_(kind[list(middle)], barred)].any(axis=0)).all():
            service = barred[covered.argmin()]
            middle[int(self._preference[model.allowed[kind[self._preference], service].argmax()])] = position[service]
        trucks = np.array(list(middle))
        away = cdist(list(middle.values()), position[barred])
        owner[barred] = trucks[np.where(model.allowed[np.ix_(kind[trucks], barred)], away, np.inf).argmin(axis=0)]

    def _trucks_needed(self) -> int:
        trucks, services = self._setting.model.trucks, len(self._weight)
        if self._setting.problem.objective == "longest":
            return min(len(trucks), services)
        enough = int(np.searchsorted(np.cumsum(self._share[self._preference]), self._weight.sum() - 1e-9)) + 1
        return min(max(enough, int(trucks["under_way"].sum())), len(trucks), services)

    def _tour(self, worker: Worker, job: tuple[int, Ints]) -> Ints:
        """Services whose deadline could fall inside the route come first, the soonest first."""
        setting, (truck, services) = self._setting, job
        model = setting.model
        deadline = model.services["deadline"][services]
        finish = model.trucks["start"][truck] + 2 * self._work[services].sum()
        deadline = np.where(deadline < finish, deadline, np.inf)
        pieces = [np.empty(0, np.int64)]
        for due in np.unique(deadline):
            group = services[deadline == due]
            parts = divide(setting.position[group], np.ones(len(group)), np.ones(-(-len(group) // LONGEST_TOUR)))
            pieces += [tour(model, setting.junctions, worker.legs, group[part], truck) for part in parts]
        return np.concatenate(pieces)

    def _learn(self, chain: Chain) -> float:
        """Share out each truck's use among its services, by whichever limit it is nearest to. Returns the most."""
        model, outcomes = self._setting.model, chain.state.outcomes
        nodes = chain.state.nodes[: len(self._weight)]
        truck, start = nodes["truck"], model.trucks["start"][nodes["truck"]]
        urgency = np.zeros(len(outcomes))
        np.maximum.at(urgency, truck, (nodes["leave"] - start) / np.maximum(model.services["deadline"] - start, 1e-9))
        shift = self._shift if np.isfinite(self._shift).all() else np.full(len(outcomes), np.inf)
        if self._setting.problem.objective == "longest":
            shift = np.minimum(shift, outcomes["duration"].max() + 1e-9)
        use = np.array([outcomes["duration"] / shift / _FULLEST, outcomes["load"] / self._capacity, urgency / _FULLEST])
        urgent = self._work * np.where(np.isfinite(model.services["deadline"]), 1, 0.05)
        amounts: Floats = np.array([self._work, model.services["demand"] + 1e-12, urgent])
        amount = amounts[use.argmax(axis=0)[truck], np.arange(len(truck))]
        taken = np.clip(use.max(axis=0), 1e-6, 10) * self._share
        self._weight = amount / np.bincount(truck, amount)[truck] * taken[truck]
        return float(use.max())
