"""Opening whatever the user names. Each reader is imported on use, so that a benchmark loads no map library."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from curbtime.errors import InputError
from curbtime.io.atomic import readable_path
from curbtime.io.import_options import LayerOptions, Source, geodatabase_at, is_layer, source_name
from curbtime.io.progress import OnProgress, Reporter
from curbtime.io.reading import check_file
from curbtime.io.samples import SAMPLES, open_sample
from curbtime.io.unpacking import first_bytes

if TYPE_CHECKING:
    from curbtime.model.network import Network
    from curbtime.model.project import LayerMapping, Project
    from curbtime.planning.matching.report import Report

NETWORK_PATTERNS = ("*.osm", "*.osm.gz", "*.osm.bz2", "*.pbf", "*.graphml", "*.graphml.gz")
Kind = Literal["sample", "project", "osm", "graphml", "layer", "benchmark"]
_BY_SUFFIX: dict[str, Kind] = {".osm": "osm", ".pbf": "osm", ".graphml": "graphml", ".dat": "benchmark"}
_BY_CONTENT: dict[bytes, Kind] = {b"osmheader": "osm", b"<osm": "osm", b"<graphml": "graphml"}
_BY_CONTENT |= dict.fromkeys((b"[network_data]", b"aristas_req", b"edges_req", b"#required-n"), "benchmark")


def kind_of(source: "Source | str") -> Kind:
    """Which kind of input this is. What a file holds counts before what it is called."""
    if not isinstance(source, str | os.PathLike):
        return "layer"
    path = readable_path(Path(source))
    if not os.path.isfile(path) and str(source).lower() in SAMPLES:  # noqa: PTH113  (pathlib raises for odd names)
        return "sample"
    if not os.path.exists(path) and not path.suffix:  # noqa: PTH110
        raise InputError(f"{source}: no such file or sample. The samples are {' and '.join(SAMPLES)}.")
    if geodatabase_at(path):
        return "layer"
    check_file(path, 1 << 60)
    if is_project_file(path):
        return "project"
    start = first_bytes(path).replace(b"\0", b"").lower()
    kind = next((kind for mark, kind in _BY_CONTENT.items() if mark in start), None)
    kind = kind or next((_BY_SUFFIX[end.lower()] for end in path.suffixes[:-3:-1] if end.lower() in _BY_SUFFIX), None)
    if kind is None and not is_layer(path):
        raise InputError(
            f"{source}: not a kind of file that Curbtime opens. Give an OSM file (.osm, .osm.gz, .osm.bz2, .osm.pbf), "
            "OSMnx GraphML, a layer of centrelines, a project (.gpkg) or a benchmark instance (.dat)."
        )
    return kind or "layer"


def is_project_file(path: Path) -> bool:
    """Whether a file is a project. A damaged GeoPackage counts as one, so that opening it explains the damage."""
    from curbtime.io.project_file.database import holds_project

    return holds_project(path)


def open_project(
    source: "Source | str",
    *,
    on_report: Callable[["Report"], None] | None = None,
    layer_options: LayerOptions | None = None,
    on_progress: OnProgress | None = None,
    cancel: threading.Event | None = None,
) -> "Project":
    """Open any street input as a project.

    A bare network becomes a new project, whose one job serves nothing yet. Centrelines come with a report.
    """
    from curbtime.model.project import Project

    if not isinstance(source, str | os.PathLike):
        return _open_centrelines(source, source_name(source), layer_options, on_report)
    kind, path = kind_of(source), readable_path(Path(source))
    if kind == "benchmark":
        raise InputError(f"{source}: a benchmark instance has no map. Solve it with 'curbtime solve'.")
    if kind == "osm":
        from curbtime.io.osm.read import read_osm

        return Project.new(read_osm(path, on_progress=on_progress, cancel=cancel), _title(path))
    Reporter(on_progress, cancel)(0.0, "Reading the file")
    if kind == "sample":
        return open_sample(str(source).lower())
    if kind == "project":
        from curbtime.io.project_file.load import load_project

        return load_project(path)
    if kind == "graphml":
        from curbtime.io.graphml import read_graphml

        return Project.new(read_graphml(path), _title(path))
    return _open_centrelines(path, _title(path), layer_options, on_report)


def _open_centrelines(
    source: Source, title: str, options: LayerOptions | None, on_report: Callable[["Report"], None] | None
) -> "Project":
    from curbtime.io.layers.centrelines import read_centrelines

    project, report = read_centrelines(source, options or LayerOptions(), title)
    if on_report:
        on_report(report)
    return project


def open_network(
    source: "Source | str",
    *,
    mappings: tuple["LayerMapping", ...] = (),
    on_progress: OnProgress | None = None,
    cancel: threading.Event | None = None,
) -> "Network":
    """The network of any street input. `mappings` are those of the project that a newer layer of centrelines is for."""
    options = LayerOptions(remembered=mappings)
    return open_project(source, layer_options=options, on_progress=on_progress, cancel=cancel).network


def _title(path: Path) -> str:
    return Path(path.stem).stem if path.stem.lower().endswith((".osm", ".shp", ".gdb", ".graphml")) else path.stem
