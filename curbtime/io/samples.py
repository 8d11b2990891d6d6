"""Real streets that come with Curbtime, each with an invented job that is ready to solve."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from curbtime.errors import InputError
from curbtime.io.options.job import JobOptions

if TYPE_CHECKING:
    from curbtime.model.project import Project


@dataclass(frozen=True)
class Sample:
    name: str
    title: str
    description: str
    job_name: str
    options: JobOptions

    @property
    def path(self) -> Path:
        """The folder is inside the package once installed, and beside it in a checkout."""
        package = Path(__file__).parents[1]
        folder = package if (package / "sample_networks").is_dir() else package.parent
        return folder / "sample_networks" / f"{self.name}.osm.pbf"


_KOTKA = Sample(
    "kotka",
    "Kotka",
    "Refuse collection in a Finnish suburb, with a tip and a break",
    "Monday refuse",
    JobOptions(
        job="refuse", depot="60.52569,26.94195", unload=("60.53697,26.96833,15",), shift="6", break_=("09:00-10:30,30",)
    ),
)
_HELSINKI = Sample(
    "helsinki",
    "Helsinki",
    "Early-morning sweeping in a city centre with one-way streets and banned turns",
    "Morning sweep",
    JobOptions(job="sweeping", depot="60.17822,24.95096", start="05:00", shift="2.5"),
)
SAMPLES = {sample.name: sample for sample in (_KOTKA, _HELSINKI)}
DEFAULT_SAMPLE = _KOTKA.name


def open_sample(name: str) -> "Project":
    from curbtime.io.options.job_setup import configure
    from curbtime.io.osm.read import read_osm
    from curbtime.model.project import Project

    if name not in SAMPLES:
        raise InputError(f"There is no sample {name!r}. Choose from {', '.join(SAMPLES)}.")
    sample = SAMPLES[name]
    setup = configure(Project.new(read_osm(sample.path), sample.title), sample.options)
    return replace(setup.project, jobs=(replace(setup.job, name=sample.job_name),))
