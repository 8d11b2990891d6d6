"""Declaring an option: a field of a frozen dataclass that holds its text as it was typed."""

import dataclasses
from dataclasses import dataclass
from typing import Any

Text = str | None
Texts = tuple[str, ...]


def option(group: str, form: str, meaning: str, default: object = None) -> Any:
    """A default of () makes an option repeatable, and one of False makes it a switch."""
    return dataclasses.field(default=default, metadata={"group": group, "form": form, "meaning": meaning})


def flag(field_name: str) -> str:
    return "--" + field_name.rstrip("_").replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    @property
    def given(self) -> list[str]:
        return [field.name for field in dataclasses.fields(self) if getattr(self, field.name) != field.default]
