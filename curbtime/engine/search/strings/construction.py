"""A first plan: one compact territory per truck, each driven as a postman tour."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from curbtime.arrays import Floats, Ints
from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.model import DRIVING_ALLOWANCE, Setting
from curbtime.engine.search.strings.postman import LONGEST_TOUR, tour
from curbtime.engine.search.strings.structures import Worker
from curbtime.engine.search.strings.territories import divide

Sketch = Sequence[Ints | int]  # a route as groups of services, each in any order, and the modes of sites between them
_ROUNDS = 3
_CITY = 5000  # services, from which annealing evens out routes sooner than another round would
_FULLEST = 0.97  # of a shift: territories never come out quite equal


class Builder:
    """Learns from each attempt how much of a truck every service takes, driving included."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        model = setting.model
        trucks, loads = model.trucks, model.loads
        self._work = np.maximum(setting.work, 1e-6 * model.unit)
        self._closes = model.modes["closes"][model.services["first"]]
        self._begins = np.maximum(trucks["start"], setting.opens.min())  # nothing can be done sooner
        self._shift = np.maximum(np.minimum(trucks["end"] - self._begins, trucks["max_duration"]), 1e-9)
        part = int((loads.demand.sum(axis=0) / np.maximum(loads.capacity.max(axis=0), 1e-9)).argmax())
        self._demand, has_sites = loads.demand[:, part], model.last_site > model.first_site
        self._capacity = np.full(len(trucks), np.inf) if has_sites else loads.capacity[trucks["type"], part]
        by_time = self._shift / (self._work.sum() * DRIVING_ALLOWANCE)
        by_load = np.maximum(self._capacity - loads.initial[trucks["type"], part], 1e-9) / max(self._demand.sum(), 1e-9)
        self._share = np.minimum(np.minimum(by_time, by_load), 1e3)  # of all the work, that each truck could do
        amount = self._demand if self._demand.any() and by_load.max() < by_time.max() else self._work
        self._weight = amount / amount.sum()
        of_type = np.arange(len(trucks)) - np.searchsorted(trucks["type"], trucks["type"])
        day = trucks["fixed"] + trucks["time_rate"] * np.minimum(self._shift, self._work.sum() * DRIVING_ALLOWANCE)
        value = self._share / np.maximum(day, 1e-9) if setting.problem.objective.is_money else self._share
        self._preference = np.lexsort((of_type, -(value / value.max()).round(9), -trucks["under_way"]))

    def fit(self, chain: Chain, hurried: Callable[[], bool]) -> None:
        """Load a plan with about as many trucks as the work needs. Haste is no reason to stop at too few."""
        count, is_sum = self._trucks_needed(), self._setting.problem.objective.is_sum
        for _ in range(_ROUNDS if len(self._weight) < _CITY else _ROUNDS - 1):
            self.build(chain, count)
            fullest, built = self._learn(chain), count
            count = self._trucks_needed()
            if (
                (count <= built and hurried())
                or count == built == 1
                or (count >= built and fullest <= 1 / _FULLEST and is_sum)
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
        self.fill_in(
            chain, {truck: self._by_hours(truck, np.flatnonzero(owner == truck)) for truck in np.unique(owner).tolist()}
        )

    def fill_in(
        self, chain: Chain, sketches: Mapping[int, Sketch], is_over: Callable[[], bool] = lambda: False
    ) -> bool:
        """Load the plan that drives each group of services as a postman tour. False if time ran out first."""
        tours = chain.each(lambda worker, job: None if is_over() else self._tour(worker, job), sketches.items())
        made = {truck: modes for truck, modes in zip(sketches, tours, strict=True) if modes is not None}
        if len(made) == len(tours):
            chain.load(made)
        return len(made) == len(tours)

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
        if not self._setting.problem.objective.is_sum:
            return min(len(trucks), services)
        enough = int(np.searchsorted(np.cumsum(self._share[self._preference]), self._weight.sum() - 1e-9)) + 1
        return min(max(enough, int(trucks["under_way"].sum())), len(trucks), services)

    def _by_hours(self, truck: int, services: Ints) -> Sketch:
        """What is due within the route comes first, the soonest first, and what opens late comes last."""
        opens, closes = self._setting.opens[services], self._closes[services]
        finish = opens.max() + 2 * self._work[services].sum()
        step = (finish - self._setting.model.trucks["start"][truck]) / 32
        due = np.where(closes < finish, closes, np.inf)
        group = np.unique(np.round(np.column_stack((opens, due)) / step), axis=0, return_inverse=True)[1].ravel()
        return [services[group == number] for number in range(group.max() + 1)]

    def _tour(self, worker: Worker, job: tuple[int, Sketch]) -> Ints:
        setting, (truck, sketch) = self._setting, job
        model, pieces = setting.model, list[Ints | int]()
        for group in sketch:
            if isinstance(group, int):
                pieces.append(group)
            else:
                parts = divide(setting.position[group], np.ones(len(group)), np.ones(-(-len(group) // LONGEST_TOUR)))
                pieces += [group[part] for part in parts]
        modes = [depot := int(model.trucks["depot_mode"][truck])]
        for piece, following in zip(pieces, [*pieces[1:], depot], strict=True):
            if isinstance(piece, int):
                modes.append(piece)
            else:
                goal = (
                    following if isinstance(following, int) else model.services["first"][following[len(following) // 2]]
                )
                modes += tour(model, setting.junctions, worker.legs, piece, truck, (modes[-1], goal)).tolist()
        return np.array(modes[1:], np.int64)

    def _learn(self, chain: Chain) -> float:
        """Share out each truck's use among its services, by whichever limit it is nearest to. Returns the most."""
        model, outcomes = self._setting.model, chain.state.outcomes
        nodes = chain.state.nodes[: len(self._weight)]
        truck, begins = nodes["truck"], self._begins[nodes["truck"]]
        urgency = np.zeros(len(outcomes))
        np.maximum.at(urgency, truck, (nodes["leave"] - begins) / np.maximum(self._closes - begins, 1e-9))
        busy = np.maximum(
            outcomes["duration"] - np.maximum(self._begins - model.trucks["start"] - outcomes["delay"], 0), 0
        )
        shift = self._shift if np.isfinite(self._shift).all() else np.full(len(outcomes), np.inf)
        if not self._setting.problem.objective.is_sum:
            shift = np.minimum(shift, busy.max() + 1e-9)
        in_time = np.maximum(busy / shift, outcomes["distance"] / model.trucks["max_distance"]) / _FULLEST
        use = np.array([in_time, np.bincount(truck, self._demand, len(outcomes)) / self._capacity, urgency / _FULLEST])
        urgent = self._work * np.where(np.isfinite(self._closes), 1, 0.05)
        amounts: Floats = np.array([self._work, self._demand + 1e-12, urgent])
        amount = amounts[use.argmax(axis=0)[truck], np.arange(len(truck))]
        taken = np.clip(use.max(axis=0), 1e-6, 10) * self._share
        self._weight = amount / np.bincount(truck, amount)[truck] * taken[truck]
        return float(use.max())
