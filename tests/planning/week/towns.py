"""Small towns for weeks."""

import numpy as np

from curbtime.model.fleet import Place
from curbtime.model.geometry import Geometry
from curbtime.model.network import Network
from curbtime.model.presets import make_job
from curbtime.model.project import Project
from curbtime.model.week import Week
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.week import edits
from curbtime.planning.week.review import Review
from curbtime.planning.week.solve import plan_week
from tests.planning.towns import place

QUICK = SolveOptions(iterations=5, threads=1)


def grid_town(columns=7, rows=4, main_avenue=None, **options):
    """Avenues run north and streets east, 120 m apart. An avenue that is a main road is not served."""
    points = [place(120 * x, 120 * y) for y in range(rows) for x in range(columns)]
    east = [(y * columns + x, y * columns + x + 1, f"Street {y}") for y in range(rows) for x in range(columns - 1)]
    north = [(y * columns + x, (y + 1) * columns + x, f"Avenue {x}") for x in range(columns) for y in range(rows - 1)]
    tails, heads, names = zip(*east, *north, strict=True)
    lonlat = np.array([(point.lon, point.lat) for point in points])
    ends = np.column_stack([tails, heads]).ravel()
    geometry = Geometry(np.arange(len(points)) + 1, lonlat, np.arange(len(names) + 1) * 2, ends)
    is_main = np.array(names) == f"Avenue {main_avenue}"
    highway = np.where(is_main, "primary", "residential")
    network = Network.build(geometry, name=names, highway=highway, osm_way_id=np.arange(len(names)) + 1)
    options = {"preset": "refuse", "depot": Place(points[0].lat, points[0].lon), **options}
    return Project(network, Project.new(network).speeds, (make_job(network, serve=~is_main, **options),), "Gridville")


def week_for(project, days=range(5)):
    return edits.set_days(Week.new(project.jobs[0].name, len(project.network)), days)


def east_m(project):
    """Per street, how far east of the town's edge its middle is."""
    x = project.network.geometry.middles[:, 0]
    return (x - x.min()).round()


def planned(project, week, options=QUICK, **keywords):
    return Review(project, plan_week(project, week, options, **keywords))


def served_on(review, street, schedule=0):
    """Each day on which a truck serves the street, with the passes that it makes and the demand that it takes."""
    found = {}
    for day in (day for day in review.days if day.schedule == schedule):
        steps = [(route.steps, route.steps.serving & (route.steps.street == street)) for route in day.routes]
        if passes := sum(int(rows.sum()) for _, rows in steps):
            found[day.day] = passes, sum(own.demand[rows].sum() for own, rows in steps)
    return found
