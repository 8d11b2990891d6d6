"""The prices of overload and overtime, steered so that a set share of offspring keeps each limit."""

from curbtime.engine.genetic.tables import Tables

_WINDOW = 50  # offspring between adjustments
_RANGE = 1e4  # how far a penalty may stray from its first value


class Penalty:
    def __init__(self, first: float, floor: float, target: float) -> None:
        self.value = first
        self._floor, self._ceiling, self._target = floor, first * _RANGE, target
        self._seen = self._kept = 0

    def observe(self, kept: int, seen: int) -> None:
        """Count offspring, of which `kept` kept the limit."""
        self._kept, self._seen = self._kept + kept, self._seen + seen
        if self._seen < _WINDOW:
            return
        share, self._kept, self._seen = self._kept / self._seen, 0, 0
        if share < self._target - 0.05:
            self.value = min(self.value * (1.15 if share else 1.5), self._ceiling)
        elif share > self._target + 0.05:
            self.value = max(self.value * 0.88, self._floor)


def first_penalties(tables: Tables, target: float) -> tuple[Penalty, Penalty]:
    """For load and for time. At first, one service too many costs about a trip to the far end of the area."""
    farthest = max(float(tables.gap[tables.gap < tables.timetable.never].max()), 1e6 * tables.epsilon)
    per_load = farthest / (float(tables.demand.max()) or 1.0)
    return Penalty(per_load, per_load / _RANGE, target), Penalty(2.0, 0.1, target)
