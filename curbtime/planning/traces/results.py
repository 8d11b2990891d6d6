"""What was learnt from a log, and applying it to a project."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.errors import InputError
from curbtime.model.clock import DAY_S
from curbtime.model.edits import assign_class, put_profile
from curbtime.model.finding import Finding
from curbtime.model.network import Network
from curbtime.model.project import Project
from curbtime.model.speeds import Profile
from curbtime.model.traces import UNKNOWN, Fixes, Passages, Stays, midnight_of, moment_of
from curbtime.model.wording import listed, sentence_case


@dataclass(frozen=True)
class Trial:
    """How well speeds that were learnt from the rest of a log predict a part that was held out."""

    held_out: str  # "days" or "trucks"
    count: int
    trips: int
    error: float  # the trips' errors, whichever their sign, as a share of their times
    factor_error: float  # the same with the best single factor on the speeds as they were
    assumed_error: float  # and with those speeds as they were


@dataclass(frozen=True, eq=False)
class LearntSpeeds:
    kmh: Floats  # [link, hour]
    measured_m: Floats  # [link, hour]: the metres of driving, or of serving with the traffic, behind that
    class_kmh: dict[str, tuple[float, ...]]  # for streets with no fixes; none if too little was driven
    service_factor: float | None  # each is None if the log does not show it
    service_speed_kmh: float | None
    turn_delays_s: tuple[float, ...] | None  # to the kerb side, across the traffic, and round

    @property
    def is_measured(self) -> Flags:
        """Per link: timed over half of its length, or over 50 m."""
        return np.asarray(self.measured_m.any(axis=1))

    def applied(self, project: Project, job: str) -> Project:
        """Measured streets get speeds of their own, and the others a new profile for their class."""
        for road_class, hourly in self.class_kmh.items():
            old = project.speeds.profiles[project.speeds.by_class[road_class]]
            profile = Profile(f"{sentence_case(road_class)}, from GPS", hourly, old.serve_kmh)
            project = assign_class(put_profile(project, profile), road_class, profile.name)
        links, own = np.flatnonzero(self.is_measured), project.job(job)
        had_table = project.speeds.table_row.ravel()[links, None] >= 0  # which stands for the hours with no fixes
        kmh = np.where(had_table & ~self.measured_m.any(axis=0), np.nan, self.kmh[links])
        project = replace(project, speeds=project.speeds.with_table(links, kmh))
        if self.turn_delays_s:
            near_s, across_s, u_turn_s = self.turn_delays_s
            own = replace(own, turns=replace(own.turns, near_s=near_s, across_s=across_s, u_turn_s=u_turn_s))
        if self.service_factor:
            own = replace(own, service_factor=self.service_factor)
        if self.service_speed_kmh:
            own = replace(own, service_speed_kmh=self.service_speed_kmh, service_factor=1.0)
        return project.with_job(own)


@dataclass(frozen=True)
class SiteVisit:
    truck: int
    site: int
    from_s: float
    to_s: float


@dataclass(frozen=True, eq=False)
class Traces:
    """All that was learnt from a log.

    A working day runs from `day_starts_s` after its date's midnight, so that a night shift lies in one.
    """

    network: Network
    fixes: Fixes  # as they were read
    passages: Passages
    stays: Stays
    site_visits: tuple[SiteVisit, ...]
    day_starts_s: float
    at_crew_pace: bool
    speeds: LearntSpeeds
    site_s: Mapping[tuple[float, float], float]  # the usual visit, by the site's latitude and longitude
    trial: Trial | None
    counts: Mapping[str, int]  # of fixes
    set_aside: Mapping[str, int]  # the fixes that were not matched, by reason
    notes: tuple[str, ...]  # what was assumed in reading
    findings: tuple[Finding, ...]

    @property
    def trucks(self) -> tuple[str, ...]:
        return self.fixes.trucks

    @property
    def has_switch(self) -> bool:
        return bool((self.passages.switch != UNKNOWN).any())

    @property
    def share_matched(self) -> float:
        """Of the fixes that move along the network's streets."""
        return self.counts["matched_moving_fixes"] / max(self.counts["moving_fixes"], 1)

    @cached_property
    def _days(self) -> Ints:
        return day_numbers(self.passages.enter_s, self.day_starts_s)

    @cached_property
    def metres_by_day(self) -> dict[datetime.date, float]:
        days, place = np.unique(self._days, return_inverse=True)
        metres = np.bincount(place, self.passages.length_m).tolist()
        return {moment_of(day * DAY_S).date(): own for day, own in zip(days.tolist(), metres, strict=True)}

    @property
    def busiest_day(self) -> datetime.date:
        return max(self.metres_by_day, key=self.metres_by_day.__getitem__)

    def on(self, day: datetime.date | None) -> Passages:
        """The passages of a working day, or of all."""
        if day is None:
            return self.passages
        if day not in self.metres_by_day:
            raise InputError(f"No truck drove on {day}. The log has {listed(self.metres_by_day)}.")
        return self.passages.taken(self._days == midnight_of(day) // DAY_S)

    def applied(self, project: Project, job: str) -> Project:
        """The project with the learnt speeds, and the job with its serving speed, turn delays and times at sites."""
        project = self.speeds.applied(project, job)
        own = project.job(job)
        times_s = (self.site_s.get((site.place.lat, site.place.lon), site.duration_s) for site in own.sites)
        sites = tuple(replace(site, duration_s=time_s) for site, time_s in zip(own.sites, times_s, strict=True))
        return project.with_job(replace(own, sites=sites))


def day_numbers(time_s: Floats, day_starts_s: float) -> Ints:
    return ((time_s - day_starts_s) // DAY_S).astype(np.int64)
