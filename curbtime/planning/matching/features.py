"""The rows of a planner's layer, ready to be laid onto the streets."""

from dataclasses import dataclass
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

    def __len__(self) -> int:
        return len(self.labels)
