"""Keeping a command from writing over what it reads."""

import os
from collections.abc import Iterable
from pathlib import Path

from curbtime.api.options.job import JobOptions
from curbtime.errors import InputError


def check_inputs_are_spared(source: str, job: JobOptions, written: Iterable[Path]) -> None:
    """Today's routes may well be in a file called routes.csv or routes.geojson."""
    targets = set(map(os.path.realpath, written))
    sites = [text.rpartition(",")[0].strip() for text in (*job.unload_file, *job.refill_file)]
    for text in (source, job.serve, job.area, job.depot_file, *job.speeds, *sites):
        if text and os.path.realpath(text) in targets:
            raise InputError(f"--out: The results would replace your input {text}. Choose another folder.")
