"""Mean speeds per target and hour. Travel times are averaged, since a mean of speeds flatters a jam."""

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.io.speed_tables.targets import Targets


class Averages:
    def __init__(self) -> None:
        # [target, whether the row named a single hour, hour]: a single hour wins over a span that holds it
        self._pace = np.zeros((0, 2, 24))
        self._count = np.zeros((0, 2, 24), np.float32)

    @property
    def repeats(self) -> bool:
        return bool((self._count > 1).any())

    def add(self, targets: Ints, hours: Ints, single: Flags, kmh: Floats) -> None:
        """Count more speeds. A speed of 0 closes the target."""
        self._reserve(int(targets.max(initial=-1)) + 1)
        cells = (2 * targets + single) * 24 + hours
        with np.errstate(divide="ignore"):
            np.add.at(self._pace.reshape(-1), cells, 1 / kmh)
        np.add.at(self._count.reshape(-1), cells, np.float32(1))

    def link_kmh(self, targets: Targets) -> Floats:
        """[link, hour], from the most specific targets that speak of each; NaN where none does."""
        self._reserve(len(targets.levels))
        kmh = np.full((2 * len(targets.network), 24), np.nan)
        sizes = [len(stretch) for stretch in targets.stretches]
        target, level = np.repeat(np.arange(len(sizes)), sizes), np.repeat(targets.levels, sizes)
        link, metres = np.array([pair for stretch in targets.stretches for pair in stretch]).reshape(-1, 2).T
        for chosen in (level == value for value in np.unique(level)):
            links, weight = link[chosen].astype(np.int64), metres[chosen] + 1e-6
            for single, hour in np.argwhere(self._count.any(axis=0)):
                count, pace = self._count[target[chosen], single, hour], self._pace[target[chosen], single, hour]
                known_m = np.bincount(links, weight * (count > 0), len(kmh))
                time = np.bincount(links, weight * pace / np.maximum(count, 1), len(kmh))
                np.divide(known_m, time, out=kmh[:, hour], where=known_m > 0)
        return kmh.round(9)  # a lone speed comes back as it was given

    def _reserve(self, count: int) -> None:
        if count > len(self._pace):
            extra = ((0, max(count - len(self._pace), len(self._pace) // 2)), (0, 0), (0, 0))
            self._pace, self._count = np.pad(self._pace, extra), np.pad(self._count, extra)
