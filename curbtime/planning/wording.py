"""Small pieces of English for messages."""

from collections.abc import Iterable

from curbtime.planning.network import Network

MOST_NAMED = 3


def counted(count: int, noun: str) -> str:
    """`1 truck`, `1,200 passes`."""
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def listed(items: Iterable[object]) -> str:
    """`A`, `A and B`, `A, B, C and 4 more`."""
    names = list(dict.fromkeys(map(str, items)))
    if len(names) > MOST_NAMED + 1:
        names[MOST_NAMED:] = [f"{len(names) - MOST_NAMED:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def street_names(network: Network, streets: Iterable[int]) -> str:
    return listed(map(network.label, sorted(streets, key=lambda street: not network.name[street])))


def amount(value: float, unit: str) -> str:
    number = f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    return f"{number} {unit}".strip()
