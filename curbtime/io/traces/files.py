"""The files of `curbtime traces`. They hold streets and times, and no fix."""

import datetime
import json
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from curbtime.arrays import Ints
from curbtime.io.atomic import replacing, write_text
from curbtime.io.csv_file import write_csv
from curbtime.io.exports.plan_json import Document, write_json
from curbtime.model.clock import format_clock
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.traces import Passages, hour_of
from curbtime.model.units import Units
from curbtime.planning.traces.coverage import Coverage, Missed
from curbtime.planning.traces.driven import as_driven, shifts
from curbtime.planning.traces.kerbs import is_whole
from curbtime.planning.traces.results import Traces
from curbtime.planning.traces.wording import about_the_work

FILES = ("traces.json", "speeds.csv", "driven.geojson", "driven.html", "missed.geojson", "missed.csv")
SPEED_COLUMNS = ("from_node", "to_node", "osm_way_id", "name", "hour", "speed_kmh", "basis", "timed_m")
MISSED_COLUMNS = ("street", "from_street", "to_street", "kerb", "passes", "length_m", "osm_way_id", "route", "planned")
_FEATURES_AT_ONCE = 20_000
_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def write_traces(folder: Path, coverage: Coverage, title: str = "", *, miles: bool = False) -> list[Path]:
    traces, job, paths = coverage.traces, coverage.job, {name: folder / name for name in FILES}
    write_json(paths["traces.json"], summary(coverage))
    write_csv(paths["speeds.csv"], SPEED_COLUMNS, speed_rows(traces))
    _write_features(paths["driven.geojson"], driven_features(traces, coverage.passages))
    write_text(paths["driven.html"], _page(coverage, title, Units(miles)))
    if not job.has_work:
        return list(paths.values())[:-2]
    _write_features(paths["missed.geojson"], missed_features(coverage))
    write_csv(paths["missed.csv"], MISSED_COLUMNS, (_missed_row(traces.network, each) for each in coverage.missed))
    return list(paths.values())


def _page(coverage: Coverage, title: str, units: Units) -> str:
    """The map of one day: the chosen one, or else the busiest."""
    from curbtime.io.exports.map_html import map_html  # folium is slow to import

    traces, job, day = coverage.traces, coverage.job, coverage.day or coverage.traces.busiest_day
    places = [*((site.kind, site.place) for site in job.sites), *([("depot", job.depot)] if job.depot else [])]
    return map_html(
        traces.network,
        as_driven(traces, day, coverage),
        f"{title}, driven on {day}".removeprefix(", "),
        units.length_unit,
        markers=[{"kind": kind, "lat": place.lat, "lon": place.lon, "label": place.name} for kind, place in places],
        incomplete=about_the_work(coverage, units) if coverage.missed else "",
    )


def summary(coverage: Coverage) -> Document:
    traces, job, speeds = coverage.traces, coverage.job, coverage.traces.speeds
    measured_m = np.repeat(traces.network.length_m, 2)[speeds.is_measured & traces.network.allowed.ravel()].sum()
    return {
        **traces.counts,
        "set_aside": dict(traces.set_aside),
        "trucks": len(traces.trucks),
        "date": coverage.day and coverage.day.isoformat(),
        "driven_km": _km(coverage.passages.length_m.sum()),
        "has_switch": traces.has_switch,
        "work_km": _km(coverage.wanted_m),
        "missed_km": _km(coverage.missed_m),
        "missed_stops": len(coverage.missed_points),
        "measured_km": _km(measured_m),
        "service_speed_kmh": speeds.service_speed_kmh,
        "service_factor": speeds.service_factor,
        "turn_delays_s": speeds.turn_delays_s,
        "sites": _sites(traces, job),
        "held_out": traces.trial and asdict(traces.trial),
        "days": [_day(coverage, day) for day in ([coverage.day] if coverage.day else traces.metres_by_day)],
        "notes": list(traces.notes),
        "findings": [{"severity": each.severity, "code": each.code, "message": str(each)} for each in traces.findings],
    }


def _sites(traces: Traces, job: Job) -> list[Document]:
    return [
        {
            "name": site.place.name,
            "kind": site.kind,
            "visits": sum(visit.site == place for visit in traces.site_visits),
            "minutes": (time_s := traces.site_s.get((site.place.lat, site.place.lon))) and time_s / 60,
        }
        for place, site in enumerate(job.sites)
    ]


def _day(coverage: Coverage, day: datetime.date) -> Document:
    trucks = [
        {
            "truck": shift.truck,
            "start": format_clock(shift.from_s),
            "finish": format_clock(shift.to_s),
            "driven_km": _km(shift.driven_m),
            "serving_km": _km(shift.serving_m),
            "route": shift.route and shift.route.number,
            "planned_finish": shift.route and format_clock(shift.route.finish_s),
            "share_made": shift.route and round(shift.share_made, 3),
        }
        for shift in shifts(coverage.traces, day, coverage.plan)
    ]
    return {"date": day.isoformat(), "driven_km": _km(coverage.traces.metres_by_day[day]), "trucks": trucks}


def speed_rows(traces: Traces) -> Iterator[tuple[Any, ...]]:
    """Driving speeds. Where trucks only served at a crew's pace, or were not timed, that is their class's estimate."""
    network, speeds, passages = traces.network, traces.speeds, traces.passages
    seen = speeds.measured_m > 0
    whole = passages.taken(is_whole(network, passages))
    for time_s in (whole.enter_s, whole.leave_s):
        seen[whole.link, hour_of(time_s)] = True
    link, hour = np.nonzero(seen & network.allowed.reshape(-1, 1))
    timed_m, street = speeds.measured_m[link, hour], link // 2
    start, end = _naming_nodes(network)[link].T
    basis = np.where(timed_m > 0, "measured", "estimated")
    columns = (start, end, network.osm_way_id[street], network.name[street], hour, speeds.kmh[link, hour], basis)
    return zip(*(column.tolist() for column in (*columns, timed_m.round().astype(int))), strict=True)


def _naming_nodes(network: Network) -> Ints:
    """[link, 2]: the ids of its ends; or of its first two nodes, where another street has the same ends."""
    geometry, links = network.geometry, np.arange(2 * len(network))
    first, nodes = geometry.along(links)
    _, pair, counts = np.unique(
        network.tails * len(geometry.node_id) + network.heads, return_inverse=True, return_counts=True
    )
    return np.asarray(
        geometry.node_id[
            np.column_stack([network.tails, np.where(counts[pair] > 1, nodes[first[:-1] + 1], network.heads)])
        ]
    )


def driven_features(traces: Traces, passages: Passages) -> Iterator[str]:
    """As JSON, a line for each passage, drawn the way that it was driven. What they share is encoded only once."""
    network, geometry, trucks = traces.network, traces.network.geometry, list(map(_json, traces.trucks))

    @cache
    def of_link(link: int) -> tuple[str, str, list[list[float]], list[float]]:
        nodes = geometry.nodes_of(link // 2)[:: -1 if link % 2 else 1]
        facts = {"street": network.name[link // 2], "osm_way_id": int(network.osm_way_id[link // 2])}
        facts |= dict(zip(("from_node", "to_node"), geometry.node_id[nodes[[0, -1]]].tolist(), strict=True))
        points, steps_m = geometry.lonlat[nodes].round(7).tolist(), np.hypot(*np.diff(geometry.xy[nodes], axis=0).T)
        return _json(facts)[1:-1], _json(points), points, [0.0, *np.cumsum(steps_m).tolist()]

    rows = np.flatnonzero(passages.length_m > 0)
    for start in range(0, len(rows), _FEATURES_AT_ONCE):
        own = passages.taken(rows[start : start + _FEATURES_AT_ONCE])
        times = (np.datetime_as_string(time_s.round().astype("datetime64[s]")) for time_s in (own.enter_s, own.leave_s))
        is_part = own.length_m < network.length_m[own.link // 2] - 0.01
        columns = own.link, own.truck, own.path + 1, own.serving, *times, own.begin_m, own.end_m, is_part
        for link, truck, path, serving, depart, arrive, begin_m, end_m, part in zip(
            *(each.tolist() for each in columns), strict=True
        ):
            facts, line, points, run_m = of_link(link)
            line = _json(_part(points, run_m, begin_m, end_m)) if part else line
            yield (
                f'{{"type":"Feature","properties":{{"truck":{trucks[truck]},"path":{path},'
                f'"kind":"{"serve" if serving else "drive"}",{facts},"depart":"{depart}","arrive":"{arrive}",'
                f'"length_m":{end_m - begin_m:.1f}}},"geometry":{{"type":"LineString","coordinates":{line}}}}}'
            )


def _part(points: list[list[float]], run_m: list[float], begin_m: float, end_m: float) -> list[list[float]]:
    def point_at(at_m: float) -> list[float]:
        after = min(bisect_right(run_m, at_m), len(run_m) - 1)
        share = min((at_m - run_m[after - 1]) / (run_m[after] - run_m[after - 1] or 1.0), 1.0)
        return [round(old + share * (new - old), 7) for old, new in zip(points[after - 1], points[after], strict=True)]

    return [point_at(begin_m), *points[bisect_right(run_m, begin_m) : bisect_left(run_m, end_m)], point_at(end_m)]


def missed_features(coverage: Coverage) -> Iterator[str]:
    """A line for each piece of a missed kerb, so that each keeps its `osm_way_id`, and a point for each stop."""
    network, points = coverage.network, coverage.job.points
    for number, missed in enumerate(coverage.missed, 1):
        facts = dict(zip(MISSED_COLUMNS, _missed_row(network, missed), strict=True)) | {"number": number}
        if missed.point >= 0:
            yield _feature(
                facts, {"type": "Point", "coordinates": [points.lon[missed.point], points.lat[missed.point]]}
            )
        for street, passes in missed.pieces:
            line = network.geometry.lonlat[network.geometry.nodes_of(street)].round(7).tolist()
            own = {
                "passes": passes,
                "length_m": round(passes * network.length_m[street], 1),
                "osm_way_id": int(network.osm_way_id[street]),
            }
            yield _feature(facts | own, {"type": "LineString", "coordinates": line})


def _missed_row(network: Network, missed: Missed) -> tuple[Any, ...]:
    way = int(network.osm_way_id[missed.streets[0]]) if missed.streets else None
    planned = None if missed.planned_s is None else format_clock(missed.planned_s)
    where = missed.name, missed.from_street, missed.to_street, missed.kerb
    return *where, missed.passes, round(missed.length_m, 1), way, missed.route, planned


def _feature(properties: Document, geometry: Document) -> str:
    return _json({"type": "Feature", "properties": properties, "geometry": geometry})


def _write_features(path: Path, features: Iterator[str]) -> None:
    """One at a time, since a month's log has millions."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        file.writelines(",\n"[not place :] + each for place, each in enumerate(features))
        file.write("\n]}\n")


def _km(metres: float) -> float:
    return round(float(metres) / 1000, 3)
