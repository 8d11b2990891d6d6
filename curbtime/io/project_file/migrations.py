"""From each earlier format of the project file to the next.

A migration changes a parsed document in place, and builds none of the model's objects, which move on.
A field that a later format only added takes its default.
"""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import shapely

from curbtime.io.project_file.codec import Document
from curbtime.model.clock import format_windows

FORMAT = 2
FRESH = "fresh"  # stands for the fingerprint of a plan that was up to date, until the loader can give the new one
_READ_BY_FORMAT_1 = (
    "This project's streets were read by an earlier release, which left out many of the map's limits, gates and timed "
    "bans. Move it onto an OSM file of the area (--refresh) to have them obeyed."
)


def migrate(document: Document, version: int) -> None:
    for old in range(version, FORMAT):
        MIGRATIONS[old](document)


def _from_1(document: Document) -> None:
    network, speeds = document["network"], document["speeds"]
    for area in network["backdrop"]:
        area["shape"] = shapely.from_wkb(area["shape"])
    speeds["by_class"] = [list(pair) for pair in sorted(speeds["by_class"].items())]
    for record in _records(document):  # numbers that are not finite were text
        for name in record:
            if isinstance(record[name], str) and (name == "capacity" or name.endswith(("_s", "_m", "_t"))):
                record[name] = float(record[name])
    shared = [_digest_1(network), _digest_1(speeds)]
    for job in document["jobs"]:
        fingerprint = _hash_1(",".join([*shared, _digest_1({**job, "name": _LEFT_OUT})]).encode())
        for plan in job["plans"]:
            if plan["fingerprint"] == fingerprint:
                plan["fingerprint"] = FRESH
            plan["objective"] = job["objective"]
        _rest_of_shift_from_1(job)
    for rule in network["restrictions"]:
        rule["hours"] = format_windows(tuple(map(tuple, rule["hours"])))
    network["edits_recorded"] = False
    if network["osm_way_id"].any():
        network["caveats"] = [_READ_BY_FORMAT_1]


def _rest_of_shift_from_1(job: Document) -> None:
    """What was spread over a job and its trucks became objects of their own, and route numbers left trucks' names."""
    done, began_s = job.pop("done"), job.pop("began_s", None)
    if done is not None:
        began_s = min(truck["start_s"] for truck in job["fleet"]) if began_s is None else began_s
        job["rest"] = {"done": done, "began_s": began_s, "whole_job": job["name"].rpartition(" from ")[0]}
    for place, truck in enumerate(job["fleet"], 1):
        position, began_s = truck.pop("position"), truck.pop("began_s", None)
        if position is not None:
            position["used"] = [position.pop("used_capacity")]
        if done is not None:
            number = truck["name"].rpartition(" ")[2]
            truck["duty"] = {
                "number": int(number) if number.isdecimal() else place,
                "began_s": truck["start_s"] if began_s is None else began_s,
                "position": position,
            }


MIGRATIONS: dict[int, Callable[[Document], None]] = {1: _from_1}


def _records(value: Any) -> Iterator[Document]:
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _records(item)


_LEFT_OUT = object()
_UNCOUNTED_1 = {"backdrop", "warnings", "attribution", "began_s", "preset", "unit", "default_sides", "plans"}


def _digest_1(value: Any) -> str:
    """Format 1's fingerprint, which took fields by their position."""
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return _hash_1("\0".join(value.ravel().tolist()).encode(errors="replace"))
        return _hash_1(np.where(np.isnan(value), -1.0, value).astype("<f8").tobytes())
    if isinstance(value, dict):
        value = [
            item
            for name, item in value.items()
            if not (name in _UNCOUNTED_1 or item is _LEFT_OUT or (name == "traffic_factor" and (item == 1).all()))
        ]
    if isinstance(value, list):
        return _hash_1(",".join(map(_digest_1, value)).encode())
    return _hash_1(repr(float(value) if isinstance(value, int | float) else str(value)).encode())


def _hash_1(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=12).hexdigest()
