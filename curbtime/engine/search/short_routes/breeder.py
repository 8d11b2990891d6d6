"""One thread's room for making offspring."""

import numpy as np

from curbtime.engine.rng import make_stream
from curbtime.engine.search.crossover import GIVEN, make_marks
from curbtime.engine.search.population import make_plans
from curbtime.engine.search.short_routes.mutation import make_walk
from curbtime.engine.search.short_routes.offspring import Brood, breed
from curbtime.engine.search.short_routes.routes import ABSENT, make_work
from curbtime.engine.search.short_routes.settings import SearchSettings
from curbtime.engine.search.short_routes.split import make_cuts
from curbtime.engine.search.short_routes.tables import Tables

BROOD = 16  # offspring per call of the kernel: enough to hide Python's share
_REPAIR_FACTOR = 10.0


class Breeder:
    def __init__(self, tables: Tables, settings: SearchSettings, seed: int, thread: int) -> None:
        self._tables = tables
        self.work = make_work(tables, make_stream(seed, thread))
        self.brood = Brood(
            parents=make_plans(len(tables.nearest), tables.trucks, 2 * BROOD),
            children=make_plans(len(tables.nearest), tables.trucks, 2 * BROOD),
            draft=np.zeros(len(tables.nearest) + tables.trucks, np.int32),
            marks=make_marks(len(tables.nearest), tables.trucks),
            cuts=make_cuts(tables),
            order_share=min(settings.order_share * (50 / len(tables.nearest)) ** 2, 0.5),
            mutation_share=float(settings.mutation_share),
            exchanged_routes=settings.exchanged_routes,
            walk=make_walk(tables, settings.removed_services, settings.longest_string, settings.heat),
            walk_steps=settings.walk_steps,
            walk_span=settings.walk_span,
        )
        self.parents, self.children, self.stream = self.brood.parents, self.brood.children, self.work.stream

    @property
    def effort(self) -> int:
        """The work done so far, in a unit that does not depend on the machine."""
        return int(self.work.state["moves"][0] + self.work.state["steps"][0])

    def breed(self, source: int, count: int, penalties: tuple[float, float]) -> int:
        """Make up to `count` children, and return how many."""
        self.work.state["load_penalty"], self.work.state["time_penalty"] = penalties
        return breed(self._tables, self.work, self.brood, source, count, _REPAIR_FACTOR)

    def adopt(self, tour: list[int], penalties: tuple[float, float]) -> None:
        """Make one child by completing and improving a tour."""
        self.brood.draft[:] = ABSENT
        self.brood.draft[: len(tour)] = tour
        self.breed(GIVEN, 1, penalties)
