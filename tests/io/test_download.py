import os
import socket
import ssl
import threading
from dataclasses import replace
from pathlib import Path

import pytest
import shapely

from curbtime.api.download import download, find_places
from curbtime.cli.commands import download as download_command
from curbtime.errors import CancelledError, InputError, TooLargeError
from curbtime.io.download import streets
from curbtime.io.download.area import measure, with_margin
from curbtime.io.download.places import search_places
from curbtime.io.download.servers import USER_AGENT, DownloadError, Servers
from curbtime.io.download.streets import cached_streets, download_streets
from curbtime.io.osm.read import read_osm
from curbtime.model.columns import digest
from tests.io.osm_server import TOWN, OsmServer


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr("curbtime.io.download.places._PAUSE_S", 0)
    with OsmServer() as running:
        yield running


def test_a_search_shows_boundaries_and_sizes_and_is_cached(server, tmp_path):
    town, point, country = search_places("Mill & Town", server.servers(tmp_path))
    assert town.boundary.equals(TOWN)
    assert measure(town.boundary).area_km2 == pytest.approx(1.433 * 1.112, rel=0.01)
    assert point.is_point
    assert measure(point.boundary).area_km2 == pytest.approx(4, rel=0.02)
    with pytest.raises(TooLargeError, match="km²"):
        download_streets(country.boundary, server.servers(tmp_path))
    assert search_places(" mill &  town", server.servers(tmp_path))[0].name == "Milltown"
    ((path, parameters, headers),) = server.requests
    assert (path, parameters["q"], headers["User-Agent"]) == ("/search", ["Mill & Town"], USER_AGENT)


def test_a_search_gives_up(server, tmp_path):
    server.script = ["html", 429]
    with pytest.raises(DownloadError, match=r"429.*2 times"):
        search_places("Milltown", server.servers(tmp_path, attempts=2))


def test_streets_come_with_restrictions_and_are_cached_until_old_or_refreshed(server, tmp_path):
    servers, seen = server.servers(tmp_path), []
    assert cached_streets(TOWN, servers) is None
    path = download_streets(TOWN, servers, on_status=seen.append)
    assert (len(read_osm(path)), len(read_osm(path).restrictions)) == (3, 1)
    assert seen[-1].received_bytes > 500
    assert download_streets(TOWN, servers) == cached_streets(TOWN, servers) == path
    assert [(where, headers["User-Agent"]) for where, _, headers in server.requests] == [
        ("/api/interpreter", USER_AGENT)
    ] * 3
    download_streets(TOWN, servers, refresh=True)
    os.utime(path, (0, 0))
    download_streets(TOWN, servers)
    assert len(server.requests) == 9


def test_a_script_keeps_its_own_settings_resolver_and_certificates(server, tmp_path, monkeypatch):
    import osmnx

    monkeypatch.chdir(tmp_path)
    before = (dict(vars(osmnx.settings)), socket.getaddrinfo, ssl.SSLContext)
    download_streets(TOWN, server.servers(tmp_path / "ours"))
    assert (vars(osmnx.settings), socket.getaddrinfo, ssl.SSLContext) == before
    assert [path.name for path in tmp_path.iterdir()] == ["ours"]


@pytest.mark.parametrize("done", [1, 2])
def test_nothing_is_kept_if_the_restrictions_or_the_scenery_fail(server, tmp_path, done):
    server.script = [200] * done + ["partial"] * 2
    with pytest.raises(DownloadError, match="part of the way"):
        download_streets(TOWN, server.servers(tmp_path, attempts=2))
    assert not list(tmp_path.iterdir())


def test_a_real_town_is_the_same_as_its_file(server, tmp_path, shared):
    server.streets = shared / "data" / "osm" / "krems.osm.gz"
    direct = read_osm(server.streets)
    fetched = read_osm(download_streets(shapely.box(*direct.geometry.bounds), server.servers(tmp_path)))
    assert len(direct.restrictions) > 5
    assert digest(replace(fetched, odd_side=direct.odd_side)) == digest(direct)


@pytest.fixture
def environment(server, tmp_path, monkeypatch):
    monkeypatch.setenv("CURBTIME_CACHE", str(tmp_path))
    monkeypatch.setenv("CURBTIME_NOMINATIM_URL", server.url)
    monkeypatch.setenv("CURBTIME_OVERPASS_URL", f"{server.url}/api")


@pytest.mark.usefixtures("environment")
def test_a_script_downloads_by_place_box_or_polygon(tmp_path):
    (tmp_path / "town.geojson").write_text(shapely.to_geojson(TOWN))
    areas = ["Milltown", TOWN.bounds, "10,50,10.02,50.01", TOWN, tmp_path / "town.geojson"]
    for area, suffix in zip(areas, streets.SUFFIXES, strict=True):
        assert len(read_osm(download(area, tmp_path / f"Köln! {suffix}")).restrictions) == 1
    assert [place.name for place in find_places("Milltown")] == ["Milltown", "Milltown Cross", "Millland"]
    with pytest.raises(TooLargeError, match=r"(?s)Millland: This area.*1\. Milltown"):
        download("Milltown", match=3)
    for area, path, message in (
        ("Milltown", "town.csv", "End it with"),
        (7, None, "area must"),
        (TOWN.centroid, None, "no area"),
    ):
        with pytest.raises(InputError, match=message):
            download(area, path)


@pytest.mark.usefixtures("environment")
def test_the_command_lists_the_matches_and_writes_the_chosen_one(tmp_path, capsys):
    download_command("Milltown")
    assert "2. Milltown Cross (hamlet, no outline)" in capsys.readouterr().out
    download_command("Milltown", tmp_path / "town.osm.pbf")
    assert len(read_osm(tmp_path / "town.osm.pbf")) == 3


@pytest.mark.usefixtures("environment")
def test_a_pbf_file_is_written_where_osmium_cannot_spell_the_path(tmp_path, monkeypatch):
    monkeypatch.setattr("curbtime.io.download.streets.osmium_can_open", lambda _: False)
    here, target = Path.cwd(), tmp_path / "Müller" / "Köln.osm.pbf"
    download_command("Milltown", target)
    assert (len(read_osm(target)), list(target.parent.iterdir()), Path.cwd()) == (3, [target], here)


@pytest.mark.parametrize("fault", [429, 504, "partial", "cut", "dropped", "empty", "html"])
def test_a_failing_server_is_retried_visibly_a_bounded_number_of_times(server, tmp_path, fault):
    server.script, seen = [fault] * 4, []
    with pytest.raises(DownloadError, match="3 times"):
        download_streets(TOWN, server.servers(tmp_path, attempts=3, wait_s=0.05), on_status=seen.append)
    assert len(server.requests) == 3
    assert any(status.wait_s > 0 for status in seen)
    assert not list(tmp_path.iterdir())
    assert download_streets(TOWN, server.servers(tmp_path)).exists()


def test_a_silent_server_times_out(server, tmp_path):
    server.script = ["silent"] * 2
    with pytest.raises(DownloadError, match="did not answer"):
        download_streets(TOWN, server.servers(tmp_path, attempts=2, timeout_s=0.1))


def test_a_refusal_is_not_retried(server, tmp_path):
    server.script = [403]
    with pytest.raises(DownloadError, match="403"):
        download_streets(TOWN, server.servers(tmp_path))
    assert len(server.requests) == 1


def test_cancel_does_not_wait_for_the_server(server, tmp_path):
    server.script = ["silent"]
    with pytest.raises(CancelledError):
        download_streets(TOWN, server.servers(tmp_path), cancel=server.asked)


@pytest.mark.parametrize(("asked", "least_s"), [(None, 29), ("90", 89)])
def test_the_wait_after_a_429_is_long_enough_and_can_be_cancelled(server, tmp_path, asked, least_s):
    server.script, server.retry_after, cancel, waits = [429], asked, threading.Event(), []

    def on_status(status):
        if status.wait_s:
            waits.append(status.wait_s)
            cancel.set()

    with pytest.raises(CancelledError):
        download_streets(TOWN, Servers(server.url, server.url, tmp_path), on_status=on_status, cancel=cancel)
    assert waits[0] > least_s


def test_an_empty_or_endless_answer_is_refused(server, tmp_path, monkeypatch):
    server.streets = '<osm version="0.6"></osm>'
    with pytest.raises(InputError, match="no streets"):
        download_streets(TOWN, server.servers(tmp_path))
    monkeypatch.setattr(streets, "MAX_BYTES", 10)
    with pytest.raises(TooLargeError):
        download_streets(TOWN, server.servers(tmp_path))
    assert not list(tmp_path.iterdir())


def test_an_address_must_be_http(tmp_path):
    with pytest.raises(InputError, match="https://"):
        download_streets(TOWN, Servers("", "not an address", tmp_path))


def test_the_margin_surrounds_even_an_intricate_or_crossed_outline():
    dots = shapely.MultiPoint([(10 + i / 200, 50 + (i * 7 % 13) / 300) for i in range(40)]).buffer(0.001)
    bow_tie = shapely.Polygon([(10, 50), (10.02, 50.01), (10.02, 50), (10, 50.01)])
    for boundary in (dots, bow_tie):
        outline = with_margin(boundary, 500)
        assert outline.contains(shapely.make_valid(boundary).buffer(500 / 111_300))
        assert shapely.get_num_coordinates(outline) <= 300
    assert measure(shapely.Polygon()).refusal
