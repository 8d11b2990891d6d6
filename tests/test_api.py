import networkx
import pytest

import curbtime


def test_an_osmnx_graph_goes_to_a_plan():
    graph = networkx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": 10.0, "y": 50.0}), (2, {"x": 10.0, "y": 50.001})])
    graph.add_edges_from([(1, 2), (2, 1)], osmid=7, highway="residential", oneway=False)
    project = curbtime.configure(curbtime.load(graph), demand_per_km=1000)
    (route,) = curbtime.solve(project, iterations=5, threads=1).routes
    assert route.demand == pytest.approx(111.2, abs=0.1)


def test_mistakes_raise_our_own_error():
    with pytest.raises(curbtime.InputError, match="Cannot load a list"):
        curbtime.load([])
    with pytest.raises(curbtime.InputError, match="no option 'trucks'"):
        curbtime.configure(curbtime.load("kotka"), trucks=2)
    assert not hasattr(curbtime, "SolveOptions")


def test_a_project_and_an_export_never_replace_each_other(tmp_path):
    project = curbtime.configure(curbtime.load("kotka"), area="26.955,60.528,26.965,60.534")
    plan = curbtime.solve(project, iterations=1, threads=1)
    curbtime.save(project, tmp_path / "plan.gpkg", plan)
    with pytest.raises(curbtime.InputError, match="saved project"):
        curbtime.export(project, plan, tmp_path, "gpkg")
    assert len(curbtime.load(tmp_path / "plan.gpkg").jobs[0].plans) == 1
    curbtime.export(project, plan, tmp_path / "out", "gpkg")
    with pytest.raises(curbtime.InputError, match=r"new \.gpkg file"):
        curbtime.save(project, tmp_path / "out" / "plan.gpkg")
