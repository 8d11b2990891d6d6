"""curbtime gui"""

import os
from pathlib import Path
from typing import Annotated

import typer

from curbtime.errors import InputError
from curbtime.io.inputs import kind_of
from curbtime.io.samples import DEFAULT_SAMPLE


def gui(
    file: Annotated[str | None, typer.Argument(help="A project, a street network or a sample's name.")] = None,
) -> None:
    """Open the window, on a sample if no file is named."""
    from curbtime.gui.app import has_screen, run

    if file and kind_of(file) == "benchmark":
        raise InputError(f"{file}: a benchmark instance has no map. Try: curbtime solve {file} --out plan")
    if not has_screen():
        hint = " If there is one, Qt may lack the system library libxcb-cursor0." * ("DISPLAY" in os.environ)
        raise InputError(
            f"There is no screen to open a window on.{hint} To plan without one, try: "
            f"curbtime solve {file or DEFAULT_SAMPLE} --out plan"
        )
    raise typer.Exit(run(Path(file) if file else None))
