"""The program, and the one place where an exception becomes a message and an exit status."""

import io
import os
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import platformdirs
import typer

from curbtime import __version__
from curbtime.cli import INTERRUPTED, commands, council
from curbtime.cli.options import with_options
from curbtime.cli.terminal import BAD_INPUT, FAULT, say
from curbtime.errors import CancelledError, CurbtimeError
from curbtime.io.atomic import write_text

app = typer.Typer(
    name="curbtime",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    commands.gui,
    commands.demo,
    commands.download,
    commands.solve,
    commands.week,
    commands.traces,
    council.council,
    commands.study,
    commands.sweep,
    commands.replan,
    commands.generate,
):
    app.command()(with_options(command))


@app.callback(invoke_without_command=True)
def curbtime(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False
) -> None:
    """Timed, legal truck routes for refuse collection, gritting and sweeping. With no command, opens the window."""
    if version:
        print(f"Curbtime {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        commands.gui()


def run(arguments: Sequence[str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows console may lack a street's alphabet
    try:
        app(list(arguments), prog_name="curbtime")
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else 0 if ending.code is None else FAULT
    except CancelledError:
        say("Stopped before there was anything to write.")
        return INTERRUPTED
    except (CurbtimeError, OSError) as error:
        say(f"Error: {error}", "red")
        return BAD_INPUT
    except MemoryError:
        say("Error: This machine has too little memory for the job. Serve a smaller part with --area.", "red")
        return BAD_INPUT
    except Exception as error:
        if os.environ.get("CURBTIME_DEBUG"):
            raise
        say(f"Error: A fault in Curbtime stopped the command ({error!r}).{_kept_details()}", "red")
        return FAULT
    return 0


def _kept_details() -> str:
    log = Path(platformdirs.user_log_dir("curbtime", appauthor=False), "last-fault.txt")
    try:
        write_text(log, f"Curbtime {__version__}, Python {sys.version}\n{sys.argv}\n{traceback.format_exc()}")
    except CurbtimeError:
        return ""
    return f" Please report it with {log}."
