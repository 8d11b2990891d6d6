"""A study of timing as figures and sentences, for a job on streets or for a benchmark instance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from curbtime.engine.studies.result import CONSTANT, CURRENT, TIMED, Level, Risk, StudyResult
from curbtime.model.clock import format_clock, format_duration
from curbtime.model.plan import Plan

TYPICAL_SIGMA = 0.2


@dataclass(frozen=True, eq=False)
class Study:
    title: str
    result: StudyResult
    numbers: Mapping[str, Sequence[int]]  # of each plan's routes
    plan: Plan | None = None  # the one made with hourly speeds; None on a benchmark instance

    @property
    def on_streets(self) -> bool:
        """Whether it is of a job on streets. Then times are seconds, and otherwise the file's own unit."""
        return self.plan is not None

    @cached_property
    def levels(self) -> list[Level]:
        return self.result.levels()

    @cached_property
    def risks(self) -> list[Risk]:
        return [risk for kind, numbers in self.numbers.items() for risk in self.result.risks(kind, numbers)]

    @property
    def saved(self) -> float:
        """The time that hourly speeds save, if the speeds are just as given."""
        return self.result.total_on_forecast(CONSTANT) - self.result.total_on_forecast(TIMED)

    @property
    def typical_sigma(self) -> float:
        return min(self.result.settings.sigmas, key=lambda sigma: abs(sigma - TYPICAL_SIGMA))

    def risks_of(self, kind: str, sigma: float) -> list[Risk]:
        return [risk for risk in self.risks if (risk.plan, risk.sigma) == (kind, sigma)]

    def plan_name(self, kind: str) -> str:
        timed = "hourly" if self.on_streets else "time-dependent"
        return "Current plan" if kind == CURRENT else f"Planned with {timed if kind == TIMED else 'constant'} speeds"

    def duration(self, time: float) -> str:
        if not self.on_streets:
            return f"{time:,.1f}"
        return f"{'−' if time <= -0.5 else ''}{format_duration(abs(time))}"

    def moment(self, time: float) -> str:
        return format_clock(time) if self.on_streets else f"{time:,.1f}"

    @property
    def summary(self) -> str:
        constant, sigma = self.result.total_on_forecast(CONSTANT), self.typical_sigma
        speeds = "hourly" if self.on_streets else "time-dependent"
        change = f"{self.duration(abs(self.saved))} of {self.duration(constant)}"
        share = abs(self.saved) / constant if constant else 0.0
        verdict = f"{'saves' if self.saved > 0 else 'loses'} {change} ({share:.1%})"
        if share < 0.001 or not self.result.varies:  # any difference is then the search's luck
            verdict = f"saves nothing to speak of: both plans take about {self.duration(constant)}"
        worst = [max(risk.overtime_chance_pct for risk in self.risks_of(kind, sigma)) for kind in (TIMED, CONSTANT)]
        overtime = (
            f"its riskiest route runs over in {worst[0]:.0f}% of the scenarios, against {worst[1]:.0f}% with "
            "constant speeds"
            if any(worst)
            else "no route of either plan runs into overtime"
        )
        return f"Planning with {speeds} speeds {verdict}. With speeds up to {sigma:.0%} off, {overtime}."

    @property
    def cautions(self) -> list[str]:
        result = self.result
        timed, constant = (result.plans[kind].solution for kind in (TIMED, CONSTANT))
        applies = {
            "No speed changes during the shift, so timing has nothing to work with.": not result.varies,
            "The search had not settled: its second half gained more than the two plans differ by. "
            "Give the study more time.": result.varies and result.unsettled > abs(self.saved),
            f"{result.unsearched} of the perfect-knowledge plans had no time to search, so the gaps are too small. "
            "Give the study more time, or make it a quick one.": result.unsearched > 0,
            "No plan was found that keeps every rule, even at the given speeds.": not timed.feasible,
            f"The plans use different numbers of trucks: {len(timed.routes)} with timing, "
            f"{len(constant.routes)} without.": len(timed.routes) != len(constant.routes),
        }
        return [text for text, holds in applies.items() if holds]
