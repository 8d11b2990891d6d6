"""The rows of a planner's layer, ready to be laid onto the streets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from curbtime.arrays import Floats
from curbtime.model.columns import Texts
from curbtime.planning.matching.nearby import Shapes

Kind = Literal["line", "area", "point", "name"]


@dataclass(frozen=True, eq=False)
class Features:
    """One row each. A column that the layer lacks is None."""

    kind: Kind
    shapes: Shapes  # in longitude and latitude; None for names
    labels: Texts  # how a report refers to each
    source_id: Texts
    names: Texts | None = None
    demand: Floats | None = None  # NaN where it is blank
    stops: Floats | None = None
    territory: Texts | None = None
    deadline_s: Floats | None = None
    whole: Texts | None = None  # rows that share this text, and their totals, are pieces of one area
    short_names: Texts | None = None  # without the parts in other columns
    from_street: Texts | None = None
    to_street: Texts | None = None
    side: Texts | None = None  # "odd", "even", "left", "right", a compass point such as "nw", or "" for both
    windows: Mapping[str, Texts] = field(default_factory=dict)  # posted hours, by side
    trucks: Texts | None = None
    by_stream: Mapping[str, Floats] = field(default_factory=dict)  # the parts of `demand`

    def __len__(self) -> int:
        return len(self.labels)
