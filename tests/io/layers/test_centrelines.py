import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions
from curbtime.io.layers.centrelines import read_centrelines
from tests.planning.matching.suburb import line, write_geojson


@pytest.fixture
def read(tmp_path):
    return lambda *lines, **options: read_centrelines(
        write_geojson(tmp_path / "c.json", *lines), LayerOptions(**options)
    )


def parallel(column, *values):
    return [(line((0, 50 * n), (100, 50 * n)), {column: value}) for n, value in enumerate(values)]


def test_lines_meet_at_shared_points_and_loose_ends_but_not_at_bridges(read):
    network, report = read(
        line((0, 0), (100, 0), (100, 0), (200, 0)),
        line((100, -50), (100, 0), (100, 50)),
        line((150, 0.4), (150, 50)),
        line((200.5, 0), (260, 0)),
        line((50, -40), (50, 40)),
    )
    assert network.length_m.round().tolist() == [100, 50, 50, 50, 50, 50, 60, 80]
    assert sorted(np.bincount(network.geometry.ends.ravel()))[-3:] == [2, 3, 4]
    assert [miss.reason for miss in report.misses] == ["it is not joined to the rest of the network"]


def test_ends_on_different_levels_do_not_meet(read):
    ends = [((-50, 0), 1), ((50, 0), 1), ((0, 50), 0), ((0, -50), 0)]
    network, _ = read(*((line((0, 0), end), {"F_ZLEV": level, "T_ZLEV": 0}) for end, level in ends))
    assert network.geometry.ends[:, 0].tolist().count(network.geometry.ends[0, 0]) == 2


@pytest.mark.parametrize(
    "values", [("FT", "TF", " "), ("yes", "-1", "No"), (1, -1.0, None), ("F", "T", "B"), ("Eastbound", "WB", "Two Way")]
)
def test_one_way_conventions(read, values):
    assert read(*parallel("ONE_WAY", *values))[0].allowed.tolist() == [[True, False], [False, True], [True, True]]


@pytest.mark.parametrize(("values", "message"), [(("T", "F"), "true and false"), (("FT", "maybe"), "row 2")])
def test_doubtful_one_ways_are_refused(read, values, message):
    with pytest.raises(InputError, match=message):
        read(*parallel("oneway", *values))


def test_speed_limits_and_their_unit(read):
    def limits(*lines, **options):
        return read(*lines, **options)[0].speed_limit_kmh[:, 0]

    assert limits(*parallel("maxspeed", 30, "20 mph", 0, 999, "none")) == pytest.approx(
        [30, 32.19, *[np.nan] * 3], 1e-3, nan_ok=True
    )
    assert limits(*parallel("speed_mph", 30)) == pytest.approx([48.28], 1e-3)
    assert limits(*parallel("V", 30), columns={"speed": "v"}, unit="mph") == pytest.approx([48.28], 1e-3)
    assert "as mph" in read(*parallel("SPEED", 25, 35))[1].warnings[0]


def test_classes_and_what_is_not_a_road(read):
    network, report = read(*parallel("class", "Minor Arterial", "LIGHT RAIL", "A41", "Alley", "trunk_link"))
    assert network.highway.tolist() == ["secondary", "residential", "service", "trunk_link"]
    assert report.misses[0].label == "row 2"
