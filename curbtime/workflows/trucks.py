"""Changing a job's types of truck. What a change leaves out stays as the type has it."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from curbtime.errors import InputError
from curbtime.model.fleet import Costs, Vehicle
from curbtime.model.loads import Compartment

_OWN_TO_A_TYPE = ("name", "count", "duty")


@dataclass(frozen=True)
class TruckChanges:
    fields: Mapping[str, Any] = field(default_factory=dict)  # of Vehicle
    costs: Mapping[str, Any] = field(default_factory=dict)
    fuel: Mapping[str, Any] = field(default_factory=dict)
    compartments: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # each stream's changed fields

    def applied_to(self, truck: Vehicle) -> Vehicle:
        changes: dict[str, Any] = dict(self.fields) | {"fuel": replace(truck.fuel, **self.fuel)}
        if self.costs:
            changes["costs"] = replace(truck.costs or Costs(), **self.costs)
        if self.compartments or "capacity" in changes:
            changes["compartments"] = self._compartments(truck)
        changed = replace(truck, **changes)
        if changed.compartments and "volume_m3" in changes:
            raise InputError(f"{changed.name} has a split body. Give each stream its volume, such as paper=14.")
        return changed

    def _compartments(self, truck: Vehicle) -> tuple[Compartment, ...]:
        """Capacities by stream make a new split body. Volumes alone change the one that is there."""
        old = {part.stream.casefold(): part for part in truck.compartments}
        is_new = "capacity" in self.fields or any("capacity" in own for own in self.compartments.values())
        parts = {} if is_new else dict(old)
        for stream, own in self.compartments.items():
            part = parts[stream.casefold()] = replace(old.get(stream.casefold(), Compartment(stream)), **own)
            if (
                math.isinf(part.capacity)
                and "capacity" not in own
                and self.fields.get("capacity", truck.capacity) < math.inf
            ):
                raise InputError(f"A split body has a capacity for each stream. Give that for {stream} too.")
        return tuple(parts.values())

    def settles(self, name: str) -> bool:
        """Whether it says what this field of a Vehicle is."""
        if name in ("capacity", "compartments"):
            return "capacity" in self.fields or bool(self.compartments)
        return name in self.fields or (name in ("costs", "fuel") and bool(getattr(self, name)))


def new_fleet(old: Sequence[Vehicle], types: Sequence[TruckChanges | Vehicle]) -> tuple[Vehicle, ...]:
    """A type's figures that are left out are those of the old type of its name, or else those that all share."""
    return tuple(own if isinstance(own, Vehicle) else _type(old, n, own) for n, own in enumerate(types, 1))


def _type(fleet: Sequence[Vehicle], number: int, own: TruckChanges) -> Vehicle:
    name = own.fields.get("name", f"Type {number}")
    if same := next((truck for truck in fleet if truck.name == name), None):
        return own.applied_to(same)
    open_fields = [f.name for f in dataclasses.fields(Vehicle) if not (f.name in _OWN_TO_A_TYPE or own.settles(f.name))]
    if unsure := [key for key in open_fields if any(getattr(truck, key) != getattr(fleet[0], key) for truck in fleet)]:
        raise InputError(f"The job's types differ in {', '.join(map(_in_words, unsure))}. Give these for {name!r} too.")
    return own.applied_to(replace(fleet[0], name=name, count=None))


def _in_words(name: str) -> str:
    return re.sub(r"^(hgv|latest)_|_(m|t|s|km|m3|kmh)$", "", name)
