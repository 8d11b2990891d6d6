import geopandas
import numpy as np
import pytest
import shapely

from curbtime.io.import_options import LayerOptions, ServiceOptions
from curbtime.io.layers.centrelines import read_centrelines
from curbtime.io.layers.crs import CrsError
from curbtime.io.layers.services import import_services
from curbtime.io.layers.sites import import_sites
from curbtime.io.osm.read import read_osm
from curbtime.model.project import Project


@pytest.fixture(scope="module")
def washington(shared):
    return Project.new(read_osm(shared / "data/osm/washington-dc.osm.pbf"))


def test_snow_roads(shared, washington):
    path, network = shared / "data/municipal/dc-snow-emergency-roads.geojson", washington.network
    _, report = import_services(washington, 0, path, LayerOptions(where=("STATUS!=Deleted",)))
    roads = geopandas.read_file(path).query("STATUS != 'Deleted'")
    drawn = shapely.transform(roads.geometry.to_numpy(), network.geometry.to_metres)
    lines, index = network.geometry.lines, shapely.STRtree(drawn)

    def along_the_layer(streets, within_m):
        """Judged apart from the matcher: at the street's middle, a drawn line is near and runs within 45 degrees."""
        middles = shapely.line_interpolate_point(lines[streets], 0.5, normalized=True)
        street, road = index.query(middles, "dwithin", distance=within_m)

        def headings(shapes):
            at = shapely.line_locate_point(shapes, middles[street])
            ends = [shapely.line_interpolate_point(shapes, np.maximum(at + step, 0)) for step in (-2, 2)]
            return np.arctan2(*np.subtract(*map(shapely.get_coordinates, ends)).T)

        aligned = np.abs(np.cos(headings(lines[streets][street]) - headings(drawn[road]))) > np.sqrt(0.5)
        return np.isin(np.arange(len(streets)), street[aligned])

    length_m = network.length_m
    cross = length_m[report.streets][~along_the_layer(report.streets, 45)].sum() / length_m[report.streets].sum()
    is_main = np.isin(network.highway, ("motorway", "trunk", "primary", "secondary"))
    carriageways = np.flatnonzero(is_main & ~network.allowed.all(axis=1))
    carriageways = carriageways[along_the_layer(carriageways, 15)]
    taken = length_m[np.intersect1d(carriageways, report.streets)].sum() / length_m[carriageways].sum()
    off_m = sum(shapely.transform(miss.shape, network.geometry.to_metres).length for miss in report.misses)
    print(report.figures, f"{cross=:.2%} {taken=:.1%} {off_m=:.0f}")
    assert report.figures["read_m"] == pytest.approx(353_000, abs=500)
    assert report.figures["matched_m"] >= 160_000
    assert report.figures["matched_m"] + off_m == pytest.approx(353_000, abs=1500)
    assert cross < 0.02
    assert taken > 0.95


def test_refuse_areas_and_salt_domes(shared, washington):
    path = shared / "data/municipal/dc-trash-pickup-days-for-2015.geojson"
    choices = ServiceOptions(demand_column="AVGTON_OCT15", territory_column="ROUTE_ID")
    project, _ = import_services(washington, 0, path, LayerOptions(where=("DAY_=Tuesday/Friday",)), choices)
    assert np.nansum(project.jobs[0].services.demand) == pytest.approx(117, abs=0.1)
    assert len(set(project.jobs[0].services.territory.ravel()) - {""}) == 12
    project, report = import_sites(project, 0, shared / "data/municipal/dc-salt-domes.geojson", kind="refill")
    assert (len(project.jobs[0].sites), len(report.misses)) == (3, 2)


def test_berkeley_loads_from_a_shapefile_and_asks_for_a_missing_crs(shared):
    path = shared / "data/municipal/berkeley-centerlines-utm.geojson"
    with pytest.raises(CrsError, match=r"EPSG:32610 \(WGS 84 / UTM zone 10N, in berk"):
        read_centrelines(path)
    network = read_centrelines(path, LayerOptions(crs="EPSG:32610")).project.network
    zipped = read_centrelines(shared / "data/municipal/berkeley-centerlines-32610.shp.zip").project.network
    assert network.length_m == pytest.approx(zipped.length_m, abs=0.01)
    assert (~network.allowed.all(axis=1)).sum() == 42
