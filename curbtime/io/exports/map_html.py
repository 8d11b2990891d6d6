"""map.html: a plan's routes, timeline and clock in one file that works offline in any browser."""

import base64
import gzip

from curbtime.io.exports.handout import left_out
from curbtime.io.map_page.bundle import pack
from curbtime.io.map_page.page import build_page
from curbtime.io.map_page.routes import markers_payload, plan_payload
from curbtime.io.map_page.shapes import Payload
from curbtime.io.map_page.streets import network_payload, traffic_payload
from curbtime.model.network import Network
from curbtime.model.plan import Plan


def map_html(
    network: Network,
    plan: Plan,
    title: str = "",
    units: str = "km",
    *,
    markers: list[Payload] | None = None,
    incomplete: str | None = None,
) -> str:
    """Routes that were driven and not planned give their own `markers`, and their own words for `incomplete`."""
    title = title or plan.name or "Route plan"
    contents = {
        "title": title,
        "feasible": bool(plan.feasible),
        "incomplete": left_out(plan) if incomplete is None else incomplete,
        "problems": [str(finding) for finding in plan.findings if finding.severity == "error"],
        "messages": [
            ("units", units),
            ("network", network_payload(network)),
            ("traffic", traffic_payload(network)),
            ("plan", plan_payload(network, plan)),
            ("markers", markers_payload(plan) if markers is None else markers),
            ("mode", "plan"),
        ],
    }
    # As base64, nothing in a street's name can end the script or be read as markup.
    text = base64.b64encode(gzip.compress(pack(contents), compresslevel=4, mtime=0)).decode()
    body = f'<script id="contents" type="application/octet-stream">{text}</script>'
    body += "<noscript>This map needs JavaScript.</noscript>"
    return build_page(title, scripts=("timeline", "viewer"), styles=("viewer",), body=body)
