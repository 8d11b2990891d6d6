"""Refuse, before any work is done, a job that is too large or whose numbers make no sense."""

import numpy as np
import psutil

from curbtime.errors import InputError, TooLargeError
from curbtime.planning.columns import Texts
from curbtime.planning.job import Job
from curbtime.planning.network import Network
from curbtime.planning.services import Services, Sides
from curbtime.planning.speeds import check_speeds
from curbtime.planning.translation.shifts import by_hours

MOST_STREETS, MOST_PASSES = 400_000, 150_000
MOST_REPEATS = 20
BYTES_PER_STREET, BYTES_PER_PASS = 8_000, 25_000  # at the peak of a solve


def check_services(services: Services) -> None:
    """Raises InputError for a value that no kernel should see."""
    for values, least, most, what in (
        (services.sides, 0, max(Sides), "sides"),
        (services.passes, 1, MOST_REPEATS, "number of passes"),
        (np.nan_to_num(services.demand, nan=0.0), 0, 1e12, "demand"),
        (services.stops, 0, 100_000, "number of stops"),
        (services.traffic_factor, 0, 100, "speed factor"),
        (np.nan_to_num(services.deadline_s, nan=0.0) / 3600, 0, 72, "deadline hour"),
    ):
        wrong = values[~((values >= least) & (values <= most))]
        if wrong.size:
            raise InputError(f"A street's {what} is {wrong[0]:g}. It must be from {least:g} to {most:g}.")
    check_speeds(services.speed_kmh[~np.isnan(services.speed_kmh)], "A street's service")
    check_hours(services.barred_hours)


def check_hours(hours: Texts) -> None:
    """Reading the hours raises InputError for any that are malformed."""
    for _ in by_hours(hours):
        pass


def check_job(network: Network, job: Job) -> None:
    if len(job.services) != len(network):
        raise InputError(f"The job {job.name!r} was made for another network. Make it again on this one.")
    check_services(job.services)
    if not job.services.required.any():
        raise InputError(f"The job {job.name!r} serves no street. Choose streets to serve, or a wider area.")
    if job.objective == "longest" and not np.isfinite(job.truck_limit):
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
