"""The listed schema against the dataclasses, and what makes a plan stale.

`python -m tests.io.project_file.test_schema` lists the dataclasses anew.
"""

import copy
import dataclasses
import json
import re
import tomllib
from enum import Enum
from pathlib import Path
from typing import get_args

import numpy as np

from curbtime.io import project_file
from curbtime.io.project_file.codec import saved_fields
from curbtime.model.columns import Table, column, default_of, digest
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, StepKind
from curbtime.model.project import Project
from curbtime.model.speeds import Speeds

SCHEMA = Path(project_file.__file__).with_name("schema.toml")
# All that a job, its streets and its speeds hold without bearing on routes.
WITHOUT_BEARING = {
    "Job": {"name", "preset", "unit", "default_sides", "plans", "days_a_year", "currency"},
    "Network": {"backdrop", "warnings", "attribution", "caveats", "allowed_turns", "edits_recorded"},
    "RestOfShift": {"whole_job"},
    "Vehicle": {"fuel"},
}


def kinds_in(kind, found, skipped=None):
    is_record = dataclasses.is_dataclass(kind)
    if (is_record or isinstance(kind, type(Enum))) and kind not in found:
        found.append(kind)
        for name, hint in saved_fields(kind).items() if is_record else ():
            if name not in (skipped or {}).get(kind.__name__, ()):
                kinds_in(hint, found, skipped)
    for part in get_args(kind):
        kinds_in(part, found, skipped)
    return found


def type_name(hint):
    text = hint.__name__ if isinstance(hint, type) else str(hint)
    text = re.sub(
        r"numpy\.(?:ndarray\[.*?numpy\.dtype\[numpy\.(\w+?)_?\]\]|.*NDArray\[numpy\.(\w+?)_?\])", r"\1\2 array", text
    )
    return re.sub(r"\b(?:\w+\.)+(?=[A-Za-z])", "", text)


def value_name(value):
    if isinstance(value, Table | np.ndarray):
        return "empty" if not len(value) else repr(value)
    if dataclasses.is_dataclass(value):
        given = (field for field in dataclasses.fields(value) if getattr(value, field.name) != default_of(field))
        return f"{type(value).__name__}({', '.join(f'{f.name}={value_name(getattr(value, f.name))}' for f in given)})"
    if isinstance(value, tuple):
        return f"({', '.join(map(value_name, value))})"
    return repr(value.value if isinstance(value, Enum) else value)


def described(kind):
    if not dataclasses.is_dataclass(kind):
        return {member.name: member.value for member in kind}
    entries, hints = {}, saved_fields(kind)
    for field in (field for field in dataclasses.fields(kind) if field.name in hints):
        text, default = type_name(hints[field.name]), default_of(field)
        if "dtype" in field.metadata:
            text = text.replace("array", "column") + (f" of {width}" if (width := field.metadata["width"]) else "")
        entries[field.name] = text if default is dataclasses.MISSING else f"{text} = {value_name(default)}"
    return entries


def listing():
    kinds = kinds_in(Project, [StepKind])
    assert len({kind.__name__ for kind in kinds}) == len(kinds), "two saved classes share a name"
    return {kind.__name__: described(kind) for kind in sorted(kinds, key=lambda kind: kind.__name__)}


def test_the_dataclasses_are_those_of_the_listed_schema():
    assert listing() == tomllib.loads(SCHEMA.read_text("utf-8")), f"see the top of {SCHEMA.name}"


def another(value):
    if isinstance(value, np.ndarray):
        return np.full((len(value) + 1, *value.shape[1:]), "other" if value.dtype == object else 77, value.dtype)
    return "other"


def test_every_field_that_bears_on_routes_changes_the_fingerprint():
    kinds = [kind for root in (Network, Speeds, Job) for kind in kinds_in(root, [], WITHOUT_BEARING)]
    assert Plan not in kinds
    for kind in filter(dataclasses.is_dataclass, kinds):
        plain = object.__new__(kind)  # unchecked, so that any value will do
        for field in dataclasses.fields(kind):
            default = default_of(field)
            vars(plain)[field.name] = np.full(2, default, field.metadata["dtype"]) if field.metadata else default
        vars(plain).update({name: np.zeros(2) for name, value in vars(plain).items() if value is dataclasses.MISSING})
        ignored = set()
        for name in saved_fields(kind):
            changed, value = copy.copy(plain), getattr(plain, name)
            is_flags = isinstance(value, np.ndarray) and value.dtype == bool
            vars(changed)[name] = ~value if is_flags else another(value)
            ignored |= {name} if digest(changed) == digest(copy.copy(plain)) else set()
        assert ignored == WITHOUT_BEARING.get(kind.__name__, set()), kind


def test_the_fingerprint_takes_in_streets_speeds_the_job_and_whether_it_spreads(project):
    job, replace = project.job("Snow"), dataclasses.replace
    variants = [
        (project, job),
        (project, replace(job, preset="gritting")),
        (project, replace(job, services=job.services.updated([0], demand=-1.0))),
        (replace(project, speeds=project.speeds.without_table()), job),
        (replace(project, network=project.network.updated([1], closed=True)), job),
    ]
    assert len({each.fingerprint(own) for each, own in variants}) == len(variants)
    assert project.fingerprint(replace(job, name="Ice", unit="kg")) == project.fingerprint(job)


def test_fields_that_a_release_adds_or_reorders_change_no_digest():
    def table(*fields):
        return dataclasses.make_dataclass("Rows", fields, bases=(Table,), frozen=True, eq=False, kw_only=True)

    old = table(("a", np.ndarray, column(float, 0.0)), ("b", int, 1))
    new = table(
        ("c", np.ndarray, column(float, np.nan, 2)),
        ("b", int, 1),
        ("d", tuple, ()),
        ("a", np.ndarray, column(float, 0.0)),
    )
    assert digest(old.filled(2, a=[1, 2], b=5)) == digest(new.filled(2, a=[1, 2], b=5.0))
    assert digest(old.filled(2, a=[1, 2], b=5)) != digest(new.filled(2, a=[1, 2], b=5, c=0))


def test_an_edited_copy_has_the_digest_that_it_would_have_had_anyway(project):
    before, closed = digest(project.network), project.network.updated([1], closed=True)
    assert before != digest(closed) == digest(dataclasses.replace(closed))
    assert digest(closed.updated([1], closed=False)) == before


if __name__ == "__main__":
    text = SCHEMA.read_text("utf-8").partition("\n[")[0]
    for name, entries in listing().items():
        text += f"\n[{name}]\n" + "".join(f"{key} = {json.dumps(entry)}\n" for key, entry in entries.items())
    SCHEMA.write_text(text, "utf-8")
