import inspect
import re
import socket

import geopandas
import networkx
import numpy as np
import pandas
import pytest
import shapely

import curbtime

QUICK = {"iterations": 5, "threads": 1}


def test_an_osmnx_graph_goes_to_a_plan():
    graph = networkx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": 10.0, "y": 50.0}), (2, {"x": 10.0, "y": 50.001})])
    graph.add_edges_from([(1, 2), (2, 1)], osmid=7, highway="residential", oneway=False)
    project = curbtime.configure(curbtime.load(graph), demand_per_km=1000)
    (route,) = curbtime.solve(project, iterations=5, threads=1).routes
    assert route.demand == pytest.approx(111.2, abs=0.1)


def test_a_newer_map_may_be_a_frame():
    lines = [shapely.LineString([(10, 50 + k / 1000), (10, 50.001 + k / 1000)]) for k in range(2)]
    roads = geopandas.GeoDataFrame({"name": ["Old Road", "New Road"]}, geometry=lines, crs=4326)
    project = curbtime.configure(curbtime.configure(curbtime.load(roads[:1])), refresh=roads)
    assert project.network.name.tolist() == ["Old Road", "New Road"]
    assert project.job().services.required.tolist() == [True, False]


def test_mistakes_raise_our_own_error():
    with pytest.raises(curbtime.InputError, match="source must be a path"):
        curbtime.load([])
    with pytest.raises(curbtime.InputError, match="no option 'trucks'"):
        curbtime.configure(curbtime.load("kotka"), trucks=2)
    assert not hasattr(curbtime, "SolveOptions")


@pytest.fixture(scope="module")
def planned():
    project = curbtime.configure(curbtime.load("kotka"), area="26.955,60.528,26.965,60.534")
    return project, curbtime.solve(project, iterations=1, threads=1)


@pytest.fixture(autouse=True)
def no_public_server(monkeypatch):
    """Should a wrong argument get past its check, its request goes to a port of ours that takes none."""
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        for name in ("CURBTIME_NOMINATIM_URL", "CURBTIME_OVERPASS_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{unheard.getsockname()[1]}")
        yield


def public_arguments():
    functions = filter(inspect.isfunction, (getattr(curbtime, name) for name in curbtime.__all__))
    return [(f.__name__, name) for f in functions for name in inspect.signature(f).parameters if name != "options"]


@pytest.mark.parametrize(("function", "name"), public_arguments())
def test_an_argument_of_the_wrong_type_is_refused_by_name(planned, tmp_path, function, name):
    call, (project, plan), out = getattr(curbtime, function), planned, tmp_path / "out.gpkg"
    right = {"project": project, "plan": plan, "source": "kotka", "at": "07:00", "level": "L", "iterations": 1}
    right |= dict.fromkeys(("folder", "path", "out"), out)
    right |= {"before": plan, "after": plan, "area": "10,50,10.01,50.01", "name": "Kotka", "gps": "log.csv"}
    needed = {key: value for key, value in right.items() if key in inspect.signature(call).parameters}
    for wrong in (object(), [object()], {"a": 1}, b"x"):
        with pytest.raises(curbtime.InputError, match=f"^{name} must be "):
            call(**needed | {name: wrong})
    assert not out.exists()


def test_values_that_would_be_misread_are_refused(planned, tmp_path):
    project, plan = planned
    for message, call in {
        "iterations must be a whole number, not 2.5": lambda: curbtime.solve(project, iterations=2.5),
        "project must be .* not 'kotka'": lambda: curbtime.solve("kotka"),
        "job must be a job or its name, not a value of type Plan": lambda: curbtime.solve(project, plan),
        "plan must be .* not None": lambda: curbtime.export(project, None, tmp_path),
        "mean 01:30 or 13:30": lambda: curbtime.replan(curbtime.configure(project, start=8), plan, at="1:30"),
        "paper must be": lambda: curbtime.export(project, plan, tmp_path, paper="A5"),
        "hgv_exempt must be True or False, not 'no'": lambda: curbtime.configure(project, hgv_exempt="no"),
        "where filters a layer": lambda: curbtime.configure(project, where="DAY=Monday"),
        "job must be a job,": lambda: project.with_job(plan),
    }.items():
        with pytest.raises(curbtime.InputError, match=message):
            call()
    assert not list(tmp_path.iterdir())


def test_numbers_and_switches_may_be_numpy_s_or_floats(planned):
    project, plan = planned
    again = curbtime.solve(project, iterations=1.0, threads=np.int64(1), exact=np.False_)
    assert again.objective_s == plan.objective_s


def test_a_project_and_an_export_never_replace_each_other(planned, tmp_path):
    project, plan = planned
    curbtime.save(project, tmp_path / "plan.gpkg", plan)
    with pytest.raises(curbtime.InputError, match="saved project"):
        curbtime.export(project, plan, tmp_path, "gpkg")
    assert len(curbtime.load(tmp_path / "plan.gpkg").jobs[0].plans) == 1
    curbtime.export(project, plan, tmp_path / "out", "gpkg")
    with pytest.raises(curbtime.InputError, match=r"new \.gpkg file"):
        curbtime.save(project, tmp_path / "out" / "plan.gpkg")


@pytest.mark.parametrize("name", ["hgv_exempt", "ignore_turns", "allow_u_turns"])
def test_a_switch_stays_until_it_is_turned_off(planned, name):
    def switched_on(project):
        job = project.jobs[0]
        states = {"ignore_turns": job.turns.ignore, "allow_u_turns": job.turns.allow_u_turns}
        return [key for key, is_on in (states | {"hgv_exempt": job.fleet[0].hgv_exempt}).items() if is_on]

    project = curbtime.configure(planned[0], **{name: True})
    assert switched_on(curbtime.configure(project, vehicles=2)) == [name]
    assert switched_on(curbtime.configure(project, **{name: None})) == [name]
    assert switched_on(curbtime.configure(project, **{name: False})) == []


def test_a_plan_from_another_network_is_refused(planned, tmp_path):
    other, plan = curbtime.configure(curbtime.load("helsinki")), planned[1]
    for call in (
        lambda: curbtime.export(other, plan, tmp_path / "out"),
        lambda: curbtime.save(other, tmp_path / "other.gpkg", plan),
        lambda: curbtime.replan(other, plan, at="06:10", out=tmp_path / "out"),
    ):
        with pytest.raises(curbtime.InputError, match="another street network"):
            call()
    assert not list(tmp_path.iterdir())


def test_a_plan_outlives_changes_to_its_own_project(planned, tmp_path):
    changed = curbtime.configure(curbtime.load("kotka"), speeds="weekend", close="residential", vehicles=3)
    curbtime.save(changed, tmp_path / "changed.gpkg", planned[1])
    assert curbtime.load(tmp_path / "changed.gpkg").jobs[0].plans[0].objective_s == planned[1].objective_s


def test_a_plan_goes_with_its_own_job_when_another_comes_first(planned, tmp_path):
    (project, plan), own = planned, planned[0].job().name
    project = curbtime.configure(project, job="gritting", speeds="weekend")
    assert [job.name for job in project.jobs][1:] == [own]
    curbtime.save(project, tmp_path / "both.gpkg", plan)
    assert [len(job.plans) for job in curbtime.load(tmp_path / "both.gpkg").jobs] == [0, 1]
    curbtime.export(project, plan, tmp_path)
    assert own in (tmp_path / "map.html").read_text("utf-8")
    assert curbtime.replan(project, plan, at="06:10", iterations=1, threads=1).job.name.startswith(own)


def test_none_stands_for_the_default(planned, tmp_path):
    (project, plan), quick = planned, {"iterations": 1, "threads": 1}
    again = curbtime.solve(project, exact=None, seed=None, **quick)
    assert (again.objective_s, again.optimal) == (plan.objective_s, False)
    given, plain = (curbtime.export(project, plan, tmp_path / str(len(k)), **k) for k in ({"miles": None}, {}))
    assert given[-1].read_bytes() == plain[-1].read_bytes()
    rests = [
        curbtime.replan(project, plan, at="06:02", **quick, **k) for k in ({"spare_trucks": None, "seed": None}, {})
    ]
    assert rests[0].plan.objective_s == rests[1].plan.objective_s
    curbtime.sweep(project, starts="06:00", fleets=1, seed=None, **quick)


def test_a_second_incident_goes_on_from_the_first(planned, tmp_path):
    (project, plan), quick = planned, {"iterations": 1, "threads": 1}
    rest = curbtime.replan(project, plan, at="06:10", **quick)
    with pytest.raises(curbtime.InputError, match="no such job"):
        curbtime.replan(project, rest.plan, at="06:20", **quick)
    curbtime.save(rest.project, tmp_path / "rest.gpkg", rest.plan)
    again = curbtime.replan(curbtime.load(tmp_path / "rest.gpkg"), at="06:20", **quick)
    assert again.before.made_for == rest.job.name


def test_a_plan_can_be_exported_one_format_at_a_time(planned, tmp_path):
    tracks = curbtime.export(*planned, tmp_path, "gpx")
    curbtime.export(*planned, tmp_path, "xlsx")
    assert all(path.exists() for path in tracks)


def test_territories_are_planned_compared_and_resumed():
    today = pandas.DataFrame({"street": ["Tapiontie", "Suurniitynkatu"], "route": ["A", "B"]})
    project = curbtime.configure(curbtime.load("kotka"), serve=today, territory_column="route")
    kept, found = curbtime.solve(project, territories=True, **QUICK), curbtime.compare(project, **QUICK)
    assert [route.territory for route in kept.routes] == ["A", "B"]
    assert (found.plan.objective_s, len(found.free.routes)) == (kept.objective_s, 1)
    assert "1 truck" in found.summary
    moved = curbtime.adjust(project, kept, move="Tapiontie", to_route=2)
    assert [route.number for route in moved.routes] == [2]
    assert curbtime.solve(project, resume=found.free, **QUICK).total_s <= 1.05 * found.free.total_s
    with pytest.raises(curbtime.InputError, match="no plan"):
        curbtime.solve(project, change_little=True, **QUICK)


def test_saving_over_another_project_keeps_that_one(planned, tmp_path):
    (project, plan), path = planned, tmp_path / "town.gpkg"
    curbtime.save(project, path, plan)
    curbtime.save(curbtime.load(path), path)
    assert not list(tmp_path.glob("*.bak"))
    curbtime.save(curbtime.load("kotka"), path)
    assert [len(curbtime.load(f"{path}{end}").job().plans) for end in ("", ".1.bak")] == [0, 1]


def test_the_frames_are_those_of_the_files(planned, tmp_path):
    project, plan = planned
    curbtime.export(project, plan, tmp_path)
    steps, written = plan.to_geodataframe(), geopandas.read_file(tmp_path / "routes.geojson")
    assert (list(steps), steps["kind"].tolist()) == (list(written), written["kind"].tolist())
    assert steps.geom_equals_exact(written, 1e-7).all()
    assert len(project.network.to_geodataframe()) == len(project.network)


def test_every_parameter_is_documented():
    assert [(f, name) for f, name in public_arguments() if name not in getattr(curbtime, f).__doc__] == []


@pytest.mark.parametrize("name", ["Break", "Compartment", "Costs", "Fuel", "Job", "Place", "Site", "Stream", "Vehicle"])
def test_every_field_of_an_object_that_scripts_make_is_documented(name):
    kind = getattr(curbtime, name)
    documented = ", ".join(re.findall(r"^    ([\w, ]+):", inspect.getdoc(kind), re.MULTILINE)).split(", ")
    assert documented == list(inspect.signature(kind).parameters)
