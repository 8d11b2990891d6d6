"""Declaring an option: a field of a frozen dataclass that holds its text as it was typed."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Number
from typing import Any

from curbtime.errors import InputError

Text = str | None
Texts = tuple[str, ...]
Switch = bool | None  # one that a project remembers: None leaves it as it is


def option(group: str, form: str, meaning: str, default: object = None) -> Any:
    """A default of () makes an option repeatable, and an empty form makes it a switch."""
    return dataclasses.field(default=default, metadata={"group": group, "form": form, "meaning": meaning})


def is_switch(field: dataclasses.Field[Any]) -> bool:
    return not field.metadata["form"]


def flag(field_name: str) -> str:
    return "--" + field_name.rstrip("_").replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    @property
    def given(self) -> list[str]:
        return [field.name for field in dataclasses.fields(self) if getattr(self, field.name) != field.default]


def switch(name: str, value: object) -> bool:
    """A Python value as a switch. The text "no" must not pass for true."""
    if isinstance(value, Hashable) and value in (True, False):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {described(value)}.")


def described(value: object) -> str:
    """A Python value as a message shows it. A project's own text would run to pages."""
    is_short = value is None or (isinstance(value, str | bytes | Number) and len(repr(value)) < 60)
    return repr(value) if is_short else f"a value of type {type(value).__name__}"
