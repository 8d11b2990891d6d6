"""What a planner should know about a job or a plan: a code and its values, worded from `resources/findings/`.

Programs look at `code` and `values`, never at the English. The words are fixed when a finding is made, so a saved
plan reads the same in every release. Each `.toml` file in that folder adds codes; `plan.toml` explains the templates.
"""

import string
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import resources
from typing import Any, Literal, Self

import numpy as np

from curbtime.model.clock import format_clock, format_duration
from curbtime.model.wording import amount, counted

Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")
Value = str | float
NO_STREET = -1
INCOMPLETE = "incomplete"  # the code of the finding that sums up what a plan leaves out


@dataclass(frozen=True)
class Finding:
    """Something that the planner should know. An "error" is a rule that cannot be, or is not, met."""

    severity: Severity
    rule: str  # the family of its code, such as "fleet", "shift", "capacity", "deadline", "unserved" or "depot"
    message: str
    remedy: str = ""
    streets: tuple[int, ...] = ()  # to highlight
    route: int | None = None
    code: str = ""  # empty in plans saved in format 1
    values: Mapping[str, Value] = field(default_factory=dict, hash=False)

    @classmethod
    def of(cls, code: str, /, *, streets: Iterable[int] = (), route: int | None = None, **values: Value) -> Self:
        """The finding with this code, such as `Finding.of("u-turns", count=3)`."""
        entry, values = catalogue("finding")[code], _plain(values)
        message, remedy = (_fill(entry.get(part, ""), values) for part in ("message", "remedy"))
        return cls(entry["severity"], entry["rule"], message, remedy, tuple(map(int, streets)), route, code, values)

    def advising(self, remedy: str, /, **values: Value) -> Self:
        """The same finding with another of the catalogue's remedies, which may use further values."""
        values = {**self.values, **_plain(values), "remedy": remedy}
        return replace(self, remedy=_fill(catalogue("remedy")[remedy], values), values=values)

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}".strip()


@dataclass(frozen=True)
class Unserved:
    """Work that was asked for and is left out: a street, one pass of it, a point, or a row that matched no street."""

    street: int  # NO_STREET for a point or a row
    name: str
    osm_way_id: int
    length_m: float
    reason: str
    point: int = -1  # its place in the job's points
    source: str = ""  # the file whose row it is
    lat: float | None = None  # of a point or a row
    lon: float | None = None
    code: str = ""  # of the reason; empty in plans saved in format 1
    values: Mapping[str, Value] = field(default_factory=dict, hash=False)

    @classmethod
    def of(cls, code: str, street: int, name: str, osm_way_id: int = 0, length_m: float = 0.0, **values: Value) -> Self:
        """A street, with the reason that has this code. Give `one_kerb=True` if its other kerb is served."""
        values = _plain(values)
        return cls(street, name, osm_way_id, length_m, _reason(code, values, 1), code=code, values=values)

    @classmethod
    def stop(cls, code: str, point: int, name: str, lat: float, lon: float, **values: Value) -> Self:
        """One of the job's points."""
        return replace(cls.of(code, NO_STREET, name, 0, 0.0, **values), point=point, lat=lat, lon=lon)

    @classmethod
    def row(cls, label: str, why: str, source: str = "", lat: float | None = None, lon: float | None = None) -> Self:
        """A row or a feature of the file `source` that matched no street."""
        return replace(cls.of("unmatched", NO_STREET, label, why=why), source=source, lat=lat, lon=lon)

    @property
    def noun(self) -> Literal["street", "stop", "row"]:
        return "stop" if self.point >= 0 else "row" if self.street == NO_STREET else "street"

    def finding(self, count: int, names: str, streets: Iterable[int]) -> Finding:
        """The warning for `count` entries that share this one's reason."""
        values = {**self.values, "count": count, "names": names, "reason": self.code, "noun": self.noun}
        values |= {"why": _reason(self.code, self.values, count), "source": self.source}
        finding = Finding.of(
            "unserved-rows" if self.noun == "row" else "unserved", streets=streets, route=None, **values
        )
        return replace(finding, remedy=_fill(catalogue("unserved")[self.code]["remedy"], values))


def in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The findings sorted: first that work is left out, then errors, warnings and notes."""
    return tuple(sorted(findings, key=lambda found: (found.code != INCOMPLETE, SEVERITIES.index(found.severity))))


def first_error(findings: Iterable[Finding]) -> Finding | None:
    return next((finding for finding in findings if finding.severity == "error"), None)


@cache
def catalogue(section: Literal["finding", "remedy", "unserved"]) -> Mapping[str, Any]:
    """One section of all the catalogue's files, by code."""
    entries: dict[str, Any] = {}
    for file in (resources.files("curbtime") / "resources/findings").iterdir():
        if file.name.endswith(".toml"):
            own = tomllib.loads(file.read_text("utf-8")).get(section, {})
            if repeated := own.keys() & entries.keys():
                raise ValueError(f"{file.name} repeats the code {min(repeated)!r}.")
            entries |= own
    return entries


def _reason(code: str, values: Mapping[str, Value], count: int) -> str:
    template = "{one_kerb:if one kerb only: }" + catalogue("unserved")[code]["reason"]
    return _fill(template, {"one_kerb": False, **values, "count": count})


def _plain(values: Mapping[str, Value]) -> dict[str, Value]:
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}


def _fill(template: str, values: Mapping[str, Value]) -> str:
    return _Formatter().vformat(template, (), values)


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        kind, _, words = format_spec.partition(" ")
        first, _, second = words.partition("|")
        match kind:
            case "count":
                return counted(round(value), words)
            case "one":
                return first if value == 1 else second
            case "if":
                return first if value else second
            case "duration":
                return format_duration(value)
            case "clock":
                return format_clock(value)
            case "amount":
                return amount(value, words)
        return format(value, format_spec)
