"""How easy a plan is for its crews to follow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from curbtime.model.clock import HOUR_S
from curbtime.model.plan import Plan, StepKind

_COLUMNS = ("kind", "street", "direction", "from_node", "to_node", "depart_s", "length_m", "name", "block", "side")


@dataclass(frozen=True)
class Tidiness:
    """Less is tidier. All but the last are shares."""

    mid_block: float = 0.0  # of the places where serving starts or stops
    kerbs_on_two_trucks: float = 0.0  # of the length of streets that are served kerb by kerb, as is the next
    other_kerb_late: float = 0.0  # the same truck comes back for it over an hour later
    driven_past: float = 0.0  # of the length served: that truck had already driven that way along it
    changes_per_km: float = 0.0  # of street, or between serving and driving, for each kilometre served


def tidiness_of(plan: Plan) -> Tidiness:
    if not plan.metres(StepKind.SERVE):
        return Tidiness()
    columns = {name: np.concatenate([getattr(route.steps, name) for route in plan.routes]) for name in _COLUMNS}
    numbers = np.repeat([route.number for route in plan.routes], [len(route.steps) for route in plan.routes])
    moves = pd.DataFrame(columns | {"route": numbers})
    moves = moves[moves.street >= 0].reset_index(drop=True)
    moves["serving"], moves["piece"] = (
        moves.kind == StepKind.SERVE,
        np.where(moves.direction, moves.to_node, moves.from_node),
    )
    served_m = float(moves.length_m[moves.serving].sum())
    line = moves[["route", "serving", "name"]]
    changes = int((line != line.shift()).any(axis=1).sum())
    return Tidiness(_mid_block(moves), *_kerbs(moves), _driven_past_m(moves) / served_m, 1000 * changes / served_m)


def _mid_block(moves: pd.DataFrame) -> float:
    """A place is in mid-block if just two served pieces of street meet there, and both are of one block.

    So the end of the work is not, but a place where a truck turns round because the street becomes one-way is.
    """
    pieces = moves[moves.serving].drop_duplicates(["street", "piece"])
    blocks_at = pieces.melt("block", ["from_node", "to_node"], value_name="node").groupby("node").block
    is_inner = (blocks_at.size() == 2) & (blocks_at.min() == blocks_at.max()) & (blocks_at.min() >= 0)
    activity = moves[["route", "serving"]]
    starts = moves.from_node[moves.serving & (activity != activity.shift()).any(axis=1)]
    stops = moves.to_node[moves.serving & (activity != activity.shift(-1)).any(axis=1)]
    return float(is_inner[pd.concat([starts, stops])].mean())


def _kerbs(moves: pd.DataFrame) -> tuple[float, float]:
    passes = moves[moves.serving & (moves.side != "both")]
    passes = passes.assign(kerb=passes.direction ^ (passes.side == "left"))
    firsts = passes.sort_values("depart_s").drop_duplicates(["street", "piece", "kerb"])
    pairs = firsts[firsts.kerb == 0].merge(firsts[firsts.kerb == 1], on=["street", "piece"])
    shared = pairs.route_x != pairs.route_y
    late = ~shared & ((pairs.depart_s_x - pairs.depart_s_y).abs() > HOUR_S)
    whole_m = max(float(pairs.length_m_x.sum()), 1.0)
    return float(pairs.length_m_x[shared].sum()) / whole_m, float(pairs.length_m_x[late].sum()) / whole_m


def _driven_past_m(moves: pd.DataFrame) -> float:
    ways = [moves[name] for name in ("route", "street", "direction", "piece")]
    first_served_s = moves.depart_s.where(moves.serving).groupby(ways).transform("min")
    return float(moves.length_m[~moves.serving & (moves.depart_s < first_served_s)].sum())
