import numpy as np
import pytest

from curbtime.engine.travel.arrival import arrival
from curbtime.errors import InputError, TooLargeError
from curbtime.io import benchmark_file
from curbtime.io.benchmark_file import read_instance
from tests.io.damage import damaged_copies
from tests.io.instances import CLASSIC, TIMED


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        path = tmp_path / "instance.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_instance(path)

    return write_and_read


def test_a_classic_file_keeps_loops_and_parallel_edges_and_limits_neither_fleet_nor_time(read):
    instance = read(CLASSIC)
    services, (truck,) = instance.problem.services, instance.problem.fleet
    assert instance.vertex_numbers[services.entry].tolist() == [1, 2, 2, 2, 1, 3]
    assert [arrival(instance.problem.functions, f, 0.0) for f in services.function] == [9, 9, 4, 4, 7, 7]
    assert len(instance.problem.graph.tail) == 10
    assert (truck.count, truck.end, truck.capacity, instance.vertex_numbers[truck.origin]) == (None, np.inf, 10, 1)


def test_speeds_change_on_a_link_and_serving_is_slower(read):
    problem = read(TIMED).problem
    assert arrival(problem.functions, problem.graph.function[0], 15.0) == pytest.approx(22.5)
    assert arrival(problem.functions, problem.services.function[0], 10.0) == pytest.approx(25)
    assert arrival(problem.functions, problem.services.function[1], 500.0) == pytest.approx(520)
    assert (problem.fleet[0].count, problem.fleet[0].end) == (1, 420)


@pytest.mark.parametrize("text", [CLASSIC, TIMED], ids=["classic", "timed"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace(" ", "\t").lower(),
        lambda text: text.replace(" ", "\u00a0 ").replace("\n", " \n\n") + "END",
        lambda text: text.replace("[ ", "[").replace(" ]", "]").replace(", ", ",").replace(" : ", ":"),
        lambda text: ("# Køge\n" + text).encode("cp1252"),
    ],
)
def test_a_file_means_the_same_however_it_was_saved(read, text, saved):
    clean, other = read(text).listing, read(saved(text)).listing
    assert [link[:6] for link in other.links] == [link[:6] for link in clean.links]
    assert (other.capacity, other.depot, other.end) == (clean.capacity, clean.depot, clean.end)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (CLASSIC, "demanda 6", "demanda 11", "line 9: required edge 1 .* demand of 11"),
        (CLASSIC, "DEPOSITO : 1", "DEPOSITO : 0", "cannot be reached from the depot"),
        (CLASSIC, "coste 9", "coste -9", "line 9: the cost"),
        (CLASSIC, "coste 9", "coste 1,234", "line 9: .*not a number"),
        (CLASSIC, " demanda 4", "", "line 10: a required edge has no demand"),
        (CLASSIC, "( 2, 3) coste 20\n", "", "cut short"),
        (CLASSIC, "( 2, 3)", "( 2, 30)", "line 14: vertex 30"),
        (CLASSIC, "CAPACIDAD : 10\n", "", "CAPACITY or CAPACIDAD is missing"),
        (TIMED, "[ 0.50 1.00 ]", "[ 0 1.00 ]", "line 13: the speed"),
        (TIMED, "[ 0.50 1.00 ]", "[ 0.50 ]", "line 13: 1 changes and 1 speeds"),
        (TIMED, "2 1 10", "2 0 10", "line 13: .*not the reverse of line 12"),
        (TIMED, "ENDTIME : 420", "ENDTIME : 0", "line 9: ENDTIME"),
    ],
    ids=lambda value: value[:12],
)
def test_a_fault_is_named_with_its_line(read, text, old, new, message):
    with pytest.raises(InputError, match=f"instance.dat.*{message}"):
        read(text.replace(old, new))


def test_an_oversized_file_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(benchmark_file, "MAX_BYTES", 100)
    with pytest.raises(TooLargeError):
        read(CLASSIC)


@pytest.mark.parametrize("text", [CLASSIC, TIMED], ids=["classic", "timed"])
def test_damage_gives_our_own_error_or_sound_numbers(read, text):
    refused = 0
    for data in damaged_copies(text.encode(), 400):
        try:
            functions = read(data).problem.functions
        except InputError:
            refused += 1
        else:
            assert np.isfinite(functions.arrive).all()
            assert (functions.arrive >= functions.depart).all()
    assert refused > 200
