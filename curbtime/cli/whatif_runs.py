"""Running a study, a sweep or a re-plan, and showing its answer."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from curbtime.api.options import typed
from curbtime.api.options.fields import flag
from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import for_whole_shifts
from curbtime.api.options.traces import PositionOptions, replanned
from curbtime.api.options.what_ifs import (
    IncidentOptions,
    RunningOptions,
    StudyOptions,
    SweepOptions,
    incident_of,
    running_of,
    study_settings,
    sweep_settings,
)
from curbtime.cli.jobs import open_job, solve_options
from curbtime.cli.options import Budget, OutputOptions
from curbtime.cli.output import LIKE_INPUTS, Output, refuse_overwriting_inputs
from curbtime.cli.summary import show_plan
from curbtime.cli.terminal import Watch, say, show, show_table, show_written
from curbtime.engine.studies.result import CURRENT, TIMED
from curbtime.errors import CancelledError, InputError
from curbtime.io.atomic import prepare_folder
from curbtime.io.inputs import kind_of
from curbtime.io.whatif import REPLAN_FILES
from curbtime.io.whatif.replan_files import write_replan
from curbtime.io.whatif.study_files import write_study
from curbtime.io.whatif.sweep_files import write_sweep
from curbtime.model.clock import DAY_S, format_clock, format_duration, parse_clock
from curbtime.planning.whatif.study_report import Study
from curbtime.planning.whatif.sweep import Choice
from curbtime.workflows import what_ifs
from curbtime.workflows.context import Context
from curbtime.workflows.job_setup import Setup, too_late

_Request = TypeVar("_Request")
_Answer = TypeVar("_Answer")
_ROUTES_SHOWN = 40


def run_study(source: str, out: Path, options: StudyOptions, running: RunningOptions, job: JobOptions) -> bool:
    """Run a study, write its files, and say whether the time-dependent plan is feasible."""
    on_streets, journal = kind_of(source) != "benchmark", out / "study.journal"
    settings, where = study_settings(options, running, on_streets=on_streets), running_of(running, journal)
    refuse_overwriting_inputs(source, job, (out / "study.csv", out / "finishes.csv"))
    with Watch() as watch:
        if on_streets:
            setup = open_job(source, job, watch)
            request = what_ifs.RunStudy(setup.project, setup.job, settings, where)
            found = _resumably(what_ifs.study, request, journal, watch)
        elif job.given:
            raise InputError(f"{flag(job.given[0])} is for street networks, and {source} is a benchmark instance.")
        else:
            of_instance = what_ifs.StudyInstance(Path(source), settings, where)
            found = _resumably(what_ifs.study_instance, of_instance, journal, watch)
        paths = write_study(out, found)
    _show_study(found)
    show_written(out, paths)
    return found.result.plans[TIMED].solution.feasible


def run_sweep(
    source: str, out: Path, options: SweepOptions, running: RunningOptions, job: JobOptions, files: OutputOptions
) -> bool:
    """Run a sweep, and say whether the adopted choice is feasible; or with none, whether any is."""
    if kind_of(source) == "benchmark":
        raise InputError(f"{source} is a benchmark instance, whose start and fleet are fixed. Sweep a street network.")
    if files.given and not options.adopt:
        raise InputError(f"{flag(files.given[0])} is for a plan. Choose one with --adopt, such as --adopt best.")
    settings = sweep_settings(options, running, job.objective)
    output = Output.checked(out, files, source, job, also=("sweep.csv",))
    wanted = typed.value_of(options, "adopt", _start_and_trucks)
    with Watch() as watch:
        setup = open_job(source, job, watch)
        output.prepare()
        request = what_ifs.RunSweep(setup.project, setup.job, settings, running_of(running, out / "sweep.journal"))
        found = _resumably(what_ifs.sweep, request, out / "sweep.journal", watch)
        paths = write_sweep(out, found)
    show_table(("Start", "Trucks", "Used", "In all", "Last home", ""), map(_row, found.choices))
    show(found.summary, "bold" if found.best else "bold red")
    chosen = next((c for c in found.choices if (c.start_s, c.trucks) == wanted), None) if wanted else found.best
    if wanted and not chosen:
        raise InputError(f"--adopt: {options.adopt} is not among the choices. Add it to --starts and --fleets.")
    if options.adopt and chosen:
        adopted, plan = what_ifs.adopt(what_ifs.Adopt(found, chosen), Context())
        setup.put(adopted)
        paths += output.write(setup, plan)
        show(f"Adopted {chosen}. {chosen.problem}".strip())
        output.show_written(paths)
    else:
        show_written(out, paths)
    return bool(chosen and chosen.feasible)


def run_replan(
    source: str,
    at: str | None,
    out: Path,
    options: IncidentOptions,
    budget: Budget,
    job: JobOptions,
    files: OutputOptions,
    gps: PositionOptions,
) -> bool:
    """Re-plan a shift, write the files, and say whether the new plan is feasible."""
    if stray := for_whole_shifts(job, "refresh"):
        raise too_late(stray)
    output = Output.checked(out, files, source, job, also=REPLAN_FILES)
    refuse_overwriting_inputs(source, job, (out / name for name in (*REPLAN_FILES, *LIKE_INPUTS)), gps.gps)
    with Watch() as watch:
        setup = open_job(source, job, watch)
        plan = what_ifs.saved_plan(setup.job, options.plan)
        incident = incident_of(setup.project.network, setup.job, at, options)
        output.prepare()
        request = what_ifs.RunReplan(setup.project, setup.job, plan, incident, solve_options(budget, watch))
        found = replanned(request, at, gps, job, watch.context())
        project = found.project.with_job(setup.before or setup.job)  # today's overtime is not tomorrow's shift
        paths = output.write(Setup(project, 0, setup.reports), found.plan, watch.context())
        paths += write_replan(out, found)
    show_plan(found.plan, found.job, miles=output.miles)
    show(f"\n{found.summary}", "bold")
    for change in found.changes:
        show(f"Route {change.route}: {change.orders}")
    if not found.plan.feasible:
        show("To call out more trucks, add --spare-trucks N.")
    output.show_written(paths)
    return found.plan.feasible


def _resumably(
    workflow: Callable[[_Request, Context], what_ifs.Answered[_Answer]], request: _Request, journal: Path, watch: Watch
) -> _Answer:
    prepare_folder(journal.parent)
    try:
        found = workflow(request, watch.context())
    except CancelledError:
        say(f"Stopped. Run the same command to resume from {journal}.")
        raise KeyboardInterrupt from None
    if found.resumed:
        say(f"{found.resumed:,} results came from an earlier run. Delete {journal} to start afresh.")
    return found.answer


def _show_study(study: Study) -> None:
    def gap(value: float | None) -> str:
        return "" if value is None else f"{value:.2f}%"

    columns = {
        "Sigma": [f"{level.sigma:g}" for level in study.levels],
        "Gap with timing": [gap(level.time_dependent_gap_pct) for level in study.levels],
        "Gap without": [gap(level.constant_speed_gap_pct) for level in study.levels],
        "Saved": [f"{study.duration(level.saved)} ({level.saved_pct:.2f}%)" for level in study.levels],
        "Saved as printed": [study.duration(level.saved_as_printed) for level in study.levels],
    }
    used = {heading: cells for heading, cells in columns.items() if any(cells)}
    show_table(list(used), zip(*used.values(), strict=True))
    kind, sigma = CURRENT if CURRENT in study.numbers else TIMED, study.typical_sigma
    if len(risks := study.risks_of(kind, sigma)) <= _ROUTES_SHOWN:
        show(f"\n{study.plan_name(kind)}, driven as printed at sigma {sigma:g}:")
        rows = [
            (str(r.route), *map(study.moment, (r.planned, r.earliest, r.latest)), f"{r.overtime_chance_pct:.0f}%")
            for r in risks
        ]
        show_table(("Route", "Planned end", "Earliest", "Latest", "Overtime"), rows)
    show(study.summary, "bold")
    for caution in study.cautions:
        show(f"- {caution}", "yellow")


def _start_and_trucks(text: str) -> tuple[float, int] | None:
    if text.strip().lower() == "best":
        return None
    start, comma, trucks = text.rpartition(",")
    if not comma:
        raise InputError(f"Write best, or a start and a fleet such as 05:30,4; not {text!r}.")
    return parse_clock(start) % DAY_S, typed.count(trucks)


def _row(choice: Choice) -> tuple[str, ...]:
    start, trucks = format_clock(choice.start_s), str(choice.trucks)
    if choice.total_s is None or choice.finish_s is None:
        return start, trucks, "", "", "", "no plan"
    times = format_duration(choice.total_s), format_clock(choice.finish_s)
    return start, trucks, str(choice.trucks_used), *times, "" if choice.feasible else "breaks a rule"
