"""The page's quick ways, held to the plain ones."""

import json

import numpy as np
import pytest
import shapely

from curbtime.io.map_page.shapes import to_world
from tests.io.map_page.town import place, town

# Strokes the same paths with the raster and with the canvas, and compares the premultiplied pixels.
COMPARE = """(paths, width, ratio, dash) => {
  const Pen = curbtime.scene.canvases.pens.base.constructor;
  const [quick, plain] = [true, false].map((holdsRaster) => {
    const pen = new Pen(document.createElement("canvas"));
    pen.begin({ width: 200, height: 150, ratio });
    Object.assign(pen, { holdsRaster, crowded: true });
    paths.forEach((path, i) => pen.stroke([path], ["#c53b00", "#36b6ff"][i % 2], width, { dash }));
    const { data } = pen.context.getImageData(0, 0, 200 * ratio, 150 * ratio);
    return Array.from(data, (value, i) => (i % 4 === 3 ? value : (value * data[i | 3]) / 255));
  });
  const sum = (values) => values.reduce((a, b) => a + b);
  return sum(quick.map((value, i) => Math.abs(value - plain[i]))) / sum(plain);
}"""


@pytest.mark.parametrize(
    ("width", "ratio", "dash", "tolerance"),
    [(6, 1, [], 0.05), (2, 2, [], 0.06), (1.5, 1, [], 0.15), (3, 2, [9, 5], 0.15)],
)
def test_the_raster_draws_what_the_canvas_would(user, width, ratio, dash, tolerance):
    paths = np.random.default_rng(1).uniform(-40, 240, (12, 6)).tolist()
    paths += [[-500, 20.3, 900, 20.3], [60.5, -500, 60.5, 900], [-90, -90, -20, -20]]
    assert user.js(f"({COMPARE})(...{json.dumps([paths, width, ratio, dash])})") < tolerance


def test_the_index_finds_the_streets_that_shapely_does(user):
    geometry, reach = town().geometry, 5000
    lines = shapely.linestrings(to_world(geometry.lonlat[geometry.points]), indices=geometry.street_of_point)
    points = to_world(np.random.default_rng(2).uniform(place(-1, -1)[::-1], place(5, 5)[::-1], (200, 2)))
    found = user.js(f"{points.tolist()}.map(at => curbtime.scene.streets.lines.near(at, {reach}))")
    for hits, distances in zip(found, shapely.distance(shapely.points(points)[:, None], lines), strict=True):
        expected = {street: distances[street] for street in np.flatnonzero(distances <= reach)}
        assert {hit["line"]: hit["distance"] for hit in hits} == pytest.approx(expected)
    assert sum(map(len, found)) > 100
