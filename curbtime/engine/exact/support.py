"""Which of a problem's features each bound keeps. One that a bound does not list is refused, never ignored."""

from typing import NamedTuple

from curbtime.engine.problem import Feature, Problem

# These choose among feasible plans, and change neither which plans are feasible nor their objectives.
STEERING = frozenset({Feature.PRICES, Feature.FEWEST_TRUCKS, Feature.BALANCE, Feature.TIDINESS, Feature.STABILITY})


class Support(NamedTuple):
    counted: frozenset[Feature]
    relaxed: frozenset[Feature]  # left out, which can only lower the bound

    def refused(self, problem: Problem) -> tuple[str, ...]:
        return _words(problem.features - self.counted - self.relaxed - STEERING)

    def left_out(self, problem: Problem) -> tuple[str, ...]:
        return _words(problem.features & self.relaxed)


def _words(features: frozenset[Feature]) -> tuple[str, ...]:
    return tuple(feature.value for feature in Feature if feature in features)
