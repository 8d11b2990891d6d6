"""Edits to one of a job's types of truck, sites, breaks or streams. Whatever names a type or a stream follows it."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from curbtime.errors import InputError
from curbtime.model.columns import Texts
from curbtime.model.job import Job
from curbtime.model.loads import Compartment, Stream, names_in

ListName = Literal["fleet", "sites", "breaks", "streams"]


def with_item(job: Job, name: ListName, index: int, /, **fields: Any) -> Job:
    items = list(getattr(job, name))
    old, items[index] = items[index], replace(items[index], **fields)
    changes: dict[str, Any] = {name: tuple(items)}
    if name in _REFERENCES and items[index].name != old.name:
        _check_name(items[index].name, [item.name for item in items])
        changes |= _REFERENCES[name](job, old.name, items[index].name)
    return replace(job, **changes)


def without_item(job: Job, name: ListName, index: int) -> Job:
    """Remove a type of truck, a site, a break or a stream.

    Work that only a removed type could serve is then open to every type.
    """
    items = list(getattr(job, name))
    old = items.pop(index)
    changes: dict[str, Any] = _REFERENCES[name](job, old.name, "") if name in _REFERENCES else {}
    changes[name] = tuple(items)
    return replace(job, **changes)


def with_room(job: Job, truck: int, stream: int, **room: float) -> Job:
    """Set a truck's `capacity` or `volume_m3` for one stream, which splits its body. With none, it carries none."""
    parts = list(job.compartments_of(job.fleet[truck]))
    old = parts[stream] or Compartment(job.streams[stream].name)
    parts[stream] = None if 0 in room.values() else replace(old, **room)  # type: ignore[arg-type]
    if not any(parts):
        raise InputError("A truck must carry at least one stream.")
    return with_item(job, "fleet", truck, compartments=tuple(filter(None, parts)))


def with_new_stream(job: Job) -> Job:
    """Add a stream. The first two streams come together, each with half of the demand. A later one starts with none."""
    if not job.streams:
        kind = job.carried[0].kind
        return replace(job, streams=(Stream("Stream 1", 0.5, kind), Stream("Stream 2", 0.5, kind)))
    taken = {stream.name for stream in job.streams}
    name = next(name for number in range(len(taken) + 1, 99) if (name := f"Stream {number}") not in taken)
    return replace(job, streams=(*job.streams, Stream(name, 0.0, job.streams[-1].kind)))


def _check_name(name: str, names: list[str]) -> None:
    if names_in(name) != [name] or "=" in name:
        raise InputError("A name cannot be empty, or hold a comma, a semicolon or an equals sign.")
    if [each.casefold() for each in names].count(name.casefold()) > 1:
        raise InputError(f"The name {name!r} is taken. Choose another.")


def _truck_references(job: Job, old: str, new: str) -> dict[str, Any]:
    return _renamed_in_work(job, "trucks", old, new)


def _stream_references(job: Job, old: str, new: str) -> dict[str, Any]:
    def parts(compartments: tuple[Compartment, ...]) -> tuple[Compartment, ...]:
        return tuple(replace(part, stream=name) for part in compartments if (name := _renamed(part.stream, old, new)))

    return _renamed_in_work(job, "mix", old, new) | {
        "fleet": tuple(replace(truck, compartments=parts(truck.compartments)) for truck in job.fleet),
        "sites": tuple(
            replace(site, streams=tuple(names_in(_renamed(";".join(site.streams), old, new)))) for site in job.sites
        ),
    }


def _renamed_in_work(job: Job, column: str, old: str, new: str) -> dict[str, Any]:
    def renamed(texts: Texts) -> Texts:
        known = {text: _renamed(text, old, new) for text in set(texts.ravel().tolist())}
        return np.array([known[text] for text in texts.ravel().tolist()], object).reshape(texts.shape)

    tables: dict[str, Any] = {"services": job.services, "points": job.points}
    return {name: replace(table, **{column: renamed(getattr(table, column))}) for name, table in tables.items()}


def _renamed(text: str, old: str, new: str) -> str:
    """In a list such as `paper=0.7; glass`. With no new name, the member goes."""
    parts = [part.partition("=") for part in names_in(text)]
    named = [(new if name.strip().casefold() == old.casefold() else name, sign + share) for name, sign, share in parts]
    return "; ".join(name + rest for name, rest in named if name)


_REFERENCES = {"fleet": _truck_references, "streams": _stream_references}
