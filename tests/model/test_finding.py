import re
from pathlib import Path

import numpy as np

import curbtime
from curbtime.model.finding import SEVERITIES, Finding, Unserved, catalogue, in_order


def test_a_finding_keeps_its_code_and_plain_values():
    one, several = Finding.of("u-turns", count=np.int64(1)), Finding.of("u-turns", count=1200, streets=np.arange(2))
    assert one.message.startswith("The plan makes 1 U-turn away")
    assert several.message.startswith("The plan makes 1,200 U-turns away")
    assert (one.code, type(one.values["count"]), several.streets) == ("u-turns", int, (0, 1))


def test_a_reason_is_worded_for_one_street_and_for_several():
    entry = Unserved.of("hours", 3, "Mill Lane", hours="06:00-18:00", one_kerb=True)
    assert entry.reason == "one kerb only: its barred or closed hours (06:00-18:00) leave no time for it in the shift"
    finding = Unserved.of("closed", 3, "Mill Lane").finding(2, "Mill Lane and it", [3, 4])
    assert str(finding) == (
        "2 streets cannot be served (Mill Lane and it): they are closed. "
        "Lift the closure, or take the work out of the job."
    )


def test_a_users_text_is_never_read_as_a_template():
    finding = Unserved.row("{count} | {", "no street has this name", "{x}.csv").finding(1, "{count} | {", [])
    assert finding.message == "1 row of {x}.csv is left out, wholly or in part ({count} | {): no street has this name."


def test_work_that_is_left_out_comes_before_errors():
    late, left_out = Finding("error", "shift", "Late."), Finding.of("incomplete", what="1 street")
    note = Finding.of("search", note="Stopped.")
    assert in_order([note, late, left_out]) == (left_out, late, note)


def test_every_code_in_the_source_is_in_the_catalogue():
    source = "".join(path.read_text("utf-8") for path in Path(curbtime.__file__).parent.rglob("*.py"))
    for call, section in (("Finding.of", "finding"), (".advising", "remedy"), ("Unserved.of", "unserved")):
        assert set(re.findall(rf'{re.escape(call)}\(\s*"([\w-]+)"', source)) <= catalogue(section).keys()
    assert all(entry["severity"] in SEVERITIES and entry["rule"] for entry in catalogue("finding").values())
