import bz2
import gzip
import threading

import osmium
import pytest

from curbtime.errors import CancelledError, InputError, TooLargeError
from curbtime.io.osm import read as reader
from curbtime.io.osm.read import read_osm
from curbtime.model.columns import digest
from tests.io.damage import damaged_copies
from tests.io.osm_text import grid_town, lonlat, osm, relation, restriction, way

CROSSING = way(1, [101, 111]), way(2, [111, 112]), way(3, [121, 111]), way(4, [111, 110])


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="town.osm"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_osm(tmp_path / name)

    return write_and_read


def streets(network):
    return [network.geometry.node_id[network.geometry.nodes_of(s)].tolist() for s in range(len(network))]


def manoeuvres(network):
    """Each restriction as the junctions that it passes."""
    starts = network.geometry.node_id[network.geometry.ends.ravel()].tolist()
    return {(*(starts[link] for link in rule.links), starts[rule.links[-1] ^ 1]) for rule in network.restrictions}


def as_pbf(text, tmp_path):
    with osmium.SimpleWriter(tmp_path / "copy.osm.pbf") as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(text.encode(), "osm")):
            writer.add(item)
    return (tmp_path / "copy.osm.pbf").read_bytes()


def test_every_container_gives_the_same_network_whatever_its_name(read, tmp_path):
    text = grid_town()
    copies = [gzip.compress(text.encode()), bz2.compress(text.encode()), as_pbf(text, tmp_path)]
    copies += [text.encode("utf-8-sig"), text.replace("UTF-8", "UTF-16").encode("utf-16")]
    assert {digest(read(copy, "Köln.xml")) for copy in copies} == {digest(read(text))}
    assert {"=1+1", "Тверская <b>[red]"} < set(read(text).name)


def test_a_file_whose_name_osmium_cannot_take_is_read_from_memory(read, monkeypatch):
    by_name = digest(read(grid_town()))
    monkeypatch.setattr(reader, "osmium_can_open", lambda _: False)
    assert digest(read(grid_town(), "Köln.osm")) == by_name


def test_a_value_that_cannot_be_read_is_listed(read):
    network = read(osm(way(7, [100, 110], name="Mill Lane", maxheight="low")))
    assert "maxheight=low on Mill Lane (way 7)" in network.warnings[0]


def test_crescents_chords_and_loops_keep_their_own_lines(read):
    network = read(osm(way(1, [100, 110, 120]), way(2, [100, 101, 121, 120]), way(3, [120, 130, 140, 141, 130])))
    assert streets(network) == [[100, 110, 120], [100, 101, 121, 120], [120, 130], [130, 140, 141, 130]]
    assert network.length_m[:3] == pytest.approx([200, 400, 100], rel=0.01)


@pytest.mark.parametrize(
    ("nodes", "oneway", "expected"),
    [
        ([110, 111, 110, 120], "no", [[110, 111], [110, 120]]),
        ([100, 110, 120, 121, 110, 100, 101], "no", [[100, 110], [110, 120, 121, 110], [100, 101]]),
        ([110, 111, 110, 120], "yes", [[110, 111, 110], [110, 120]]),
        ([100, 110, 111, 100, 110, 120], "yes", [[100, 110], [110, 111, 100], [110, 120]]),
    ],
)
def test_a_way_that_retraces_itself_holds_each_stretch_once(read, nodes, oneway, expected):
    assert streets(read(osm(way(1, nodes, oneway=oneway)))) == expected


def test_what_only_touches_a_road_is_no_street_and_a_bollard_cuts_one(read):
    others = [
        way(2, [110, 111], None, barrier="fence"),
        way(3, [110, 112], "footway"),
        way(4, [110, 113], None, railway="tram"),
        way(5, [110, 114, 124, 110], "service", area="yes"),
    ]
    node_tags = {120: {"barrier": "bollard"}, 130: {"barrier": "height_restrictor", "maxheight": "2.1"}}
    network = read(osm(way(1, [100, 110, 120, 130, 140]), *others, node_tags=node_tags))
    assert streets(network) == [[100, 110, 120], [120, 130], [130, 140]]
    assert network.geometry.node_id[list(network.barriers)].tolist() == [120]
    assert network.rules_of(2) == ["At one end: Height limit of 2.1 m"]


def test_a_way_is_cut_at_a_missing_node_with_a_warning(read):
    network = read(osm(way(7, [100, 110, 120, 130, 140], name="Mill Lane"), missing=[120]))
    assert streets(network) == [[100, 110], [130, 140]]
    assert "Mill Lane (way 7)" in network.warnings[0]


def test_negative_ids_and_nodes_out_of_order(read):
    network = read(osm(way(-1, [-100, 110, -120, 130, 140]), nodes_last=True))
    assert (streets(network), network.osm_way_id.tolist()) == ([[-100, 110, -120, 130, 140]], [-1])
    assert network.length_m[0] == pytest.approx(400, rel=0.01)


def test_positions_written_into_the_ways(read):
    text = osm(way(1, [100, 110]), missing=[100, 110])
    for node in (100, 110):
        text = text.replace(f'ref="{node}"', 'ref="{}" lon="{}" lat="{}"'.format(node, *lonlat(node)))
    assert streets(read(text)) == [[100, 110]]


def test_two_nodes_on_one_spot_make_no_street_without_length(read):
    assert streets(read(osm(way(1, [100, 100, 110]), way(2, [110, 210]), way(3, [210, 120])))) == [
        [100, 110],
        [110, 120],
    ]


@pytest.mark.parametrize(
    ("parts", "expected", "only"),
    [
        ([*CROSSING, restriction(1, 111, 2, restriction="no_left_turn")], {(101, 111, 112)}, False),
        ([*CROSSING, restriction(1, 111, 3, restriction="only_straight_on")], {(101, 111, 121)}, True),
        ([*CROSSING, restriction(1, [], 2, restriction="no_left_turn")], {(101, 111, 112)}, False),
        ([*CROSSING, restriction(3, 111, 3, restriction="no_u_turn")], {(121, 111, 121)}, False),
        (
            [
                way(1, [101, 111, 121]),
                way(2, [110, 111, 112], oneway="yes"),
                restriction(1, 111, 2, restriction="no_left_turn"),
            ],
            {(101, 111, 112)},
            False,
        ),
        (
            [*CROSSING, way(5, [113, 112]), way(6, [113, 103]), restriction(1, [5, 2], 6, restriction="no_u_turn")],
            {(101, 111, 112, 113, 103)},
            False,
        ),
    ],
    ids=["no", "only", "no junction named", "u-turn", "unsplit ways", "via ways out of order"],
)
def test_restrictions_become_sequences_of_links(read, parts, expected, only):
    network = read(osm(*parts))
    assert manoeuvres(network) == expected
    assert network.restrictions[0].only == only


def test_the_only_way_on_leaves_the_extract(read):
    network = read(osm(*CROSSING, restriction(1, 111, 3, restriction="only_straight_on"), missing=[121]))
    assert manoeuvres(network) == {(101, 111, 101), (101, 111, 112), (101, 111, 110)}


def test_a_restriction_whose_ways_do_not_join_is_reported(read):
    network = read(osm(*CROSSING, restriction(1, 112, 3, restriction="no_left_turn")))
    assert not network.restrictions
    assert "relation 9" in network.warnings[0]


def test_a_lake_with_an_island_a_park_and_a_river(read):
    lake = [way(2, [100, 140, 144], None), way(3, [100, 104, 144], None), way(4, [111, 121, 122, 112, 111], None)]
    members = [("way", 2, "outer"), ("way", 3, "outer"), ("way", 4, "inner")]
    others = way(5, [150, 160, 161, 150], None, leisure="park"), way(6, [105, 155], None, waterway="river")
    network = read(osm(way(1, [100, 199]), *lake, *others, relation(members, type="multipolygon", natural="water")))
    park, river, water = network.backdrop
    assert (park.kind, river.shape.geom_type, water.kind, len(water.shape.interiors)) == (
        "park",
        "LineString",
        "water",
        1,
    )


def test_roundabouts_show_which_side_traffic_keeps_to(read):
    ring = [110, 120, 131, 132, 123, 113, 102, 101, 110]
    assert not read(osm(way(1, ring, junction="roundabout"))).left_hand
    assert read(osm(way(1, ring[::-1], junction="roundabout"))).left_hand


def test_limits_and_cancelling(read, tmp_path, monkeypatch):
    with pytest.raises(TooLargeError, match="unpacks"):
        read(gzip.compress(b" " * 51_000_000, 1))
    with pytest.raises(InputError, match="no streets"):
        read(osm(way(1, [100, 110], "footway")))
    monkeypatch.setattr(reader, "MAX_WAYS", 3)
    with pytest.raises(TooLargeError, match="roads"):
        read(grid_town())
    cancel = threading.Event()
    with pytest.raises(CancelledError):
        read_osm(tmp_path / "town.osm", on_progress=lambda *_: cancel.set(), cancel=cancel)


def test_damage_gives_our_own_error_or_sound_streets(read, tmp_path):
    text, refused = grid_town(), 0
    for whole, count in (
        (text.encode(), 200),
        (as_pbf(text, tmp_path), 40),
        (gzip.compress(text.encode(), mtime=0), 40),
    ):
        for data in damaged_copies(whole, count):
            try:
                assert (read(data).length_m > 0).all()
            except InputError:
                refused += 1
    assert refused > 100


@pytest.mark.parametrize(("name", "restrictions"), [("moscow.osm.gz", 70), ("portland.osm.pbf", 400)])
def test_real_extracts(shared, name, restrictions):
    network = read_osm(shared / "data" / "osm" / name)
    assert len(network.restrictions) > restrictions
    assert not any("Cut" in warning for warning in network.warnings)
