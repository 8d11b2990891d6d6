"""Changes to one member of a job's fleet, sites or breaks."""

from dataclasses import replace
from typing import Any, Literal

from curbtime.model.job import Job

ListName = Literal["fleet", "sites", "breaks"]


def with_item(job: Job, name: ListName, index: int, /, **fields: Any) -> Job:
    items = [replace(item, **fields) if place == index else item for place, item in enumerate(getattr(job, name))]
    return _with_list(job, name, items)


def without_item(job: Job, name: ListName, index: int) -> Job:
    return _with_list(job, name, [item for place, item in enumerate(getattr(job, name)) if place != index])


def _with_list(job: Job, name: ListName, items: list[Any]) -> Job:
    changes: dict[str, Any] = {name: tuple(items)}
    return replace(job, **changes)
