import itertools

import numpy as np
import pytest

from curbtime.io.map_page.colours import PALETTE, colour_pairs

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
SIGHTS = {
    "typical": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_CONES = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]])
TO_OKLAB = np.array([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])


def as_seen(colour, sight):
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    return TO_OKLAB @ np.cbrt(TO_CONES @ np.clip(SIGHTS[sight] @ linear, 0, 1))


@pytest.mark.parametrize("sight", SIGHTS)
@pytest.mark.parametrize(("dark", "land"), [(False, "#f3f1ec"), (True, "#1a1d22")])
def test_colours_stay_apart_from_each_other_and_from_the_land(sight, dark, land):
    seen = [as_seen(colour, sight) for colour in (land, *(pair[dark] for pair in PALETTE))]
    # In Oklab, 0.02 is just noticeable.
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(seen, 2)) > 0.1


def test_neighbours_differ_among_a_hundred_routes():
    cells = np.random.default_rng(0).permutation(list(itertools.product(range(10), range(10))))
    colours = colour_pairs(cells * 0.01)
    touching = [(a, b) for a, b in itertools.combinations(range(100), 2) if np.abs(cells[a] - cells[b]).max() == 1]
    assert all(colours[a] != colours[b] for a, b in touching)


def test_the_first_routes_keep_their_colours_wherever_the_work_goes():
    numbers = [*range(1, 11), 12]
    for seed in range(3):
        assert colour_pairs(np.random.default_rng(seed).random((11, 2)), numbers)[:10] == list(PALETTE)


def test_long_neighbours_differ_even_when_there_are_more_than_colours():
    spokes = [np.linspace(0, 0.02 * n, 50)[:, None] * [np.cos(n), np.sin(n)] for n in range(1, 15)]
    assert len(set(colour_pairs(spokes))) == 14, "they all meet in the middle"
    strips = [np.column_stack([np.linspace(0, 0.2, 200), np.full(200, 0.001 * row)]) for row in range(40)]
    assert all(a != b for a, b in itertools.pairwise(colour_pairs(strips)))
