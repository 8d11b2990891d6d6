"""Builds a network from a layer of centrelines."""

import unicodedata
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, Source
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.noding import join_lines
from curbtime.io.layers.read import NAME_HEADINGS, load_layer, of_one_kind
from curbtime.io.layers.street_columns import NOT_A_ROAD, read_classes, read_directions, read_limits
from curbtime.io.layers.table_shapes import PLACE_ROLES
from curbtime.io.osm.driving_side import in_left_hand_country
from curbtime.io.tables.headings import assign_roles
from curbtime.model.network import Access, Network
from curbtime.model.wording import counted, quoted
from curbtime.planning.matching.report import Miss, Report

STREET_ROLES = {
    "name": NAME_HEADINGS,
    "oneway": ("oneway", "onewaydir", "onewaycode", "dirtravel", "traveldir", "trafdir", "trafficdirection"),
    "speed": ("speedlimit", "maxspeed", "speedkmh", "speedmph", "speed", "postedspeed", "spdlimit", "speedlim"),
    "class": (
        "highway",
        "fclass",
        "roadclass",
        "class",
        "mtfcc",
        "cfcc",
        "functionalclass",
        "funcclass",
        "fc",
        "category",
    ),
    "from_level": ("fzlev", "fromlevel", "felev", "fromelev", "fzlevel"),
    "to_level": ("tzlev", "tolevel", "telev", "toelev", "tzlevel"),
}


def read_centrelines(source: Source, options: LayerOptions = LayerOptions()) -> tuple[Network, Report]:
    return network_of(load_layer(source, options), options)


def network_of(layer: Layer, options: LayerOptions) -> tuple[Network, Report]:
    """A layer in longitude and latitude, as streets."""
    report = Report(f"Streets from {layer.source}")
    layer, _ = of_one_kind(layer, report, "line")
    rows, shapes = layer.rows, np.asarray(layer.shapes)
    columns = assign_roles(rows.headings, STREET_ROLES | PLACE_ROLES, options.columns, rows.source)
    used = [f"{role} from {quoted(rows.headings[columns[role]])}" for role in STREET_ROLES if role in columns]
    report.lines += [f"Read {', '.join(used)}."] if used else []
    classes = np.full(len(rows), "residential", object)
    if "class" in columns:
        classes = read_classes(rows, columns["class"], report)
    for row in np.flatnonzero(classes == NOT_A_ROAD):
        reason = f"{quoted(rows.texts(columns['class'])[row])} is not a road"
        report.misses.append(Miss(f"row {rows.numbers[row]}", reason, shapes[row]))
    roads = np.where(classes == NOT_A_ROAD, None, shapely.line_merge(shapes, directed=True))
    lines, row = shapely.get_parts(roads, return_index=True)
    if not len(lines):
        raise InputError(f"{rows.source} has no roads. Check its column of classes (--column class=...).")
    levels = np.zeros((len(rows), 2))
    if {"from_level", "to_level"} <= columns.keys():
        levels = np.nan_to_num(rows.matrix([columns["from_level"], columns["to_level"]])).clip(-1e4, 1e4)
    geometry, line = join_lines(lines, levels[row])
    if not len(geometry):
        raise InputError(f"{rows.source} has no line longer than a metre. Check its coordinate system (--crs).")
    facts = {
        "highway": classes,
        "access": np.select([classes == "service", classes == "track"], [Access.LOCAL, Access.OFF]),
    }
    if "name" in columns:
        facts["name"] = np.array(
            [
                unicodedata.normalize("NFC", " ".join(name.replace("\0", " ").split()))
                for name in rows.texts(columns["name"])
            ],
            object,
        )
    if "speed" in columns:
        facts["speed_limit_kmh"] = read_limits(rows, columns["speed"], options.unit, report)
    if "oneway" in columns:
        run_xy = np.zeros((len(rows), 2))
        np.add.at(run_xy, row[line], np.diff(geometry.xy[geometry.ends], axis=1)[:, 0])
        allowed = read_directions(rows, columns["oneway"], run_xy)
        facts["closed"] = ~(allowed[:, 0] | allowed[:, 1])
        facts["allowed"] = allowed | facts["closed"][:, None]
    else:
        report.warnings.append("No column of one-ways was found, so every street is two-way (--column oneway=...).")
    left_hand = in_left_hand_country(*np.median(geometry.lonlat, axis=0))
    network = Network.build(
        geometry, left_hand=left_hand, **{name: values[row[line]] for name, values in facts.items()}
    )
    _describe(network, report)
    return replace(network, warnings=tuple(report.warnings)), report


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
