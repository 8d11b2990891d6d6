"""What trucks carry: streams such as paper, glass or a sweeper's water, and the room that a truck has for each."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from curbtime.arrays import Floats
from curbtime.errors import InputError
from curbtime.model.columns import Texts
from curbtime.model.number_checks import check_positive, check_range

SiteKind = Literal["unload", "refill"]
MOST_STREAMS = 4


@dataclass(frozen=True)
class Stream:
    """A kind of load that is kept apart, such as paper or a sweeper's water.

    Args:
        name: By which compartments and sites refer to it.
        share: How much of it goes with one unit of demand: 0.6 and 0.4 for two parts of the refuse, or 2 for a
            sweeper that sprays two tonnes of water for each tonne that it lifts.
        kind: "unload" if it is collected and tipped, or "refill" if it is taken on and used up.
        density: The units of demand in a cubic metre, on board. By default, the job's.
    """

    name: str
    share: float = 1.0
    kind: SiteKind = "unload"
    density: float = 0.0

    def __post_init__(self) -> None:
        check_range(self.share, 0, 1e6, f"The share of {self.name or 'a stream'}")
        check_range(self.density, 0, 1e12, f"The density of {self.name or 'a stream'}")
        if self.kind not in ("unload", "refill"):
            raise InputError(f"A stream cannot be of the kind {self.kind!r}. Choose unload or refill.")


@dataclass(frozen=True)
class Compartment:
    """A truck's room for one stream.

    Args:
        stream: The stream's name.
        capacity: In the unit of the demand.
        volume_m3: The room for it.
    """

    stream: str
    capacity: float = math.inf
    volume_m3: float = math.inf

    def __post_init__(self) -> None:
        check_positive(self.capacity, f"The capacity for {self.stream or 'the load'}")
        check_positive(self.volume_m3, f"The volume for {self.stream or 'the load'}")


def names_in(text: str) -> list[str]:
    """The names in a list such as `Small truck; Van`."""
    return [name.strip() for name in re.split(r"[;,]", text) if name.strip()]


def place_of(name: str, known: Sequence[str], what: str) -> int:
    """Where a name stands among the known ones, in any letter case. Raises InputError if it is not there."""
    plain = [own.strip().casefold() for own in known]
    if name.strip().casefold() not in plain:
        has = f"It has {', '.join(map(repr, known))}." if any(known) else "It has none."
        raise InputError(f"The job has no {what} called {name!r}. {has}")
    return plain.index(name.strip().casefold())


def stream_shares(streams: Sequence[Stream], mix: Texts) -> Floats:
    """[row, stream]: how much of each goes with a unit of demand, from mixes such as `glass` or `paper=0.7; glass=0.3`.

    A row with no mix has the streams' own shares. A mix replaces those of the kinds of stream that it names.
    """
    names, shares = (
        [stream.name for stream in streams],
        np.tile([s.share for s in streams], (len(mix), 1)).astype(float),
    )
    for text in set(mix.tolist()) - {""}:
        parts = [part.partition("=") for part in names_in(text)]
        try:
            given = {place_of(name, names, "stream"): float(share or 1) for name, _, share in parts}
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{text!r} is not a mix of streams. Write it like paper=0.7; glass=0.3.") from None
        for place, share in given.items():
            check_range(share, 0, 1e6, f"The share of {names[place]}")
        kinds = {streams[place].kind for place in given}
        shares[mix == text] = [given.get(at, 0 if s.kind in kinds else s.share) for at, s in enumerate(streams)]
    return shares
