"""curbtime download"""

from pathlib import Path
from typing import Annotated

import typer

from curbtime.cli.terminal import Watch, say, show


def download(
    area: Annotated[str, typer.Argument(metavar="AREA", help="A place's name, a box W,S,E,N, or a layer of polygons.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The OSM file to write. Without it, the matches are listed.")
    ] = None,
    match: Annotated[int, typer.Option(metavar="N", help="Which of the places of that name, from the best.")] = 1,
    refresh: Annotated[bool, typer.Option("--refresh", help="Ask the server even if the cache has the area.")] = False,
) -> None:
    """Download a town's streets from OpenStreetMap. Put -- before a box that starts with a minus sign.

    A name is sent to Nominatim: see https://operations.osmfoundation.org/policies/nominatim/
    """
    from curbtime.api.download import area_of
    from curbtime.errors import InputError
    from curbtime.io.osm.extract import ATTRIBUTION
    from curbtime.workflows import download as flow

    given = area_of("AREA", area)
    if out is None:
        if not isinstance(given, str):
            raise InputError("Name the file to write, such as --out town.osm.pbf.")
        with Watch() as watch:
            places = flow.find_places(flow.FindPlaces(given), watch.context())
        show(flow.listed_places(places) or "No place of that name was found. Add its country, or give a box.")
        say("To download one, add --out town.osm.pbf, and --match with its number if it is not the first.")
        return
    with Watch() as watch:
        done = flow.download(flow.Download(given, out, match, refresh), watch.context())
    if len(done.matches) > 1:
        say(f"This is match {match}. Choose another with --match:\n{flow.listed_places(done.matches)}")
    show(f"Wrote {done.path}. Map data {ATTRIBUTION}.")
