"""Lists whose sides or weeks leave it open which kerb is clear of cars."""

from dataclasses import replace

import pandas
import pytest

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions
from curbtime.io.layers.services import import_services
from curbtime.model.services import Sides
from tests.planning.matching import suburb

PROJECT = suburb.project()
NAMES = PROJECT.network.name


def serve(project=PROJECT, where=(), **columns):
    rows = pandas.DataFrame({"street": ["South St", "First Ave"], **columns})
    return import_services(project, 0, rows, LayerOptions(where=where)).project.jobs[0]


def test_a_row_whose_side_is_unknown_is_left_unserved_with_the_question():
    job = serve(side=["Even", "west"])
    assert set(NAMES[job.services.required]) == {"First Avenue"}
    assert ["which side is 'even'?" in row.reason for row in job.unmatched] == [True]


def test_hours_for_an_unknown_side_are_asked_about_unless_both_sides_have_them():
    job = serve(odd_hours=["8-10", "8-10"], even_hours=["10-12", "8-10"])
    assert (set(NAMES[job.services.required]), len(job.unmatched)) == ({"First Avenue"}, 1)


def test_a_job_of_one_pass_needs_no_side():
    project = PROJECT.with_job(replace(PROJECT.jobs[0], default_sides=Sides.ONE))
    assert not serve(project, side=["Even", "Odd"]).unmatched


@pytest.mark.parametrize(
    ("columns", "condition"),
    [
        ({"hours": ["8-10"] * 2, "day": ["1st & 3rd Tue", "Second and Fourth Tue"]}, "day~1st"),
        ({"hours": ["1st Tue 8-10", "2nd Tue 8-10"]}, "hours~1st"),
        ({"hours": ["Tue 8-10"] * 2, "week_1": ["t", "f"], "week_2": ["f", "t"]}, "week_1=t"),
    ],
)
def test_rows_for_different_weeks_of_the_month_are_not_one_days_work(columns, condition):
    with pytest.raises(InputError, match=f"different weeks.*--where {condition}"):
        serve(**columns)
    assert set(NAMES[serve(where=(condition,), **columns).services.required]) == {"South Street"}


def test_rows_that_share_a_week_are_served_together():
    job = serve(hours=["1st and 3rd Tue 8-10", "3rd Tue 8-10"])
    assert set(NAMES[job.services.required]) == {"South Street", "First Avenue"}
