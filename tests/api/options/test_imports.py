"""How the options reach the files that they describe."""

import geopandas
import pytest

from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import configure
from curbtime.errors import InputError
from tests.planning.matching import suburb
from tests.planning.matching.suburb import box, line, point, write_geojson

PROJECT = suburb.project()


def job_of(**options):
    return configure(PROJECT, JobOptions.from_values(options)).job


@pytest.fixture
def roads(tmp_path):
    wide, narrow = {"LANES": 4, "CLASS": "Minor arterial"}, {"LANES": 1, "CLASS": "Local"}
    return write_geojson(
        tmp_path / "roads.geojson", (line((0, 0), (300, 0)), wide), (line((0, 100), (300, 100)), narrow)
    )


@pytest.mark.parametrize("condition", ["LANES=4", "LANES>2", "LANES<>1", "CLASS~arterial"])
def test_a_deadline_takes_any_condition_that_a_filter_does(roads, condition):
    services = job_of(serve=roads, deadline=f"{condition}@07:00").services
    assert set(PROJECT.network.name[services.deadline_s == 7 * 3600]) == {"South Street"}


def test_a_deadline_on_a_column_is_not_dropped_for_want_of_a_layer():
    with pytest.raises(InputError, match="needs a layer"):
        job_of(serve="residential", deadline="LANES=4@07:00")


def test_a_misspelt_role_is_refused(roads):
    assert job_of(serve=roads, column="stops=LANES").services.stops.sum() == pytest.approx(5)
    with pytest.raises(InputError, match="--column: There is no role 'stop'"):
        job_of(serve=roads, column="stop=LANES")


def test_a_chosen_coordinate_system_spares_the_files_in_degrees(tmp_path):
    street = geopandas.GeoSeries([line((0, 0), (300, 0))], crs=4326).to_crs(32633)[0]
    work, depot = (
        write_geojson(tmp_path / "work.geojson", street),
        write_geojson(tmp_path / "yard.geojson", point(5, 5)),
    )
    job = job_of(serve=work, depot_file=depot, crs="EPSG:32633")
    assert set(PROJECT.network.name[job.services.required]) == {"South Street"}
    assert (job.depot.lon, job.depot.lat) == pytest.approx(point(5, 5).coords[0])


@pytest.mark.parametrize("option", ["area", "depot_file"])
def test_a_file_of_several_layers_gets_a_remedy_that_works(tmp_path, option):
    for name in ("north", "south"):
        geopandas.GeoDataFrame(geometry=[box(0, 0, 99, 99)], crs=4326).to_file(tmp_path / "wards.gpkg", layer=name)
    with pytest.raises(InputError, match="a file of its own"):
        job_of(**{option: tmp_path / "wards.gpkg"})


def test_an_area_in_an_unknown_system_asks_for_it_once(tmp_path):
    area = geopandas.GeoSeries([box(0, 0, 99, 99)], crs=4326).to_crs(32633)[0]
    with pytest.raises(InputError, match=r"^--area: .*UTM zone 33N") as refusal:
        job_of(area=write_geojson(tmp_path / "ward.geojson", area))
    assert str(refusal.value).count("--crs") == 1
