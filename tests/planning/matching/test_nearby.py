import numpy as np
import pytest
import shapely

from curbtime.planning.matching.nearby import StreetFinder, sample
from tests.planning.matching import suburb


@pytest.mark.parametrize("seed", range(5))
def test_the_nearest_street_and_its_side_agree_with_shapely(seed):
    random = np.random.default_rng(seed)
    network = suburb.network_of([(random.integers(0, 300, (2, 2)).tolist(), {}) for _ in range(15)])
    lines, xy = network.geometry.lines, random.uniform(-200, 200, (200, 2))
    near = StreetFinder(network).near(xy, 30)
    near = near.best(near.distance_m)
    distances = shapely.distance(shapely.points(xy)[:, None], lines)
    assert near.point.tolist() == np.flatnonzero(distances.min(axis=1) <= 30).tolist()
    assert near.distance_m == pytest.approx(distances.min(axis=1)[near.point])
    assert near.along_m == pytest.approx(shapely.line_locate_point(lines[near.street], shapely.points(xy[near.point])))
    triangles = [shapely.LinearRing([*lines[s].coords, xy[p]]) for s, p in zip(near.street, near.point, strict=True)]
    assert near.on_right.tolist() == (~shapely.is_ccw(triangles)).tolist()


@pytest.mark.parametrize("seed", range(5))
def test_samples_agree_with_shapely(seed):
    random = np.random.default_rng(seed)
    lines = shapely.linestrings(random.integers(0, 3, (30, 3, 2)) * 20.0)  # with repeated points, and no length
    points = sample(lines, 7)
    assert points.xy == pytest.approx(
        shapely.get_coordinates(shapely.line_interpolate_point(lines[points.line], points.along_m))
    )
    assert np.bincount(points.line, points.length_m, 30) == pytest.approx(shapely.length(lines))
