"""Real streets that come with Curbtime, each with an invented job that is ready to solve."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curbtime.errors import InputError

if TYPE_CHECKING:
    from curbtime.model.project import Project


@dataclass(frozen=True)
class Sample:
    name: str
    title: str
    description: str
    job_name: str

    @property
    def path(self) -> Path:
        """The sample's file. The folder is inside the package once installed, and beside it in a checkout."""
        package = Path(__file__).parents[1]
        folder = package if (package / "sample_networks").is_dir() else package.parent
        return folder / "sample_networks" / f"{self.name}.osm.pbf"


_KOTKA = Sample("kotka", "Kotka", "Refuse collection in a Finnish suburb, with a tip and a break", "Monday refuse")
_HELSINKI = Sample(
    "helsinki",
    "Helsinki",
    "Early-morning sweeping in a city centre with one-way streets and banned turns",
    "Morning sweep",
)
SAMPLES = {sample.name: sample for sample in (_KOTKA, _HELSINKI)}
DEFAULT_SAMPLE = _KOTKA.name


def open_sample(name: str) -> "Project":
    from curbtime.io.osm.read import read_osm
    from curbtime.model.presets import make_job
    from curbtime.model.project import Project

    if name not in SAMPLES:
        raise InputError(f"There is no sample {name!r}. Choose from {', '.join(SAMPLES)}.")
    sample = SAMPLES[name]
    project = Project.new(read_osm(sample.path), sample.title)
    return replace(project, jobs=(make_job(project.network, name=sample.job_name, **_job_of(sample)),))


def _job_of(sample: Sample) -> dict[str, Any]:
    from curbtime.model.clock import HOUR_S
    from curbtime.model.fleet import Break, Place, Site

    if sample is _HELSINKI:
        return {
            "preset": "sweeping",
            "depot": Place(60.17822, 24.95096),
            "start_s": 5 * HOUR_S,
            "shift_s": 2.5 * HOUR_S,
        }
    return {
        "preset": "refuse",
        "depot": Place(60.52569, 26.94195),
        "shift_s": 6 * HOUR_S,
        "sites": [Site(Place(60.53697, 26.96833), "unload", 15 * 60.0)],
        "breaks": [Break(9 * HOUR_S, 10.5 * HOUR_S, 30 * 60.0)],
    }
