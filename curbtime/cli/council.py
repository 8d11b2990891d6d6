"""curbtime council"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from curbtime.api.options import typed
from curbtime.api.options.fields import Options, Text, Texts, option
from curbtime.api.options.typed import value_of
from curbtime.cli.terminal import Watch, show
from curbtime.errors import InputError

if TYPE_CHECKING:
    from curbtime.model.job import Job
    from curbtime.model.plan import Plan
    from curbtime.model.project import Project

# ruff: noqa: RUF009  (`option` declares a field)
PLANS, PAGE = "The plans", "The page"


@dataclass(frozen=True, kw_only=True)
class CouncilOptions(Options):
    before: Text = option(PLANS, "NAME", "Today's plan: its name, or a job's for its newest plan, or JOB/PLAN.")
    after: Text = option(PLANS, "NAME", "The proposed plan, likewise.")
    name: Texts = option(PAGE, "TEXT", "What the page calls the first plan, and then the second.", ())
    days_a_year: Text = option(PAGE, "N", "The working days in a year. By default, the job's.")
    miles: bool = option(PAGE, "", "Miles, not kilometres.", False)
    paper: Text = option(PAGE, "A4|letter", "A4 by default.")


def council(
    projects: Annotated[list[Path], typer.Argument(metavar="PROJECT [PROPOSED]", help="One project, or two.")],
    out: Annotated[Path, typer.Option(metavar="FILE.pdf", help="The page to write.")],
    options: CouncilOptions,
) -> None:
    """Set two saved plans side by side on one page: trucks, hours, kilometres, money and CO2 for a year.

    By default they are a project's two newest plans, or the newest of each of two projects.
    """
    from curbtime.workflows.projects import CouncilPage, Open, council_page, open_source

    if len(projects) > 2:
        raise InputError(f"Give one project or two, not {len(projects)}.")
    days, paper = value_of(options, "days_a_year", typed.amount), value_of(options, "paper", typed.paper) or "A4"
    with Watch() as watch:
        opened = [open_source(Open(path), watch.context()).project for path in projects]
        before = _saved_plan(opened[0], options.before, None) if options.before else None
        after = _saved_plan(opened[-1], options.after, before[1] if before else None)
        before = before or _saved_plan(opened[0], None, after[1])
        request = CouncilPage(opened[-1], before, after, out, options.name, days, options.miles, paper)
        council_page(request, watch.context())
    show(f"Wrote {out}, which sets {before[1].name} of {before[0].name} beside {after[1].name} of {after[0].name}.")


def _saved_plan(project: "Project", name: str | None, taken: "Plan | None") -> "tuple[Job, Plan]":
    """The newest plan of that name that is not the other side's. The first job's plans come first."""
    saved = [(job, plan) for job in project.jobs for plan in reversed(job.plans) if plan is not taken]
    for job, plan in saved:
        if name in (None, plan.name, job.name, f"{job.name}/{plan.name}"):
            return job, plan
    if not saved:
        raise InputError("The page needs two saved plans. Make each with `curbtime solve ... --save PROJECT.gpkg`.")
    raise InputError(
        f"There is no other plan {name!r}. Choose from {', '.join(f'{j.name}/{p.name}' for j, p in saved)}."
    )
