"""Builds a network from a layer of centrelines."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from curbtime.arrays import Flags, Floats, Ints
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, Source
from curbtime.io.layers import street_columns as facts
from curbtime.io.layers.columns import Columns, remembering
from curbtime.io.layers.directions import read_directions
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.noding import Cover, join_lines
from curbtime.io.layers.read import load_layer, of_one_kind, settled
from curbtime.io.osm.driving_side import in_left_hand_country
from curbtime.model.columns import Texts
from curbtime.model.network import Network
from curbtime.model.project import Project
from curbtime.model.wording import counted, quoted
from curbtime.planning.matching.nearby import least_of_each
from curbtime.planning.matching.report import Imported, Miss, Report

_ROUTE_NUMBER = re.compile(r"\b(hwy|highway|rte|route|i|us|sr|co rd)[ -]+\d", re.IGNORECASE)
_NO_ONE_WAYS = "The layer of streets gives no one-ways, so every street is taken as two-way."


def read_centrelines(source: Source, options: LayerOptions = LayerOptions(), title: str = "") -> Imported:
    """A new project on the streets of a file or a frame."""
    options = replace(options, use="streets")
    return project_of(load_layer(source, options), options, title)


def project_of(layer: Layer, options: LayerOptions, title: str) -> Imported:
    """As `read_centrelines`, of a layer that has been read. The project remembers how its columns were mapped."""
    report, headings = Report(f"Streets from {layer.source}"), layer.rows.headings
    options = settled(options, headings)
    network = _network(of_one_kind(layer, report, "line")[0], options, report)
    _describe(network, report)
    project = Project.new(replace(network, warnings=tuple(report.warnings)), title)
    return Imported(remembering(project, options, headings), report)


def _network(layer: Layer, options: LayerOptions, report: Report) -> Network:
    columns = facts.street_columns(layer, options).translated(options.values, report)
    rows, shapes = columns.rows, np.asarray(layer.shapes)
    report.lines += columns.described(facts.STREET_ROLES)
    classes = facts.read_classes(columns, report)
    texts = columns.texts("class")
    for row in np.flatnonzero(classes == facts.NOT_A_ROAD):
        reason = f"{'it' if texts[row] in ('', facts.NOT_A_ROAD) else quoted(texts[row])} is not a road for trucks"
        report.misses.append(Miss(f"row {rows.numbers[row]}", reason, shapes[row]))
    roads = np.where(classes == facts.NOT_A_ROAD, None, shapely.line_merge(shapes, directed=True))
    lines, row_of_line = shapely.get_parts(roads, return_index=True)
    if not len(lines):
        raise InputError(f"{rows.source} has no roads. Check its column of classes (--column class=...).")
    levels = np.zeros((len(rows), 2))
    if "from_level" in columns and "to_level" in columns:
        levels = np.nan_to_num(rows.matrix([columns.places["from_level"], columns.places["to_level"]])).clip(-1e4, 1e4)
    geometry, cover = join_lines(lines, levels[row_of_line])
    if not len(geometry):
        raise InputError(f"{rows.source} has no line longer than a metre. Check its coordinate system (--crs).")
    cover = cover._replace(line=row_of_line[cover.line])
    run_xy = np.zeros((len(rows), 2))
    chords = np.diff(geometry.xy[geometry.ends], axis=1)[:, 0]
    np.add.at(run_xy, cover.line, chords[cover.street] * np.where(cover.is_against, -1, 1)[:, None])
    given = _street_facts(layer, columns, classes, cover, options, report)
    if (allowed := read_directions(columns, run_xy, report)) is not None:
        allowed = _open_directions(allowed, cover)
        given["closed"] = ~(allowed[:, 0] | allowed[:, 1])
        given["allowed"] = allowed | given["closed"][:, None]
    else:
        report.warnings.append("No column of one-ways was used, so every street is two-way (--column oneway=...).")
        given["caveats"] = (_NO_ONE_WAYS,)
    if "lanes" in given:
        ways = given.get("allowed", np.ones((len(geometry), 2), bool))
        given["lanes"] = ways * np.ceil(given["lanes"] / ways.sum(axis=1))[:, None].astype(np.int64)
    return Network.build(geometry, left_hand=in_left_hand_country(*np.median(geometry.lonlat, axis=0)), **given)


def _street_facts(
    layer: Layer, columns: Columns, classes: Texts, cover: Cover, options: LayerOptions, report: Report
) -> dict[str, Any]:
    """The network's columns. Of lines on each other, a street's name wins over a route's, and the lower limit."""
    names, in_miles = (
        np.array(list(map(facts.first_of_list, columns.names())), object),
        facts.is_in_miles(layer, columns),
    )
    doubt = np.array([bool(_ROUTE_NUMBER.search(name)) if name else 2 for name in names], np.float64)
    best = least_of_each(cover.street, doubt[cover.line])
    row, firsts = cover.line[best], np.flatnonzero(np.diff(cover.street, prepend=-1))

    def lowest(values: Floats | Ints) -> np.ndarray:
        return np.asarray(np.fmin.reduceat(values[cover.line], firsts))

    given = {
        "name": names[row],
        "highway": classes[row],
        "access": facts.read_access(columns, classes)[row],
        "hgv_banned": facts.read_truck_bans(columns, options)[row],
        "odd_side": facts.read_odd_sides(columns)[row] * np.where(cover.is_against[best], -1, 1),
        **{name: flags[row] for name, flags in facts.read_structures(columns).items()},
    }
    if "speed" in columns:
        given["speed_limit_kmh"] = lowest(facts.read_limits(columns, options.unit, in_miles, report))
    if "lanes" in columns:
        given["lanes"] = columns.read("lanes", lambda text: int(text[0]) if re.match(r"\d\b", text) else 0, int)[row]
    is_american = in_miles and shapely.bounds(np.asarray(layer.shapes)[0])[0] < -30
    for role, name in (("height", "max_height_m"), ("width", "max_width_m"), ("weight", "max_weight_t")):
        if role in columns:
            given[name] = lowest(facts.read_size_limits(columns, role, is_american))
    return given


def _open_directions(allowed: Flags, cover: Cover) -> Flags:
    """[street, 2], from its lines'. Opposite one-way lines make a two-way street; a two-way copy opens no one-way."""
    allowed, firsts = allowed[cover.line], np.flatnonzero(np.diff(cover.street, prepend=-1))
    allowed = np.where(cover.is_against[:, None], allowed[:, ::-1], allowed)
    one_way = np.logical_or.reduceat(allowed & ~allowed[:, ::-1], firsts)
    return np.where(one_way.any(axis=1, keepdims=True), one_way, np.logical_and.reduceat(allowed, firsts))


def _describe(network: Network, report: Report) -> None:
    geometry = network.geometry
    nodes = len(geometry.node_id)
    graph = coo_array((np.ones(len(network)), tuple(geometry.ends.T)), shape=(nodes, nodes))
    piece = connected_components(graph, directed=False)[1][geometry.ends[:, 0]]
    is_main = piece == np.bincount(piece, network.length_m).argmax()
    report.streets = np.flatnonzero(is_main)
    one_way = int((~network.allowed.all(axis=1)).sum())
    report.lines.append(
        f"Made {counted(len(network), 'street')}, {network.length_m.sum() / 1000:,.1f} km; {one_way:,} are one-way."
    )
    report.warnings.append("A centreline layer has no turn restrictions. Add them on the map.")
    if not is_main.all():
        report.warnings.append(f"Not joined to the rest: {counted(int((~is_main).sum()), 'street')}.")
    for street in np.flatnonzero(~is_main).tolist():
        shape = shapely.LineString(geometry.lonlat[geometry.nodes_of(street)])
        report.misses.append(Miss(network.label(street), "it is not joined to the rest of the network", shape))
