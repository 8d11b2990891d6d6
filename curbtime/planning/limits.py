"""Refuse, before any work is done, a job that is too large or whose numbers make no sense."""

import numpy as np
import psutil

from curbtime.errors import InputError, TooLargeError
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.services import check_services

MOST_STREETS, MOST_PASSES = 400_000, 150_000
BYTES_PER_STREET, BYTES_PER_PASS = 8_000, 25_000  # at the peak of a solve


def check_job(network: Network, job: Job) -> None:
    if len(job.services) != len(network):
        raise InputError(f"The job {job.name!r} was made for another network. Make it again on this one.")
    check_services(job.services)
    if not job.has_work:
        raise InputError(f"The job {job.name!r} serves no street. Choose streets to serve, or a wider area.")
    if not job.objective.adds_routes and not np.isfinite(job.truck_limit):
        raise InputError("The earliest finish depends on the number of trucks. Say how many you have.")


def check_size(streets: int, passes: int) -> None:
    if streets > MOST_STREETS:
        raise TooLargeError(f"The network has {streets:,} streets; the limit is {MOST_STREETS:,}. Load a smaller area.")
    if passes > MOST_PASSES:
        raise TooLargeError(
            f"The job has {passes:,} passes; the limit is {MOST_PASSES:,}. Divide it into jobs by day or district."
        )
    needed, free = streets * BYTES_PER_STREET + passes * BYTES_PER_PASS, psutil.virtual_memory().available
    if needed > free:
        raise TooLargeError(
            f"The job needs about {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is free. "
            "Close other programs, or divide it into jobs by day or district."
        )
