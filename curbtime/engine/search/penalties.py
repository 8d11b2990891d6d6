"""The prices of overload and overtime, steered so that a set share of offspring keeps each limit."""

import math

RANGE = 1e4  # how far a penalty may stray from its first value
_FIRST_RATE = 0.3  # of change per offspring; it falls to the last rate, since a first value is only a guess
_LAST_RATE = 0.01
_HALVING = 10  # offspring


class Penalty:
    def __init__(self, first: float, floor: float, target: float) -> None:
        self.value = first
        self._floor, self._ceiling, self._target = floor, first * RANGE, target
        self._seen = 0

    def observe(self, kept: int, seen: int) -> None:
        """Count offspring, of which `kept` kept the limit."""
        self._seen += seen
        rate = max(_FIRST_RATE / (1 + self._seen / _HALVING), _LAST_RATE)
        self.value = min(max(self.value * math.exp(rate * (self._target * seen - kept)), self._floor), self._ceiling)
