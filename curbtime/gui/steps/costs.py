"""What a type of truck costs and burns."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from curbtime.gui.project.document import Document
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import column, form, label
from curbtime.gui.widgets.fields import Choice, Entry
from curbtime.gui.widgets.sections import Section
from curbtime.model.edits.fleet import with_item
from curbtime.model.fleet import Costs, Fuel, Vehicle
from curbtime.model.job import Job


class CostForm(View):
    def __init__(self, document: Document, place: Callable[[], int]) -> None:
        super().__init__(document)
        self._place: Callable[[], int] = lambda: min(place(), len(document.job.fleet) - 1)
        self.day = self._cost("truck", lambda: "a day", "For each truck that goes out.")
        self.hour = self._cost("hour", lambda: "an hour", "From leaving to coming home, with the crew.")
        self.distance = self._cost("km", lambda: f"a {self._length_word}", "Fuel, tyres and wear.", self._km_each)
        self.overtime = self._cost("overtime", lambda: "an hour", "In place of the usual rate. Allow overtime above.")
        self.currency = Entry(str, lambda text: self._set_job(currency=text or ""), str, blank="Such as $ or EUR")
        self.currency.setMaxLength(6)
        self.setLayout(
            column(
                label("What this type costs", "heading"),
                form(
                    ("Truck", self.day),
                    ("Time", self.hour),
                    ("Distance", self.distance),
                    ("Overtime", self.overtime),
                    ("Currency", self.bind(self.currency, lambda: document.job.currency or None)),
                ),
                Section("Assumptions for fuel, CO2 and a year", self._assumptions(), folded=True, minor=True),
            )
        )

    def _assumptions(self) -> Any:
        def fuel(name: str) -> tuple[Any, Any]:
            return (
                lambda: getattr(self._truck.fuel, name),
                lambda value: self.document.edit_job(
                    "Change the fuel", lambda job: self._with_fuel(job, **{name: value})
                ),
            )

        def unit() -> str:
            return self._truck.fuel.unit

        read_unit, set_unit = fuel("unit")
        self.fuel = self.number(
            *fuel("per_km"), lambda: f"{unit()}/{self.units.length_unit}", self._km_each, tip="Serving included."
        )
        self.days = self.number(
            lambda: self.document.job.yearly_days, lambda days: self._set_job(days_a_year=days), "days a year"
        )
        diesel = f"They start as those of a diesel refuse truck: {Fuel().per_km:g} l/km. Put in your own."
        return column(
            label(diesel, "muted"),
            form(
                ("Counted in", self.bind(Choice([("Litres", "l"), ("Kilowatt hours", "kWh")], set_unit), read_unit)),
                ("Driving", self.fuel),
                ("Serving adds", self.number(*fuel("per_serving_hour"), lambda: f"{unit()}/h")),
                ("CO2", self.number(*fuel("co2_kg"), lambda: f"kg/{unit()}")),
                ("The job runs", self.days),
            ),
        )

    @property
    def _truck(self) -> Vehicle:
        return self.document.job.fleet[self._place()]

    @property
    def _length_word(self) -> str:
        return "mile" if self.units.miles else "km"

    def _km_each(self) -> float:
        return self.units.to_km(1.0)

    def _cost(self, name: str, per: Callable[[], str], tip: str, scale: Callable[[], float] = lambda: 1.0) -> Entry:
        def changed(job: Job, money: float | None) -> Job:
            costs = replace(self._truck.costs or Costs(), **{name: money if name == "overtime" else money or 0.0})  # type: ignore[arg-type]
            return with_item(job, "fleet", self._place(), costs=None if costs == Costs() else costs)

        return self.number(
            lambda: getattr(self._truck.costs, name, None) or None,
            lambda money: self.document.edit_job("Change the costs", lambda job: changed(job, money)),
            lambda: f"{self.document.job.currency} {per()}".strip(),
            scale,
            blank="As any hour" if name == "overtime" else "Nothing",
            tip=tip,
        )

    def _with_fuel(self, job: Job, **fields: Any) -> Job:
        return with_item(job, "fleet", self._place(), fuel=replace(self._truck.fuel, **fields))

    def _set_job(self, **fields: Any) -> None:
        self.document.edit_job("Change the costs", lambda job: replace(job, **fields))
