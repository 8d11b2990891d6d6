"""A year of driving a plan, for the case that goes to the council."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from curbtime.model.clock import HOUR_S, format_duration
from curbtime.model.fleet import Vehicle
from curbtime.model.job import Job
from curbtime.model.plan import Cost, Plan
from curbtime.model.project import Project
from curbtime.model.wording import amount, counted, money
from curbtime.planning.reporting.accounts import cost_of, fuel_of
from curbtime.planning.reporting.compare import Row, cost_rows, fuel_rows


@dataclass(frozen=True)
class Year:
    trucks: int  # out on each day
    hours: float
    km: float
    cost: Cost | None  # None if the job has no costs
    fuel: dict[str, float]  # by unit, such as "l" and "kWh"
    co2_kg: float


def year_of(job: Job, plan: Plan, days: float | None = None) -> Year:
    """The plan driven on `days` days, by default the job's, at the job's rates."""
    days = job.yearly_days if days is None else days
    cost, (fuel, co2_kg) = cost_of(job, plan), fuel_of(job, plan.routes)
    return Year(
        trucks=len(plan.routes),
        hours=days * plan.total_s / HOUR_S,
        km=days * sum(float(route.steps.length_m.sum()) for route in plan.routes) / 1000,
        cost=cost and Cost(*(days * part for part in astuple(cost))),
        fuel={unit: days * used for unit, used in fuel.items()},
        co2_kg=days * co2_kg,
    )


def yearly_rows(plans: Sequence[tuple[Job, Plan]], days: float | None = None) -> list[Row]:
    """A table with a value for each plan. Each comes with its own job, whose shifts and costs may differ."""
    years = [year_of(job, plan, days) for job, plan in plans]
    return [
        Row("Trucks", "count", tuple(year.trucks for year in years)),
        Row("Hours", "count", tuple(year.hours for year in years)),
        Row("Distance", "distance", tuple(1000 * year.km for year in years)),
        *cost_rows([year.cost for year in years]),
        *fuel_rows([(year.fuel, year.co2_kg) for year in years]),
    ]


def assumptions(job: Job, days: float | None = None) -> list[str]:
    """All that a year's figures rest on, as sentences."""
    days = job.yearly_days if days is None else days
    return [f"The plan is driven on {counted(round(days), 'day')} a year.", *rates_of(job)]


def rates_of(job: Job, *, with_fuel: bool = True) -> list[str]:
    """The job's shifts, costs and fees, as sentences."""
    fees = [
        f"{site.place.name or ('The tip' if site.kind == 'unload' else 'The store')} charges "
        f"{money(site.fee, job.currency, exact=True)} for each {job.unit}."
        for site in job.sites
        if site.fee
    ]
    trucks = [sentence for truck in job.fleet for sentence in _of_truck(job, truck, with_fuel)]
    return list(dict.fromkeys([*trucks, *fees]))


def assumed_speeds(project: Project) -> list[str]:
    """A sentence, unless all speeds were measured or given."""
    speeds = project.speeds
    in_force = np.unique(speeds.profile_in_force(project.network)[speeds.table_row < 0])
    if not any(speeds.profiles[place].assumed for place in in_force.tolist()):
        return []
    share = "Some" if len(speeds.table_kmh) or (speeds.profile >= 0).any() else "The"
    return [f"{share} driving speeds are assumed from the class of road and the hour, and were not measured."]


def _of_truck(job: Job, truck: Vehicle, with_fuel: bool) -> list[str]:
    name, fuel = truck.name if len(job.fleet) > 1 else "A truck", truck.fuel
    overtime = f"up to {format_duration(truck.overtime_s)} of overtime" if truck.overtime_s else "no overtime"
    sentences = [f"{name} works a shift of {format_duration(truck.shift_s)}, with {overtime}."]
    if costs := truck.costs:
        rates = (costs.truck, costs.hour, costs.km, costs.overtime_hour)
        day, hour, km, extra = (money(rate, job.currency, exact=True) for rate in rates)
        sentences.append(f"{name} costs {day} a day, {hour} an hour, {km} a km and {extra} an hour of overtime.")
    if with_fuel:
        sentences.append(
            f"{name} uses {amount(fuel.per_km, fuel.unit)} a km, and {amount(fuel.per_serving_hour, fuel.unit)} more "
            f"for each hour of serving. Each {fuel.unit} gives {amount(fuel.co2_kg, 'kg')} of CO2."
        )
    return sentences
