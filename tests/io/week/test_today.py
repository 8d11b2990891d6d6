import json

import numpy as np
import pytest
import shapely

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions
from curbtime.io.week.today import import_today
from curbtime.model.week import pattern_name
from tests.planning.towns import place
from tests.planning.week.towns import east_m, grid_town, week_for

TOWN = grid_town(5, 3)


def read(path, **columns):
    week, report = import_today(TOWN, week_for(TOWN), 0, path, **columns)
    return week, report, np.array([pattern_name(days) for days in week.schedules[0].streets.today.tolist()])


def test_areas_give_days_frequencies_and_routes(tmp_path):
    def area(west, east, **properties):
        corners = place(west, -50), place(east, 300)
        box = shapely.box(corners[0].lon, corners[0].lat, corners[1].lon, corners[1].lat)
        return {"type": "Feature", "geometry": shapely.geometry.mapping(box), "properties": properties}

    features = [area(-50, 200, DAY="Monday/Thursday", RT="7"), area(200, 550, DAY="SAT", RT="8")]
    (tmp_path / "days.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    week, report, names = read(tmp_path / "days.geojson", route_column="rt")
    west, streets = east_m(TOWN) < 200, week.schedules[0].streets
    assert list(names) == list(np.where(west, "Mon/Thu", "Sat"))
    assert list(streets.frequency) == list(1 + west)
    assert list(streets.today_route) == list(np.where(west, "7", "8"))
    assert week.weekdays == (0, 1, 2, 3, 4, 5)
    assert not report.warnings


def test_a_list_of_streets_says_what_it_leaves_out(tmp_path):
    (tmp_path / "days.csv").write_text("Bin days\n\nStreet;Collection\nstreet 1;tues\nAVE 0;Fri-2\nMill Lane;Mon\n")
    _, report, names = read(tmp_path / "days.csv")
    assert set(names[TOWN.network.name == "Street 1"]) == {"Tue"}
    assert set(names[east_m(TOWN) == 0]) == {"Fri-2"}
    assert len(report.misses) == 1
    assert "14 streets" in report.warnings[0]


def test_days_in_other_words_are_explained_once(tmp_path):
    (tmp_path / "tage.csv").write_text("Strasse;Tag\nStreet 1;DIENSTAG\n")
    options = LayerOptions(values={("days", "Dienstag"): "Tue"})
    assert set(read(tmp_path / "tage.csv", options=options, day_column="Tag")[2]) == {"Tue", ""}


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        ("street,refuse,glass\nStreet 1,Mon,Tue\n", {}, 'has days in "refuse" and "glass"'),
        ("street,bins\nStreet 1,4\n", {}, "no column of days"),
        ("street,day\nStreet 1,Mon\nStreet 2,Soon\n", {"day_column": "day"}, "row 3"),
    ],
)
def test_doubtful_days_are_refused_with_the_cause(tmp_path, text, columns, cause):
    (tmp_path / "days.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "days.csv", **columns)
