"""Work for executors. Workers in other processes import it."""

import os
import time
from pathlib import Path

from curbtime.errors import InputError


def multiply(shared, task, cancel):
    if task is None:
        raise InputError("That is no number.")
    return shared * task


def hold_once(folder, task, cancel):
    """Task 0 leaves its process's id and hangs, the first time that it runs."""
    note = Path(folder, "held")
    if task == 0 and not note.exists():
        Path(folder, "draft").write_text(str(os.getpid()))
        Path(folder, "draft").rename(note)
        time.sleep(600)
    return task
