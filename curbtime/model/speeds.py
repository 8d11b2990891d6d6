"""How fast trucks go on each street in each hour of the day."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import resources
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from curbtime.arrays import Floats, Ints
from curbtime.errors import InputError
from curbtime.model.columns import Table, column, row_numbers
from curbtime.model.network import ROAD_CLASSES, Network

SLOWEST_KMH, FASTEST_KMH = 0.1, 160.0
Hours = slice | list[int]
ALL_HOURS = slice(None)


def check_speeds(kmh: ArrayLike, what: str) -> None:
    """Refuse zero, negative, missing and absurd speeds."""
    values = np.asarray(kmh, np.float64)
    wrong = values[~((values >= SLOWEST_KMH) & (values <= FASTEST_KMH))]
    if wrong.size:
        raise InputError(f"{what} has a speed of {wrong[0]:g} km/h. Use {SLOWEST_KMH:g} to {FASTEST_KMH:g} km/h.")


@dataclass(frozen=True)
class Profile:
    """Speeds for the hours 0 to 23. Without `serve_kmh`, the job says how fast a truck serves."""

    name: str
    drive_kmh: tuple[float, ...]
    serve_kmh: tuple[float, ...] | None = None
    assumed: bool = False  # Curbtime's guess, which no one has measured

    def __post_init__(self) -> None:
        for speeds in (self.drive_kmh, self.serve_kmh or self.drive_kmh):
            if len(speeds) != 24:
                raise InputError(f"The profile {self.name!r} has {len(speeds)} speeds. Give one for each of 24 hours.")
            check_speeds(speeds, f"The profile {self.name!r}")


@dataclass(frozen=True, eq=False)
class Speeds(Table):
    """The speeds of a network.

    One row per street. A table's speed wins over the street's own profile, and that over its class's.

    Only a class's profile is held to the speed limit: what is given for a street is used as given.
    """

    profile: Ints = column(np.int64, -1, 2)  # [street, direction]: a place in `profiles`, or -1
    table_row: Ints = column(np.int64, -1, 2)  # [street, direction]: a row of `table_kmh`, or -1
    profiles: tuple[Profile, ...] = ()
    by_class: Mapping[str, int] = field(default_factory=dict)  # each of ROAD_CLASSES: a place in `profiles`
    table_kmh: Floats = field(default_factory=lambda: np.empty((0, 24)))  # NaN for an hour that was left out

    @classmethod
    def preset(cls, network: Network, name: str = "weekday") -> Self:
        """Assumed profiles by road class."""
        if name not in speed_presets():
            raise InputError(f"There is no speed preset {name!r}. Choose from {', '.join(speed_presets())}.")
        profiles = []
        for road_class in ROAD_CLASSES:
            facts = _presets()["classes"][road_class]
            kmh = facts["free_kmh"] * (1 - facts["slowing"] * np.array(_presets()["traffic"][name]))
            title = f"{road_class.replace('_', ' ').capitalize()}, {name} (assumed)"
            profiles.append(Profile(title, tuple(kmh.round(1).tolist()), assumed=True))
        by_class = {road_class: place for place, road_class in enumerate(ROAD_CLASSES)}
        return cls.filled(len(network), profiles=tuple(profiles), by_class=by_class)

    def place_of(self, name: str) -> int:
        names = [profile.name for profile in self.profiles]
        if name not in names:
            raise InputError(f"There is no speed profile {name!r}. Choose from {', '.join(names)}.")
        return names.index(name)

    def profile_in_force(self, network: Network) -> Ints:
        """[street, direction]: the street's own profile, or else its class's."""
        of_class = np.array([self.by_class[name] for name in ROAD_CLASSES], np.int64)[network.class_rank]
        return np.where(self.profile >= 0, self.profile, of_class[:, None])

    def drive_kmh(self, network: Network, hours: Hours = ALL_HOURS) -> Floats:
        """[street, direction, hour]."""
        kmh = np.array([profile.drive_kmh for profile in self.profiles], float)[:, hours][
            self.profile_in_force(network)
        ]
        np.fmin(kmh, np.where(self.profile < 0, network.speed_limit_kmh, np.nan)[..., None], out=kmh)
        timed, limits = network.timed_limits
        kmh[timed] = np.minimum(kmh[timed], np.where(self.profile[timed, :, None] < 0, limits[..., hours], np.inf))
        listed = self.table_row >= 0
        given = self.table_kmh[:, hours][self.table_row[listed]]
        kmh[listed] = np.where(np.isnan(given), kmh[listed], given)
        return np.asarray(kmh)

    def serve_kmh(self, network: Network, links: Ints, hours: Hours = ALL_HOURS) -> Floats:
        """[link, hour]: the profiles' own serving speeds; NaN where they leave it to the job."""
        library = np.array([profile.serve_kmh or (np.nan,) * 24 for profile in self.profiles], float)
        return np.asarray(library[:, hours][self.profile_in_force(network).ravel()[links]])

    def with_table(self, links: ArrayLike, kmh: ArrayLike) -> Self:
        """Lay a row of 24 speeds over each of some distinct links; NaN keeps what that hour had."""
        chosen = row_numbers(links)
        given = np.broadcast_to(np.asarray(kmh, np.float64), (len(chosen), 24))
        check_speeds(given[~np.isnan(given)], "The speed table")
        rows = self.table_row.ravel().copy()
        old = np.vstack([self.table_kmh, np.full(24, np.nan)])[rows[chosen]]
        table = np.vstack([self.table_kmh, np.where(np.isnan(given), old, given)])
        rows[chosen] = len(self.table_kmh) + np.arange(len(chosen))
        used, rows[rows >= 0] = np.unique(rows[rows >= 0], return_inverse=True)
        return replace(self, table_row=rows.reshape(-1, 2), table_kmh=table[used])

    def scaled(self, network: Network, factors: Floats) -> Self:
        """With each street's speeds multiplied by its factor, all day."""
        streets = np.flatnonzero(factors != 1)
        if not len(streets):
            return self
        kmh = np.clip(self.drive_kmh(network)[streets] * factors[streets, None, None], SLOWEST_KMH, FASTEST_KMH)
        return self.with_table((2 * streets[:, None] + [0, 1]).ravel(), kmh.reshape(-1, 24))

    def without_table(self) -> Self:
        return replace(self, table_row=np.full_like(self.table_row, -1), table_kmh=np.empty((0, 24)))


def speed_presets() -> tuple[str, ...]:
    return tuple(_presets()["traffic"])


@cache
def _presets() -> dict[str, Any]:
    return tomllib.loads((resources.files("curbtime") / "resources/presets/speeds.toml").read_text("utf-8"))
