"""Running a study of timing, on streets or on a benchmark instance."""

from pathlib import Path

from curbtime.api.options.fields import flag
from curbtime.api.options.job import JobOptions
from curbtime.api.options.what_ifs import RunningOptions, StudyOptions
from curbtime.cli.resuming import resumable
from curbtime.cli.sparing import check_inputs_are_spared
from curbtime.cli.terminal import Watch, show, show_table, show_written
from curbtime.engine.studies.worth import CURRENT, TIMED
from curbtime.errors import InputError
from curbtime.io.benchmark_file import read_instance
from curbtime.io.inputs import kind_of
from curbtime.io.whatif.instances import study_instance
from curbtime.io.whatif.requests import study_settings
from curbtime.io.whatif.study_files import write_study
from curbtime.planning.whatif.study_report import Study

_ROUTES_SHOWN = 40


def run_study(source: str, out: Path, options: StudyOptions, running: RunningOptions, job: JobOptions) -> bool:
    """Returns whether the time-dependent plan is feasible."""
    on_streets = kind_of(source) != "benchmark"
    settings = study_settings(options, running, on_streets=on_streets)
    check_inputs_are_spared(source, job, (out / "study.csv", out / "finishes.csv"))
    with Watch() as watch:
        if on_streets:
            from curbtime.cli.jobs import open_job
            from curbtime.planning.whatif.study import study

            setup = open_job(source, job, watch)
            with resumable(out / "study.journal", running, watch) as batch:
                found = study(setup.project, setup.job, settings, batch, next(reversed(setup.job.plans), None))
        elif job.given:
            raise InputError(f"{flag(job.given[0])} is for street networks, and {source} is a benchmark instance.")
        else:
            instance = read_instance(source)
            with resumable(out / "study.journal", running, watch) as batch:
                found = study_instance(instance, settings, batch)
        paths = write_study(out, found)
    _summarise(found)
    show_written(out, paths)
    return found.worth.plans[TIMED].solution.feasible


def _summarise(study: Study) -> None:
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
