"""Declaring an option: a field of a frozen dataclass that holds its text as it was typed, or a script's object."""

import dataclasses
import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import time, timedelta
from numbers import Number, Real
from typing import Any, Self

from curbtime.errors import InputError

Text = str | None
Texts = tuple[str, ...]
Switch = bool | None  # one that a project remembers: None leaves it as it is
Given = Any  # a text, or one of the objects that the option declares
Givens = tuple[Any, ...]
LAYER, SHAPE = ("DataFrame", "GeoSeries"), ("BaseGeometry",)  # by name, so that no library need be loaded


def option(group: str, form: str, meaning: str, default: object = None, objects: tuple[str, ...] = ()) -> Any:
    """Declare an option, with its help text.

    A default of () makes an option repeatable, and an empty form makes it a switch.

    `objects` names the classes that a script may give in place of a text, alone or in a tuple with its other parts.
    """
    metadata = {"group": group, "form": form, "meaning": meaning, "objects": objects}
    return dataclasses.field(default=default, metadata=metadata)


def is_switch(field: dataclasses.Field[Any]) -> bool:
    return not field.metadata["form"]


def flag(field_name: str) -> str:
    return "--" + field_name.rstrip("_").replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    @property
    def given(self) -> list[str]:
        values = {field: getattr(self, field.name) for field in dataclasses.fields(self)}
        return [f.name for f, value in values.items() if (len(value) if f.default == () else value is not f.default)]

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        """From Python values: a number or a path stands for its text, a tuple for its parts, a list for repeats."""
        fields, typed = {field.name: field for field in dataclasses.fields(cls)}, dict[str, Any]()
        for name, value in values.items():
            if name not in fields:
                raise InputError(f"There is no option {name!r}. Choose from {', '.join(sorted(fields))}.")
            field = fields[name]
            if value is None:
                typed[name] = field.default
            elif is_switch(field):
                typed[name] = switch(name, value)
            elif field.default == ():
                is_several = isinstance(value, list) or _are_objects(value, field.metadata["objects"])
                typed[name] = tuple(_given(field, each) for each in (value if is_several else [value]))
            else:
                typed[name] = _given(field, value)
        return cls(**typed)


def is_a(value: object, classes: tuple[str, ...]) -> bool:
    return any(kind.__name__ in classes for kind in type(value).__mro__)


def _are_objects(value: object, classes: tuple[str, ...]) -> bool:
    """Whether it is a tuple of these classes.

    A tuple of objects, such as a job's own fleet, repeats an option as a list does.
    """
    return isinstance(value, tuple) and all(is_a(each, classes) for each in value)


def _given(field: dataclasses.Field[Any], value: object) -> Given:
    classes = field.metadata["objects"]
    if is_a(value, classes):
        return value
    if isinstance(value, tuple) and len(value) > 1 and is_a(value[0], classes):
        return value[0], _text(field.name, value[1:])
    if isinstance(value, tuple) and field.metadata["form"].endswith("@X") and value[1:] and is_a(value[-1], classes):
        return value[-1], _text(field.name, value[:-1])
    if isinstance(value, tuple) and len(value) > 1 and "@" in field.metadata["form"] and field.name != "close":
        return "@".join(_text(field.name, part) for part in value)
    return _text(field.name, value)


def _text(name: str, value: Any) -> str:
    """What a planner would type for a Python value."""
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, timedelta):
        return f"{value / timedelta(minutes=1):.10g} min"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}={_text(name, each)}" for key, each in _flattened(value).items())
    if isinstance(value, list | tuple) or (is_a(value, ("ndarray",)) and value.ndim):
        is_span = len(value) == 2 and all(isinstance(each, time) for each in value)
        return ("-" if is_span else ", ").join(_text(name, each) for each in value)
    if is_a(value, ("Place", "Point")):
        return f"{value.lat}, {value.lon}" if is_a(value, ("Place",)) else f"{value.y}, {value.x}"
    if is_a(value, ("CRS", "tzinfo", "bool")) or isinstance(value, time):
        return str(value)
    if isinstance(value, Number):
        return str(value).removesuffix(".0") if isinstance(value, Real) else str(value)
    raise InputError(f"{flag(name)} cannot be {described(value)}.")


def _flattened(values: Mapping[str, Any]) -> dict[str, Any]:
    """`{"cost": {"hour": 90}}` is `cost.hour=90`."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= {f"{key}.{own}": each for own, each in value.items()} if isinstance(value, Mapping) else {key: value}
    return flat


def switch(name: str, value: object) -> bool:
    """A Python value as a switch. The text "no" must not pass for true."""
    if isinstance(value, Hashable) and value in (True, False):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {described(value)}.")


def described(value: object) -> str:
    """A Python value as a message shows it. A project's own text would run to pages."""
    is_short = value is None or (isinstance(value, str | bytes | Number) and len(repr(value)) < 60)
    return repr(value) if is_short else f"a value of type {type(value).__name__}"
