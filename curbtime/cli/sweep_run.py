"""Running a sweep of start times and fleet sizes."""

from pathlib import Path

from curbtime.api.options import typed
from curbtime.api.options.fields import flag
from curbtime.api.options.job import JobOptions
from curbtime.api.options.what_ifs import RunningOptions, SweepOptions
from curbtime.cli.jobs import open_job
from curbtime.cli.options import OutputOptions
from curbtime.cli.output import Output
from curbtime.cli.resuming import resumable
from curbtime.cli.terminal import Watch, show, show_table, show_written
from curbtime.errors import InputError
from curbtime.io.inputs import kind_of
from curbtime.io.whatif.requests import sweep_settings
from curbtime.io.whatif.sweep_files import write_sweep
from curbtime.model.clock import DAY_S, format_clock, format_duration, parse_clock
from curbtime.planning.whatif.sweep import Choice, sweep


def run_sweep(
    source: str, out: Path, options: SweepOptions, running: RunningOptions, job: JobOptions, files: OutputOptions
) -> bool:
    """Returns whether some choice is feasible; or, if one is adopted, whether that one is."""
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
        with resumable(out / "sweep.journal", running, watch) as batch:
            found = sweep(setup.project, setup.job, settings, batch)
        paths = write_sweep(out, found)
    show_table(("Start", "Trucks", "Used", "In all", "Last home", ""), map(_row, found.choices))
    show(found.summary, "bold" if found.best else "bold red")
    chosen = next((c for c in found.choices if (c.start_s, c.trucks) == wanted), None) if wanted else found.best
    if wanted and not chosen:
        raise InputError(f"--adopt: {options.adopt} is not among the choices. Add it to --starts and --fleets.")
    if options.adopt and chosen:
        adopted, plan = found.adopt(chosen)
        setup.put(adopted)
        paths += output.write(setup, plan)
        show(f"Adopted {chosen}. {chosen.problem}".strip())
        output.show_written(paths)
    else:
        show_written(out, paths)
    return bool(chosen and chosen.feasible)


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
