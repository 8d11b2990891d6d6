"""A batch of solves that the same command resumes after an interruption."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from curbtime.api.options.what_ifs import RunningOptions
from curbtime.cli.terminal import Watch, say
from curbtime.engine.studies.batch import Batch
from curbtime.errors import CancelledError
from curbtime.io.atomic import prepare_folder
from curbtime.io.whatif.requests import open_batch


@contextmanager
def resumable(journal: Path, running: RunningOptions, watch: Watch) -> Iterator[Batch]:
    prepare_folder(journal.parent)
    with open_batch(running, journal, watch.step, watch.cancel) as batch:
        try:
            yield batch
        except CancelledError:
            say(f"Stopped. Run the same command to resume from {journal}.")
            raise KeyboardInterrupt from None
    if batch.resumed:
        say(f"{batch.resumed:,} results came from an earlier run. Delete {journal} to start afresh.")
