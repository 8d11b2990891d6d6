from dataclasses import replace

import pytest

from curbtime.errors import InputError
from curbtime.model.edits.fleet import with_item, with_room, without_item
from curbtime.model.fleet import Place, Site, Vehicle
from curbtime.model.job import Job
from curbtime.model.loads import Compartment, Stream
from curbtime.model.points import Points
from curbtime.model.services import Services

JOB = Job(
    "Recycling",
    Services.filled(1, mix="paper=0.7; Glass=0.3", trucks="Van; Lorry"),
    fleet=(Vehicle("Van", compartments=(Compartment("glass", 1), Compartment("paper", 2))), Vehicle("Lorry")),
    sites=(Site(Place(0, 0), streams=("glass",)),),
    streams=(Stream("paper"), Stream("glass")),
    points=Points.filled(1, mix="glass", trucks="van"),
)


def test_whatever_names_a_stream_follows_its_renaming_and_its_removal():
    job = with_item(JOB, "streams", 1, name="bottles")
    assert (job.services.mix[0], job.points.mix[0]) == ("paper=0.7; bottles=0.3", "bottles")
    assert (job.sites[0].streams, job.fleet[0].compartments[0].stream) == (("bottles",), "bottles")
    job = without_item(job, "streams", 1)
    assert (job.services.mix[0], job.points.mix[0], job.sites[0].streams) == ("paper=0.7", "", ())
    assert job.fleet[0].compartments == (Compartment("paper", 2),)


def test_work_forgets_a_type_of_truck_that_is_removed():
    job = without_item(JOB, "fleet", 0)
    assert (job.services.trucks.tolist(), job.points.trucks[0]) == ([["Lorry", "Lorry"]], "")


@pytest.mark.parametrize("name", ["lorry", "Van; small", ""])
def test_a_name_that_lists_could_not_tell_apart_is_refused(name):
    with pytest.raises(InputError):
        with_item(JOB, "fleet", 0, name=name)


def test_a_truck_keeps_room_for_one_stream_at_least():
    job = with_room(replace(JOB, sites=()), 0, 1, capacity=0)
    assert job.fleet[0].compartments == (Compartment("paper", 2),)
    with pytest.raises(InputError, match="at least one"):
        with_room(job, 0, 0, capacity=0)
