import pytest

from tests.planning.towns import Town, findings


def town(far_m, scrap_m):
    return Town({"a": (0, 0), "b": (200, 0), "c": (200 + far_m, 0), "d": (200 + far_m + scrap_m, 0)}, "ab bc cd")


def test_a_scrap_of_road_at_the_end_of_a_long_drive_is_pointed_out():
    [finding] = findings(town(900, 10).plan("ab cd", sides="both"), "detour")
    assert (finding.streets, finding.values["length_m"]) == ((2,), pytest.approx(10, abs=0.1))
    assert finding.values["km"] == pytest.approx(1.82, abs=0.01)


@pytest.mark.parametrize(("far_m", "scrap_m"), [(300, 10), (900, 120)])
def test_a_short_drive_or_a_real_street_is_not(far_m, scrap_m):
    assert not findings(town(far_m, scrap_m).plan("ab cd", sides="both"), "detour")


def test_nor_is_a_scrap_on_the_way():
    nodes = {"a": (0, 0), "b": (900, 0), "c": (910, 0), "d": (1800, 0), "e": (2000, 0)}
    assert not findings(Town(nodes, "ab bc cd de").plan("bc de"), "detour")
