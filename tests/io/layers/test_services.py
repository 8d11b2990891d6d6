from dataclasses import replace

import numpy as np
import pytest
import shapely

from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import configure
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, ServiceOptions
from curbtime.io.layers.services import import_services
from curbtime.io.layers.sites import import_sites
from curbtime.model.project import Project
from curbtime.model.services import Sides
from tests.planning.matching import suburb
from tests.planning.matching.suburb import box, line, point, street_at, write_geojson

PROJECT = suburb.project()
NETWORK = PROJECT.network


@pytest.fixture
def serve(tmp_path):
    def serve(*features, project=PROJECT, where=(), **choices):
        path = tmp_path / "work"
        if isinstance(features[0], str):
            path.write_text(features[0], "utf-8")
        else:
            write_geojson(path, *features)
        imported = import_services(project, 0, path, LayerOptions(where=where), ServiceOptions(**choices))
        return imported.project.jobs[0].services, imported.report

    return serve


def ways(services):
    return NETWORK.osm_way_id[services.required].tolist()


def test_a_roughly_drawn_line_takes_its_street_and_no_cross_street(serve):
    services, report = serve((line((-6, 108), (120, 93), (215, 107)), {"OBJECTID": 7}))
    assert ways(services) == [2, 2]
    assert set(services.source_id[services.required].ravel()) == {"7"}
    assert report.figures["street_m"] == pytest.approx(200, abs=0.1)


def test_a_centreline_takes_both_carriageways_but_a_copy_of_one_takes_that_one(serve):
    assert ways(serve(line((0, 298), (300, 298)))[0]) == [21, 22]
    assert ways(serve(line((0, 290), (300, 290)))[0]) == [21]


def test_the_halves_of_a_road_may_have_two_names(serve):
    renamed = replace(PROJECT, network=NETWORK.updated(NETWORK.osm_way_id == 22, name="Grand Boulevard North"))
    assert ways(serve(line((0, 298), (300, 298)), project=renamed)[0]) == [21, 22]


def test_what_is_off_the_network_is_reported_with_its_place_and_keeps_its_demand(serve):
    _, report = serve((line((0, 0), (600, 0)), {"demand": 12}), (None, {"demand": 1}))
    assert report.figures["matched_m"] == pytest.approx(300, abs=21)
    assert report.figures["demand_assigned"] == pytest.approx(6, abs=0.5)
    assert [miss.label for miss in report.misses] == ["row 2", "row 1"]
    assert report.misses[1].shape.distance(point(500, 0)) < 1e-6
    assert report.geojson()["features"][1]["geometry"]["type"] == "LineString"


def test_misses_among_the_streets_come_before_those_beyond_the_map(serve):
    _, report = serve(line((0, 0), (300, 0)), line((900, 0), (1900, 0)), line((30, 50), (70, 50)))
    assert [(miss.label, miss.reason) for miss in report.misses] == [
        ("row 3", "40 m follow no street within 20 m"),
        ("row 2", "1,000 m are far from any street"),
    ]
    assert "1.0 km of that are far from any street" in report.text()


def road_with(*middle, gap_m):
    """High Road, whose two halves are `gap_m` apart, and other streets."""
    halves = [([(-100, 0), (0, 0)], {"name": "High Road"}), ([(gap_m, 0), (gap_m + 100, 0)], {"name": "High Road"})]
    return Project.new(suburb.network_of([*halves, *middle]), "Town")


def test_a_piece_too_short_for_a_vote_leaves_no_hole_in_its_road(serve):
    project = road_with(([(0, 0), (1, 0)], {"name": "High Road"}), gap_m=1)
    assert serve(line((-100, 0), (100, 0)), project=project)[0].required.all()


def test_a_flyover_is_served_with_its_road_though_the_street_below_is_nearer(serve):
    flyover, below = ([(0, 0), (200, 0)], {"name": "High Bridge"}), ([(0, 4), (200, 4)], {"name": "Low Street"})
    project = road_with(flyover, below, gap_m=200)
    services, _ = serve((line((-100, 4), (300, 4)), {"FC": "Main"}), project=project, deadlines=("FC=Main@09:00",))
    assert services.deadline_s[:3].tolist() == [9 * 3600] * 3


def test_a_block_that_the_layer_leaves_out_stays_out(serve):
    project = road_with(([(0, 0), (30, 0)], {"name": "High Road"}), gap_m=30)
    services, _ = serve(line((-100, 0), (0, 0)), line((30, 0), (130, 0)), project=project)
    assert services.required.tolist() == [True, True, False]


def test_a_copy_of_one_side_of_an_island_does_not_take_the_other(serve):
    sides = [[(0, 0), (20, -5), (80, -5), (100, 0)], [(100, 0), (80, 5), (20, 5), (0, 0)]]
    project = road_with(*((side, {"name": "High Road", "allowed": (True, False)}) for side in sides), gap_m=100)
    assert serve(line(*sides[0]), project=project)[0].required.tolist() == [False, False, True, False]


def test_a_short_line_within_a_long_street_means_that_street(serve):
    assert ways(serve(line((100, 290), (130, 290)))[0]) == [21]


ROADS = [
    (line((0, y), (300, y)), {"STATUS": status, "FC": kind, "LANES": lanes})
    for y, status, kind, lanes in [
        (0, "Deleted", "Local", 1),
        (100, "CURRENT", "Main Road", 4),
        (200, "New", "Local", 2),
    ]
]


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (["status != deleted"], {2, 3}),
        (["STATUS=current|'New'", "LANES<3"], {3}),
        (["LANES=04"], {2}),
        (["FC~main"], {2}),
    ],
)
def test_filters(serve, where, expected):
    assert set(ways(serve(*ROADS, where=where)[0])) == expected


def test_filters_that_are_probably_mistaken_are_pointed_out(serve):
    assert "STATUS!=Deleted" in serve(*ROADS)[1].warnings[0]
    assert '"Delted"' in serve(*ROADS, where=["STATUS!=Delted"])[1].warnings[0]
    with pytest.raises(InputError, match=r'values include "Local"'):
        serve(*ROADS, where=["FC=Freeway"])
    with pytest.raises(InputError, match=r'no column "STATE".*"STATUS"'):
        serve(*ROADS, where=["STATE=x"])


def test_the_deadline_that_comes_first_in_a_night_shift_wins(serve):
    job = PROJECT.jobs[0]
    night = PROJECT.with_job(replace(job, fleet=(replace(job.fleet[0], start_s=22 * 3600),)))
    services, _ = serve(*ROADS, project=night, deadlines=("LANES>=2@1 AM", "FC=Main Road@23:30"))
    hours = services.deadline_s[[street_at(NETWORK, 50, y) for y in (0, 100, 200)]] / 3600
    assert hours == pytest.approx([np.nan, 23.5, 1], nan_ok=True)


@pytest.mark.parametrize("left_hand", [False, True])
def test_each_kerb_of_a_boundary_street_belongs_to_its_own_area(serve, left_hand):
    areas = (box(2, 2, 103, 102), {"tons": 4, "route": "W"}), (box(103, 2, 202, 102), {"tons": 8, "route": "E"})
    project = suburb.project(left_hand=left_hand)
    services, report = serve(*areas, project=project, demand_column="tons", territory_column="route")
    boundary, edge, order = street_at(NETWORK, 100, 50), street_at(NETWORK, 0, 50), -1 if left_hand else 1
    assert services.territory[boundary].tolist() == ["E", "W"][::order]
    assert services.demand[boundary] == pytest.approx([2, 1][::order], abs=0.2)
    assert services.sides[[boundary, edge]].tolist() == [Sides.BOTH, Sides.BACKWARD if left_hand else Sides.FORWARD]
    assert services.required.sum() == 7
    assert [report.figures["demand_read"], np.nansum(services.demand)] == pytest.approx([12, 12])


def test_the_median_of_a_divided_road_has_no_kerb_to_serve(serve):
    services, _ = serve(box(20, 250, 280, 303))
    assert ways(services) == [21]
    assert services.sides[services.required].tolist() == [Sides.FORWARD]


def test_an_area_in_two_pieces_counts_its_total_once(serve):
    def piece(number, x, tons):
        return box(x, 0, x + 100, 100), {"OBJECTID": number, "ROUTE_ID": "6_2", "tons": tons, "Shape_Area": number}

    _, report = serve(piece(1, 0, 6), piece(2, 200, 6), demand_column="tons")
    assert [report.figures["demand_read"], report.figures["demand_assigned"]] == pytest.approx([6, 6])
    assert "repeat: 6_2" in report.warnings[0]
    _, report = serve(piece(1, 0, 6), piece(2, 200, 5), demand_column="tons", id_column="route_id")
    assert report.figures["demand_assigned"] == pytest.approx(11)
    assert "added up" in report.warnings[0]
    _, report = serve((box(0, 0, 100, 100), {"tons": 6}), (box(200, 0, 300, 100), {"tons": 6}), demand_column="tons")
    assert report.figures["demand_assigned"] == pytest.approx(12)


def test_an_area_that_is_partly_covered_is_flagged_and_gets_its_share(serve):
    area = (box(0, 0, 2000, 200), {"demand": 100})
    _, report = serve(area, (box(3000, 0, 3100, 100), {"demand": 7}))
    assert report.figures["demand_read"] == 107
    assert 15 < report.figures["demand_assigned"] < 30
    assert "partly covers" in report.warnings[0]
    assert len(report.misses) == 2
    assert serve(area, whole_totals=True)[1].figures["demand_assigned"] == pytest.approx(100)


def test_a_crossed_outline_and_a_single_plot_are_still_served(serve):
    bow_tie = shapely.Polygon(suburb.lonlat([(0, 0), (200, 200), (200, 0), (0, 200)]))
    services, report = serve((bow_tie, {"demand": 5}), (box(240, 20, 255, 35), {"demand": 2}))
    assert np.nansum(services.demand) == pytest.approx(7)
    assert services.demand[street_at(NETWORK, 250, 0)].tolist() == [0, 2]
    assert "cross themselves" in report.warnings[0]


def test_bins_go_to_their_kerb_and_a_corner_house_to_its_address(serve):
    bins = [(50, 92, ""), (60, 90, ""), (40, 110, ""), (95, 88, "12 Hauptstr."), (900, 0, "")]
    services, report = serve(
        *((point(x, y), {"address": text, "kg": 20}) for x, y, text in bins), demand_column="kg", demand_factor=0.001
    )
    street = street_at(NETWORK, 50, 100)
    assert np.flatnonzero(services.required).tolist() == [street]
    assert services.stops[street].tolist() == [3, 1]
    assert services.demand[street] == pytest.approx([0.06, 0.02])
    assert [miss.label for miss in report.misses] == ["row 5"]


@pytest.mark.parametrize("heading", ["", "Street name\n"])
def test_a_list_of_names(serve, heading):
    services, report = serve(
        heading + "SOUTH ST\nhauptstr.\nSaint Marys Rd\nул. Тверская\nSecnd Avenue\nMill Lane, north\n"
    )
    assert set(ways(services)) == {1, 2, 3, 13}
    assert "did you mean Second Avenue" in report.misses[0].reason
    assert len(report.misses) == 2


def test_adding_keeps_the_work_and_replacing_keeps_only_what_is_said_of_streets(serve):
    job = PROJECT.jobs[0]
    project = PROJECT.with_job(replace(job, services=job.services.updated(0, sides=Sides.ONE, barred_hours="8-9")))
    assert ways(serve(ROADS[1], project=project, add=True)[0]) == [1, 2, 2, 2]
    services, _ = serve(ROADS[1], project=project)
    assert (ways(services), services.barred_hours[0]) == ([2, 2, 2], "8-9")


@pytest.mark.parametrize("amount", [-1, 1e30, "lots", "NaN", float("inf")])
def test_impossible_demands_are_refused_by_row(serve, amount):
    with pytest.raises(InputError, match='row 2, column "demand"'):
        serve((point(50, 5), {"demand": 1}), (point(60, 5), {"demand": amount}))


def test_an_area_is_a_box_or_a_file(tmp_path):
    area = box(20, -20, 80, 120)
    for given in (write_geojson(tmp_path / "ward 1, north.geojson", area), ", ".join(map(str, area.bounds))):
        assert ways(configure(PROJECT, JobOptions(area=str(given))).job.services) == [1, 2]


def test_sites_and_depots(tmp_path):
    places = (point(10, 10), {"name": "Yard", "minutes": 5}), (box(280, 180, 290, 190), {}), point(1500, 0)
    path = write_geojson(tmp_path / "sites.geojson", *places)
    project, report = import_sites(PROJECT, 0, path, kind="refill", minutes=15)
    sites = [(site.place.name, site.kind, site.duration_s) for site in project.jobs[0].sites]
    assert sites == [("Yard", "refill", 300), ("Site 2", "refill", 900)]
    assert [miss.label for miss in report.misses] == ["Site 3"]
    assert import_sites(project, 0, path, kind="refill", minutes=15).project.jobs[0].sites == project.jobs[0].sites
    fleet = import_sites(PROJECT, 0, path, kind="depot").project.jobs[0].fleet
    assert [truck.depot.name for truck in fleet] == ["Yard", "Site 2"]
