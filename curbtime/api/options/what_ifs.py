"""The options of the what-ifs, as typed. The command line, the window and the API read them alike."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curbtime.api.options import typed
from curbtime.api.options.fields import Options, Text, Texts, option
from curbtime.api.options.typed import blamed_on, value_of, values_of
from curbtime.engine.studies.settings import SCENARIOS, SIGMAS, StudySettings
from curbtime.errors import InputError
from curbtime.io.values import parse_number
from curbtime.model.clock import DAY_S, parse_clock, parse_window
from curbtime.model.objective import Objective

if TYPE_CHECKING:
    from curbtime.model.job import Job
    from curbtime.model.network import Network
    from curbtime.planning.whatif.replan import Incident
    from curbtime.planning.whatif.sweep import SweepSettings
    from curbtime.workflows.what_ifs import Running

STUDY, SWEEP, RUNNING, INCIDENT = "The study", "The sweep", "Running it", "What went wrong"
_USUAL_STEP_MIN = 60.0


@dataclass(frozen=True, kw_only=True)
class RunningOptions(Options):
    time_limit: Text = option(RUNNING, "S", "About this many seconds in all. By default it suits the size.")
    iterations: Text = option(RUNNING, "N", "For each solve; the results are then the same with any number of workers.")
    seed: Text = option(RUNNING, "N", "The seed of the random choices; 0 by default.")
    threads: Text = option(RUNNING, "N", "Solves to run at once on this machine. By default, one for each core.")
    scheduler: Text = option(RUNNING, "ADDRESS", "Run the solves on the Dask cluster with this scheduler.")


@dataclass(frozen=True, kw_only=True)
class StudyOptions(Options):
    quick: bool = option(STUDY, "", "Leave out the perfect-knowledge plans, and so the gaps.", False)
    sigmas: Text = option(STUDY, "LIST", "How far off the speeds may be; 0.05,0.1,0.2,0.4,0.6 by default.")
    scenarios: Text = option(STUDY, "N", "For each sigma; 20 by default.")
    correlation: Text = option(STUDY, "0..1", "0, the default: each speed errs on its own. 1: all err alike.")
    constant: Text = option(
        STUDY, "street|network", "One average speed for each street, or one for all (the default for a .dat file)."
    )


@dataclass(frozen=True, kw_only=True)
class SweepOptions(Options):
    starts: Text = option(SWEEP, "TIMES", "05:00,06:30, or 04:00-08:00/30 for every 30 minutes. By default, ±2 hours.")
    fleets: Text = option(SWEEP, "SIZES", "Numbers of trucks: 3,5 or 3-6. By default, three sizes around the job's.")
    adopt: Text = option(SWEEP, "best|HH:MM,N", "Also write the plan of this choice.")


@dataclass(frozen=True, kw_only=True)
class IncidentOptions(Options):
    remove_route: Texts = option(INCIDENT, "N", "Take this route's truck out.", ())
    spare_trucks: Text = option(INCIDENT, "N", "Trucks that may be called out from the depot; none by default.")
    add: Texts = option(INCIDENT, "STREETS", "Serve these streets as well.", ())
    speed_factor: Texts = option(INCIDENT, "STREETS@F", "Multiply their speeds by F; F alone is for all streets.", ())
    stability: Text = option(INCIDENT, "0..1", "The weight of leaving drivers alone; 1 by default. 0 is the quickest.")
    plan: Text = option(INCIDENT, "NAME", "The saved plan that is being driven. By default, the job's newest.")


def parse_sigmas(text: str) -> tuple[float, ...]:
    return tuple(parse_number(part, "sigma") for part in _parts(text, r"[,;\s]"))


def parse_starts(text: str) -> tuple[float, ...]:
    """Times, and spans with a step in minutes. A span may cross midnight."""
    starts = []
    for part in _parts(text, "[,;]"):
        span, slash, step = part.partition("/")
        if not (slash or re.search(r"[-–—]|\bto\b", span)):
            starts.append(parse_clock(span))
            continue
        first, last = parse_window(span)
        step_s = 60 * (parse_number(step, "the step in minutes", low=1, high=1440) if slash else _USUAL_STEP_MIN)
        length_s = last - first if last >= first else last - first + DAY_S
        starts += [first + k * step_s for k in range(int(length_s // step_s) + 1)]
    return tuple(dict.fromkeys(start % DAY_S for start in starts))


def parse_fleets(text: str) -> tuple[int, ...]:
    sizes: set[int] = set()
    for part in _parts(text, "[,;]"):
        ends = [typed.count(end) for end in re.split(r"(?<=\d)\s*(?:[-–—]|to)\s*", part, maxsplit=1)]
        sizes.update(range(min(ends), max(ends) + 1))
    return tuple(sorted(sizes))


def _parts(text: str, separators: str) -> list[str]:
    if parts := [part.strip() for part in re.split(separators, text) if part.strip()]:
        return parts
    raise InputError("Give at least one value.")


def study_settings(options: StudyOptions, running: RunningOptions, *, on_streets: bool) -> StudySettings:
    constant = value_of(options, "constant", typed.one_of("street", "network"))
    return StudySettings(
        sigmas=value_of(options, "sigmas", parse_sigmas) or SIGMAS,
        scenarios=value_of(options, "scenarios", typed.count) or SCENARIOS,
        quick=options.quick,
        correlation=value_of(options, "correlation", parse_number) or 0.0,
        uniform=constant == "network" if constant else not on_streets,
        **_limits(running),
    )


def running_of(running: RunningOptions, journal: Path | None) -> "Running":
    from curbtime.workflows.what_ifs import Running

    return Running(journal, threads=value_of(running, "threads", typed.threads), scheduler=running.scheduler)


def sweep_settings(options: SweepOptions, running: RunningOptions, objective: str | None) -> "SweepSettings":
    from curbtime.planning.whatif.sweep import SweepSettings

    with blamed_on("objective"):
        aim = None if objective is None else Objective.parse(objective)
    return SweepSettings(
        starts_s=value_of(options, "starts", parse_starts) or (),
        fleets=value_of(options, "fleets", parse_fleets) or (),
        objective=aim,
        **_limits(running),
    )


def incident_of(network: "Network", job: "Job", at: str | None, options: IncidentOptions) -> "Incident":
    """What has gone wrong, from the options of a re-plan. With no `at`, a GPS log must give the time."""
    from curbtime.api.options.afternoons import ask_if_afternoon
    from curbtime.api.options.job_setup import streets_of
    from curbtime.planning.whatif.replan import Incident
    from curbtime.workflows.street_rules import streets_in

    def streets(text: str) -> tuple[int, ...]:
        if not (found := tuple(streets_in(network, streets_of(text)).nonzero()[0].tolist())):
            raise InputError(f"No street lies in {text!r}.")
        return found

    def speed_factor(text: str) -> tuple[tuple[int, ...] | None, float]:
        where, _, factor = text.rpartition("@")
        return streets(where) if where else None, parse_number(factor, "the factor")

    with blamed_on("at"):
        ask_if_afternoon(at or "", lambda: job.fleet)
        at_s = 0.0 if at is None else parse_clock(at)
    removed = values_of(options, "remove_route", lambda text: [typed.count(part) for part in text.split(",")])
    stability = value_of(options, "stability", typed.share)
    return Incident(
        at_s,
        removed=tuple(number for numbers in removed for number in numbers),
        spares=value_of(options, "spare_trucks", lambda text: typed.count(text, 0)) or 0,
        added=tuple(street for found in values_of(options, "add", streets) for street in found),
        speed_factors=tuple(values_of(options, "speed_factor", speed_factor)),
        stability=1.0 if stability is None else stability,
    )


def _limits(running: RunningOptions) -> dict[str, Any]:
    return {
        "time_limit_s": value_of(running, "time_limit", typed.time_limit_s),
        "iterations": value_of(running, "iterations", typed.iterations),
        "seed": value_of(running, "seed", typed.seed) or 0,
    }
