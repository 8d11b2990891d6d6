"""Putting depots and sites on the map."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from curbtime.arrays import Ints
from curbtime.gui.map.model import Marker
from curbtime.gui.project.document import Document, unused_name
from curbtime.io.values import parse_point
from curbtime.model import edits
from curbtime.model.edits.fleet import with_item
from curbtime.model.fleet import Place, Site
from curbtime.model.job import Job
from curbtime.model.loads import SiteKind
from curbtime.model.points import Points
from curbtime.model.presets import job_presets
from curbtime.model.project import Project
from curbtime.model.wording import counted
from curbtime.planning.formulation.snapping import Snap, snap

_WORTH_SAYING_M = 15


def parse_place(text: str) -> Place:
    return Place(*parse_point(text))


def place_text(place: Place) -> str:
    return f"{place.lat:.5f}, {place.lon:.5f}"


def site_kind(job: Job) -> SiteKind:
    return "refill" if job.spreads else "unload"


def site_word(job: Job) -> str:
    return "store" if job.spreads else "tip"


def default_depot(project: Project, job: Job) -> Place | None:
    """Where the trucks that were given no depot will start."""
    from curbtime.planning.formulation.layout import lay_out

    homeless = [index for index, truck in enumerate(job.fleet) if not (truck.depot or job.depot)]
    if not homeless or not job.has_work:
        return None
    return lay_out(project, job).depots[homeless[0]].place


def markers(job: Job, default: Place | None, chosen_points: Ints) -> list[Marker]:
    """A marker's id is what it stands for, and its place in the job's list of those. A lone chosen stop has one too."""
    yards = [("depot:0", job.depot, "Depot") if job.depot else ("depot:0", default, "Depot (assumed)")]
    for index, truck in enumerate(job.fleet):
        yards += [
            (f"fleet:{index}", truck.depot, f"Depot of {truck.name}"),
            (f"end:{index}", truck.end, f"End of {truck.name}"),
        ]
    points, lone = job.points, chosen_points.tolist() if len(chosen_points) == 1 else []
    return [
        *(Marker(key, "depot", place.lat, place.lon, place.name or name) for key, place, name in yards if place),
        *(Marker(f"sites:{at}", s.kind, s.place.lat, s.place.lon, s.place.name) for at, s in enumerate(job.sites)),
        *(Marker(f"points:{at}", "stop", points.lat[at], points.lon[at], points.label(at)) for at in lone),
    ]


class Places(QObject):
    point_wanted = Signal(str, object)  # what for, and what to call with the place that the planner clicks
    placed = Signal(float, float)  # typed coordinates may lie outside the view

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document

    def ask_for_depot(self, truck: int | None = None) -> None:
        self.point_wanted.emit("the depot", lambda place: self.set_depot(place, truck))

    def ask_for_site(self) -> None:
        self.point_wanted.emit(f"the {site_word(self._document.job)}", self.add_site)

    def ask_for_end(self, truck: int) -> None:
        self.point_wanted.emit("the yard where the routes end", lambda place: self.set_end(place, truck))

    def ask_for_stops(self) -> None:
        """One after another, until the planner presses Esc."""

        def add(place: Place) -> None:
            self.add_stop(place)
            self.ask_for_stops()

        self.point_wanted.emit("each stop", add)

    def add_stop(self, place: Place) -> None:
        """It stays where it was put, since that says which side of the street it is on. It is like the chosen one."""
        document, points = self._document, self._document.job.points
        like = points.taken(document.chosen_points[:1]) if len(document.chosen_points) else Points.filled(1)
        stop = like.updated([0], lat=place.lat, lon=place.lon, name="", source_id="")
        if document.edit("Add a stop", lambda project: edits.add_points(project, document.job.name, stop)):
            document.choose_points([len(points)])

    def remove_stops(self) -> None:
        document, rows = self._document, self._document.chosen_points
        document.choose_points([])
        if len(rows):
            what = f"Remove {counted(len(rows), 'stop')}"
            document.edit(what, lambda project: edits.remove_points(project, document.job.name, rows))

    def set_end(self, place: Place | None, truck: int) -> None:
        if place is None:
            self._document.edit_job("End at the depot", lambda job: with_item(job, "fleet", truck, end=None))
        else:
            self._put("Place the end yard", place, lambda job, place: with_item(job, "fleet", truck, end=place))

    def set_depot(self, place: Place | None, truck: int | None = None) -> None:
        """Set the job's depot, or that of one type of truck."""

        def moved(job: Job, place: Place | None) -> Job:
            return replace(job, depot=place) if truck is None else with_item(job, "fleet", truck, depot=place)

        if place is None:
            self._document.edit_job("Remove the depot", lambda job: moved(job, None))
        else:
            self._put("Place the depot", place, moved)

    def add_site(self, place: Place) -> None:
        def added(job: Job, place: Place) -> Job:
            name = unused_name(site_word(job).capitalize(), [site.place.name for site in job.sites])
            site = Site(replace(place, name=name), site_kind(job))
            if preset := job_presets().get(job.preset):
                site = replace(site, duration_s=60.0 * preset.site_minutes)
            return replace(job, sites=(*job.sites, site))

        self._put("Add a site", place, added)

    def move_site(self, index: int, place: Place) -> None:
        place = replace(place, name=self._document.job.sites[index].place.name)
        self._put("Move a site", place, lambda job, place: with_item(job, "sites", index, place=place))

    def move_marker(self, key: str, lat: float, lon: float) -> None:
        kind, index = key.split(":")
        if kind == "sites":
            self.move_site(int(index), Place(lat, lon))
        elif kind == "end":
            self.set_end(Place(lat, lon), int(index))
        elif kind == "points":
            job = self._document.job.name
            self._document.edit("Move a stop", lambda p: edits.edit_points(p, job, [int(index)], lat=lat, lon=lon))
        else:
            self.set_depot(Place(lat, lon), int(index) if kind == "fleet" else None)

    def _put(self, what: str, place: Place, change: Callable[[Job, Place], Job]) -> None:
        document = self._document

        def put(snapped: Snap) -> None:
            if not document.edit_job(what, lambda job: change(job, replace(snapped.place, name=place.name))):
                return
            self.placed.emit(snapped.place.lat, snapped.place.lon)
            if snapped.distance_m >= _WORTH_SAYING_M:
                distance, street = document.units.short_length(snapped.distance_m), snapped.street
                message = f"Moved {distance} to {document.network.label(street)}, where trucks can come and go."
                document.told.emit(message, "info")

        document.compute(lambda project, job: snap(project.network, place, job), put)
