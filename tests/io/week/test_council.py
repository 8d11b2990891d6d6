from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader

from curbtime.errors import InputError
from curbtime.io.progress import Reporter
from curbtime.io.week.council import write_week_case
from curbtime.io.week.files import export_week
from curbtime.model.fleet import Costs
from curbtime.model.week import TODAYS_ROUTES, weekly
from curbtime.planning.week import edits
from curbtime.planning.week.review import Review
from tests.planning.week.towns import east_m, grid_town, planned, week_for


@pytest.fixture(scope="module")
def review():
    """Today nearly all is done on Monday, by two trucks."""
    town = grid_town(shift_s=1.5 * 3600)
    job = town.jobs[0]
    town = town.with_job(replace(job, currency="€", fleet=(replace(job.fleet[0], costs=Costs(truck=100)),)))
    week, today = week_for(town, [0, 1]), np.where(east_m(town) < 650, weekly([0]), weekly([1]))
    week = week.with_schedule(week.schedules[0].with_streets(np.arange(len(today)), today=today, days=today))
    return planned(town, replace(week, most_changed=1.0))


def text_of(path):
    [page] = PdfReader(path).pages
    return " ".join(page.extract_text().split())


def test_a_week_s_export_sets_it_beside_today_s(review, tmp_path):
    assert tmp_path / "council.pdf" in export_week(review, tmp_path, report=Reporter())
    page = text_of(tmp_path / "council.pdf")
    assert "needs 1 truck fewer and costs €5,200 less a year" in page
    for words in (f"{review.changed:.1%} of addresses", "On Monday 2 1", "Today: 2 trucks", "the best routes found"):
        assert words in page
    assert "has changed since" not in page


def test_today_s_own_routes_are_preferred_and_later_changes_are_owned_up_to(review, tmp_path):
    project, week = review.project, review.week
    week = replace(week, outcomes=(replace(week.outcomes[0], name=TODAYS_ROUTES, trucks=7), *week.outcomes))
    week = edits.paint(project, week, np.arange(len(project.network)), weekly([0]), 0)
    page = text_of(write_week_case(tmp_path / "page.pdf", planned(project, week, keep_zones=True)))
    assert "Today: 7 trucks" in page
    assert "has changed since" in page


def test_there_must_be_a_week_to_compare_with(review, tmp_path):
    with pytest.raises(InputError, match="Import today's days"):
        write_week_case(tmp_path / "page.pdf", Review(review.project, replace(review.week, outcomes=())))
