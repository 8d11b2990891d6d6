"""A seeded stream of random numbers for kernels (SplitMix64), and the hash that it is built on."""

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Ints
from curbtime.engine.compiled import inline, inner

Stream = NDArray[np.uint64]
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def make_stream(*seeds: int) -> Stream:
    return np.random.SeedSequence([seed % 2**64 for seed in seeds]).generate_state(1, np.uint64).astype(np.uint64)


@inline
def scramble(value: np.uint64) -> np.uint64:
    value += _GOLDEN
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inline
def uniform(stream: Stream) -> float:
    stream[0] += _GOLDEN
    return float(scramble(stream[0]) >> np.uint64(11)) / 2.0**53


@inline
def below(stream: Stream, count: int) -> int:
    return int(uniform(stream) * count)


@inner
def shuffle(stream: Stream, values: Ints) -> None:
    for index in range(1, len(values)):
        other = below(stream, index + 1)
        values[index], values[other] = values[other], values[index]
