"""Tiny OSM files. Node 1XY stands at (X, Y) on a grid of about 100 m; node 2XY stands on the same spot."""

from xml.sax.saxutils import quoteattr


def lonlat(node):
    x, y = divmod(abs(node) % 100, 10)
    return round(10 + x * 0.0014, 7), round(50 + y * 0.0009, 7)


def _tags(tags):
    return "".join(f"<tag k={quoteattr(k.replace('__', ':').rstrip('_'))} v={quoteattr(v)}/>" for k, v in tags.items())


def way(way_id, nodes, highway="residential", **tags):
    refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
    return nodes, f'<way id="{way_id}">{refs}{_tags({"highway": highway, **tags} if highway else tags)}</way>'


def relation(members, **tags):
    listed = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members)
    return [], f'<relation id="9">{listed}{_tags(tags)}</relation>'


def restriction(source, via, target, **tags):
    """`via` is a node, or a list of ways."""
    vias = [("way", ref, "via") for ref in via] if isinstance(via, list) else [("node", via, "via")]
    return relation([("way", source, "from"), *vias, ("way", target, "to")], **{"type": "restriction", **tags})


def osm(*parts, node_tags=None, missing=(), nodes_last=False):
    ids = sorted({node for nodes, _ in parts for node in nodes} - set(missing), reverse=nodes_last)
    nodes = [
        '<node id="{}" lon="{}" lat="{}">{}</node>'.format(node, *lonlat(node), _tags((node_tags or {}).get(node, {})))
        for node in ids
    ]
    rest = [text for _, text in parts]
    body = "\n".join(rest + nodes if nodes_last else nodes + rest)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>\n'


def grid_town():
    """Two by two blocks, a driveway, and a banned left turn in the middle."""
    rows = [("South Street", 0), ("=1+1", 1), ("Тверская <b>[red]", 2)]
    columns = [("West Road", 0), ("High Street", 1), ("East Road", 2)]
    return osm(
        *(way(10 + 2 * y + x, [100 + 10 * x + y, 110 + 10 * x + y], name=name) for name, y in rows for x in (0, 1)),
        *(
            way(20 + 2 * x + y, [100 + 10 * x + y, 101 + 10 * x + y], "primary" if x == 1 else "residential", name=name)
            for name, x in columns
            for y in (0, 1)
        ),
        way(30, [121, 131], "service", service="driveway", name="The Drive"),
        restriction(12, 111, 23, restriction="no_left_turn"),
    )
