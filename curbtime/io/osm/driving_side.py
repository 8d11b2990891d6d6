"""Which side traffic keeps to. Extracts do not say, but their roundabouts show it."""

from itertools import pairwise

import numpy as np
import shapely

from curbtime.io.osm.extract import Extract
from curbtime.model.geometry import Geometry

# Rough outlines in longitude and latitude, for towns with no roundabout. The planner can overrule them.
_KEEPING_LEFT = {
    "Britain and Ireland": "-11 49, -2 49, -2.2 50, 1 50.6, 2.2 52, 0 61.2, -11 58",
    "Malta": "14 35.6, 14.8 35.6, 14.8 36.2, 14 36.2",
    "Cyprus": "32 34.4, 34.8 34.4, 34.8 35.8, 32 35.8",
    "Japan": "122.8 23.5, 143 24, 146 43.3, 142.5 45.7, 140 45.7, 129 34.6, 127.5 31",
    "Hong Kong and Macau": "113.52 22.1, 114.5 22.1, 114.5 22.52, 113.9 22.5, 113.52 22.22",
    "South Asia": "61.6 25, 72 -1, 94 5, 92.3 21, 97 28, 88 27.9, 80 30.7, 77 35.5, 72 36.5, 70 33.5, 66.4 30, 63 28",
    "Thailand": "98.5 10, 102.6 11, 102.5 14.3, 105.5 14.4, 104.7 17.5, 100.9 17.6, 100.3 20.3, 97.7 19, 99.2 13",
    "Malaysia and Indonesia": "94 6, 98.5 10, 101 10, 117 7.5, 119.5 4.6, 141 4, 163 -7, 162 -12, 104 -12",
    "Australia and New Zealand": "110 -12, 154 -12, 156 -24, 180 -32, 180 -48, 110 -48",
    "Fiji": "176 -20, 180 -20, 180 -15, 176 -15",
    "Southern Africa": "11 -17.4, 22 -17.6, 22 -13, 41.5 -13, 33 -35, 17 -35",
    "Eastern Africa": "29.7 -13, 28.5 -9, 30.8 -7.5, 30.9 -1.2, 29.6 -1.3, 31 3.7, 41 4, 41.5 -13",
    "Mauritius and the Seychelles": "57 -21, 64 -21, 56 -3, 54.5 -4",
    "Guyana and Suriname": "-60.5 7, -59.5 1.3, -54.3 2.4, -54.05 6.1, -59.5 8.5",
    "Jamaica": "-78.6 17.5, -76 17.5, -76 18.7, -78.6 18.7",
    "the Bahamas": "-79.4 27.3, -78.5 24, -71 21, -76.5 27.3",
    "Trinidad to Barbados": "-61.9 10, -60.3 10, -59.2 13.4, -61.3 14.2, -61.9 12",
}


def keeps_left(extract: Extract, geometry: Geometry) -> bool:
    bends = []
    for way in extract.ways:
        if way.road.roundabout and way.road.allowed[0] != way.road.allowed[1]:
            points = [extract.lonlat[node] for node in way.nodes if node in extract.lonlat]
            steps = [complex(*b) - complex(*a) for a, b in pairwise(points if way.road.allowed[0] else points[::-1])]
            bends += [(after * before.conjugate()).imag for before, after in pairwise(steps)]
    clockwise, anticlockwise = sum(bend < 0 for bend in bends), sum(bend > 0 for bend in bends)
    if abs(clockwise - anticlockwise) >= max(4, len(bends) / 2):
        return clockwise > anticlockwise
    return in_left_hand_country(*np.median(geometry.lonlat, axis=0))


def in_left_hand_country(lon: float, lat: float) -> bool:
    rings = (shapely.from_wkt(f"LINESTRING ({outline})").coords for outline in _KEEPING_LEFT.values())
    return any(shapely.contains_xy(shapely.Polygon(ring), lon, lat) for ring in rings)
