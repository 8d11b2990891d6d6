"""curbtime demo"""

from pathlib import Path
from typing import Annotated

import typer

from curbtime.api.options.job import JobOptions
from curbtime.cli.options import OutputOptions, SearchOptions, SolvingOptions
from curbtime.cli.solve import solve
from curbtime.cli.terminal import say, show
from curbtime.io.samples import DEFAULT_SAMPLE, SAMPLES


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the plan's files here; open no window.")
    ] = None,
) -> None:
    """Solve a real sample and show the plan. With no screen, write its files."""
    from curbtime.gui.app import has_screen, run

    if out is None and has_screen():
        raise typer.Exit(run(demo=True))
    folder, sample = (out or Path("curbtime-demo")).absolute(), SAMPLES[DEFAULT_SAMPLE]
    say(f"{sample.title}: {sample.description}." + " There is no screen, so the plan goes to files." * (out is None))
    solve(sample.name, folder, JobOptions(), SearchOptions(), SolvingOptions(), OutputOptions())
    show(f"Open {folder / 'map.html'} in a browser to see the routes.")
