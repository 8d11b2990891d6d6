"""A grid of named streets, as an OSM file."""

import numpy as np

SIZE = 5
AVENUES = ["Ash Avenue", "Birch Avenue", "High Street", "<b>Elm</b> & Oak", "Fir Avenue"]  # run east, from the south
LANES = ["First Lane", "Second Lane", "Third Lane", "Fourth Lane", "Fifth Lane"]  # run north, from the west


def point(east, north):
    """Latitude and longitude, in blocks from the south-west corner."""
    return 48.0 + north * 0.001, 11.0 + east * 0.0015


def write_town(path):
    def node(east, north):
        return 1 + north * SIZE + east

    def way(number, nodes, name):
        highway = "secondary" if name == "High Street" else "residential"
        name = name.replace("&", "&amp;").replace("<", "&lt;")
        refs = "".join(f'<nd ref="{ref}"/>' for ref in nodes)
        return f'<way id="{number}">{refs}<tag k="highway" v="{highway}"/><tag k="name" v="{name}"/></way>'

    span = range(SIZE)
    parts = ['<node id="{}" lat="{:.7f}" lon="{:.7f}"/>'.format(node(e, n), *point(e, n)) for n in span for e in span]
    parts += [way(1 + n, [node(e, n) for e in span], name) for n, name in enumerate(AVENUES)]
    parts += [way(11 + e, [node(e, n) for n in span], name) for e, name in enumerate(LANES)]
    path.write_text('<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(parts) + "\n</osm>", encoding="utf-8")
    return path


def street_at(network, east, north):
    """The street whose middle is nearest to a point."""
    middle = network.geometry.to_metres(point(east, north)[::-1])
    return int(np.argmin(np.hypot(*(network.geometry.middles - middle).T)))
