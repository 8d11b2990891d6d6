"""Seeded damage to files: what a bad disk, a cut download or a careless edit does."""

import random
import re

WORDS = [b"", b"0", b"-1", b"nan", b"inf", b"1e999", b"9" * 30, b"0.5", b"x", b"[", b'"', b"\xff\x00", b"True"]


def damaged_copies(data, count, seed=0):
    draw = random.Random(seed)
    words = list(re.finditer(rb"[\w.]+", data))
    for _ in range(count):
        at, word, lines = draw.randrange(len(data)), draw.choice(words), data.splitlines(keepends=True)
        line = draw.randrange(len(lines))
        replaced = data[: word.start()] + draw.choice([*WORDS, draw.choice(words)[0]]) + data[word.end() :]
        yield draw.choice(
            [
                data[:at],
                data[:at] + bytes([draw.randrange(256)]) + data[at + 1 :],
                b"".join(lines[:line] + lines[line + 1 :]),
                b"".join(lines[: line + 1] + lines[line:]),
                *[replaced] * 4,
            ]
        )
