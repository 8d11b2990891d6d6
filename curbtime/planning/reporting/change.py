"""What a change by hand did to a plan's times, and why."""

from curbtime.model.clock import format_duration
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Route, StepKind
from curbtime.model.wording import amount, counted, listed

_MOST_ROUTES = 4
_NOTABLE_WAIT_S = 60.0


def describe_change(job: Job, old: Plan, new: Plan) -> str:
    """The routes whose times changed most, each with the stops that it gained or lost."""
    before, after = ({route.number: route for route in plan.routes} for plan in (old, new))
    changes = {number: _duration_s(after.get(number)) - _duration_s(before.get(number)) for number in before | after}
    changed = sorted((number for number in changes if abs(changes[number]) >= 1), key=lambda n: -abs(changes[n]))
    if not changed:
        return "The times are the same."
    sentences = []
    for number in sorted(changed[:_MOST_ROUTES]):
        sentences.append(f"Route {number}: {_what_became(job, before.get(number), after.get(number))}.")
    return "\n".join([*sentences, f"In all: {_longer(new.total_s - old.total_s)}."])


def _what_became(job: Job, old: Route | None, new: Route | None) -> str:
    if old is None or new is None:
        return f"new, {format_duration(new.duration_s)}" if new else "no longer needed"
    causes = _causes(job, old, new)
    return _longer(new.duration_s - old.duration_s) + (f", with {listed(causes)}" if causes else "")


def _causes(job: Job, old: Route, new: Route) -> list[str]:
    causes = []
    if visits := new.site_visits - old.site_visits:
        was, now = amount(old.demand, job.unit), amount(new.demand, job.unit)
        why = f" ({now} to {'spread' if job.spreads else 'collect'} instead of {was})" * (now != was)
        causes.append(_more(visits, "refill" if job.spreads else "load") + why)
    if breaks := _breaks(new) - _breaks(old):
        causes.append(_more(breaks, "break"))
    if abs(waiting_s := new.seconds(StepKind.WAIT) - old.seconds(StepKind.WAIT)) >= _NOTABLE_WAIT_S:
        causes.append(f"{format_duration(waiting_s)} {'more' if waiting_s > 0 else 'less'} waiting")
    return causes


def _duration_s(route: Route | None) -> float:
    return route.duration_s if route else 0.0


def _breaks(route: Route) -> int:
    return int((route.steps.kind == StepKind.BREAK).sum())


def _more(count: int, noun: str) -> str:
    return counted(abs(count), f"{'more' if count > 0 else 'fewer'} {noun}")


def _longer(change_s: float) -> str:
    return f"{format_duration(change_s)} {'longer' if change_s > 0 else 'shorter'}"
