import math

import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.model.fleet import Break, Costs, Place, Site, Vehicle
from curbtime.model.job import Job
from curbtime.model.loads import Compartment, Stream, stream_shares
from curbtime.model.objective import Objective
from curbtime.model.points import Points, check_points
from curbtime.model.services import Services

HERE = Place(48.0, 15.0)
STREAMS = (Stream("paper", 0.75), Stream("glass", 0.25), Stream("water", 2, "refill"))


def job(**fields):
    return Job("Monday", Services.filled(1), **fields)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: job(objective="shortest"), "total, longest, cost"),
        (lambda: job(tidiness=1.5), "tidiness is 1.5"),
        (lambda: job(weekdays=(7,)), "0 for Monday"),
        (lambda: job(streams=(Stream("Paper"), Stream("paper"))), "name of its own"),
        (lambda: job(streams=STREAMS, sites=(Site(HERE, streams=("cans",)),)), "no stream called 'cans'"),
        (lambda: job(fleet=(Vehicle(compartments=(Compartment("paper", 2),)),)), "It has none"),
        (lambda: job(sites=(Site(HERE), Site(HERE, "refill"))), "a stream for each"),
        (lambda: Site(HERE, hours="mornings"), "mornings"),
        (lambda: Costs(hour=90, overtime=50), "overtime is 50"),
        (lambda: Vehicle(range_km=math.nan), "range is nan"),
        (lambda: Break(7200, 3600, 1800, after_start=True), "later than its latest"),
        (lambda: check_points(Points.filled(2, demand=[1, -1])), "demand is -1"),
        (lambda: stream_shares(STREAMS, np.array(["paper=half"], object)), "not a mix"),
    ],
)
def test_a_value_that_makes_no_sense_is_refused_by_name(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_an_objective_may_be_given_as_text():
    assert job(objective=" Cost").objective is Objective.COST


@pytest.mark.parametrize(("chosen", "in_search", "in_proof"), [(None, 0.5, 0), (0, 0, 0), (0.8, 0.8, 0.8)])
def test_tidiness_is_on_unless_a_proof_is_asked_for(chosen, in_search, in_proof):
    assert [job(tidiness=chosen).tidiness_for(exact=exact) for exact in (False, True)] == [in_search, in_proof]


def test_a_plain_body_is_divided_among_the_collected_streams():
    rooms = job(streams=STREAMS).compartments_of(Vehicle(capacity=8, volume_m3=16))
    assert [(room.capacity, room.volume_m3) for room in rooms] == [(6, 12), (2, 4), (math.inf, math.inf)]


def test_a_mix_replaces_only_the_shares_of_its_kind():
    mixes = np.array(["", "Glass", "paper=0.1; glass=0.9", "water=0"], object)
    assert stream_shares(STREAMS, mixes).tolist() == [[0.75, 0.25, 2], [0, 1, 2], [0.1, 0.9, 2], [0.75, 0.25, 0]]
