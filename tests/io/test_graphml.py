import networkx
import pytest
import shapely

from curbtime.errors import InputError
from curbtime.io.graphml import from_osmnx, read_graphml
from curbtime.io.osm.read import read_osm
from curbtime.model.network import Access
from tests.io.damage import damaged_copies
from tests.io.osm_text import grid_town, lonlat


def graph_of(*edges, crs="epsg:4326"):
    graph = networkx.MultiDiGraph(crs=crs)
    for tail, head, data in edges:
        for node in (tail, head):
            graph.add_node(node, x=str(lonlat(node)[0]), y=str(lonlat(node)[1]))
        graph.add_edge(tail, head, **{"highway": "residential", "osmid": "1", **data})
    return graph


def line(*nodes):
    return shapely.LineString(map(lonlat, nodes)).wkt


@pytest.fixture
def saved(tmp_path):
    crescent = {"osmid": "[8, 7]", "oneway": "False", "name": "['B', 'A']", "maxspeed": "['30 mph', '20 mph']"}
    graph = graph_of(
        (100, 120, crescent | {"geometry": line(100, 101, 121, 120)}),
        (120, 100, crescent | {"geometry": line(120, 121, 101, 100), "osmid": "[7, 8]"}),
        (100, 120, {"osmid": "2", "oneway": "True", "highway": "['residential', 'tertiary']"}),
        (120, 130, {"osmid": "3", "oneway": "False", "access": "['yes', 'private']", "name": "[sic]"}),
        (120, 122, {"osmid": "4", "highway": "footway"}),
        crs="{'init': 'epsg:4326'}",
    )
    networkx.write_graphml(graph, tmp_path / "town.graphml")
    return tmp_path / "town.graphml"


def test_a_name_is_one_name_however_its_spaces_and_accents_are_stored():
    names = ["Rue Hél\u00e8ne", "Rue\u00a0Hél\u00e8ne ", "Rue  Héle\u0300ne"]
    graph = graph_of(*((100 + k, 101 + k, {"name": name, "osmid": k + 1}) for k, name in enumerate(names)))
    assert from_osmnx(graph).name.tolist() == [names[0]] * 3


def test_text_and_lists_are_read_as_what_they_mean(saved):
    network = read_graphml(saved)
    assert network.osm_way_id.tolist() == [7, 2, 3]
    assert network.allowed.tolist() == [[True, True], [True, False], [True, True]]
    assert network.length_m == pytest.approx([400, 200, 100], rel=0.01)
    assert network.speed_limit_kmh[0] == pytest.approx([32.19] * 2, abs=0.01)
    assert (network.name.tolist(), network.highway[1]) == (["A / B", "", "[sic]"], "tertiary")
    assert network.access[2] == Access.OFF
    assert "no turn restrictions" in network.warnings[0]


def test_a_circular_junction_that_osmnx_left_two_way_is_one_way():
    edges = [(110, 100, {"reversed": True}), (100, 110, {"reversed": False})]
    network = from_osmnx(graph_of(*((a, b, data | {"junction": "circular", "oneway": False}) for a, b, data in edges)))
    assert network.geometry.node_id[network.geometry.ends].tolist() == [[100, 110]]
    assert network.allowed.tolist() == [[True, False]]


def test_a_graph_that_was_not_simplified_is_joined_up_again():
    network = from_osmnx(graph_of((110, 120, {}), (100, 110, {}), (120, 130, {"osmid": 2})))
    assert sorted(network.length_m) == pytest.approx([100, 200], rel=0.01)


def test_osmnx_s_own_graph_matches_the_osm_file_projected_or_not(tmp_path):
    import osmnx

    (tmp_path / "town.osm").write_text(grid_town(), encoding="utf-8")
    graph, direct = osmnx.graph_from_xml(tmp_path / "town.osm"), read_osm(tmp_path / "town.osm")
    for form in (graph, osmnx.project_graph(graph), osmnx.convert.to_undirected(graph)):
        network = from_osmnx(form)
        assert network.length_m.sum() == pytest.approx(direct.length_m.sum(), abs=0.1)
        assert network.allowed.all()


@pytest.mark.parametrize(
    ("crs", "x", "message"), [(None, 5e5, "not on the Earth"), ("mars", 1, "unknown"), (None, "?", "node 100")]
)
def test_impossible_positions_are_refused(crs, x, message):
    graph = graph_of((100, 110, {}), crs=crs)
    graph.nodes[100]["x"] = x
    with pytest.raises(InputError, match=message):
        from_osmnx(graph)


def test_damage_gives_our_own_error_or_sound_streets(saved):
    refused = 0
    for data in damaged_copies(saved.read_bytes(), 400):
        saved.write_bytes(data)
        try:
            assert (read_graphml(saved).length_m > 0).all()
        except InputError:
            refused += 1
    assert refused > 100
