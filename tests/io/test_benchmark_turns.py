import pytest

from curbtime.engine.control import Control
from curbtime.engine.solve import search
from curbtime.errors import InputError
from curbtime.io.benchmark_file import read_any_instance, read_instance
from curbtime.io.benchmark_plan import plan_document

# A triangle with a spur at 3. The spur's end is a required node, and turning round there costs 9.
TEXT = """Name: spur
#Vehicles: -1
Capacity: 10
Depot: 1
#Nb-Turns: 5

---NODES---
INDEX QTY IS-REQUIRED X Y
1 0 0 0 0
4 2 1 0 0
---EDGES---
INDEX-I INDEX-J QTY IS-REQUIRED TR-COST
3 4 3 1 5
---ARCS---
1 2 0 0 10
2 3 4 1 20
3 1 0 0 30
---TURNS---
1 2 3 1 L
2 3 4 2 R
3 4 3 9 U
4 3 1 3 R
2 3 1 0 F
"""


def written(tmp_path, text):
    path = tmp_path / "spur.dat"
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.replace(" ", "\t").replace("\n", "\t\r\n"),
        TEXT.lower().replace("\n", "\r"),
        TEXT.replace(" 30\n", " 3e1\n# by hand\n") + "END\n",
    ],
)
def test_nodes_edges_and_arcs_are_served_and_turns_are_paid(tmp_path, text):
    instance = read_any_instance(written(tmp_path, text))
    plan = plan_document(instance, search(instance.problem, Control(iterations=20)))
    ((*steps,),) = [route["steps"] for route in plan["routes"]]
    assert plan["objective"] == steps[-1]["arrive"] == 10 + 1 + 20 + 2 + 5 + 9 + 5 + 3 + 30
    served = {step["service"]: (step["from"], step["to"]) for step in steps if step["kind"] == "serve"}
    assert (served[1], sorted(served[2]), served[3]) == ((4, 4), [3, 4], (2, 3))
    assert [step["depart"] for step in steps[1:]] == [step["arrive"] for step in steps[:-1]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 4 3 9 U", "3 4 9 9 U", "no way from the depot to service 1"),
        ("2 3 1 0 F\n", "", "announces 5 TURNS and lists 4"),
        ("Capacity: 10", "Capacity: 3", "service 3 has a demand of 4"),
        ("Depot: 1\n", "", "no Depot"),
        ("1 2 0 0 10", "1 2 0 0 ten", "line 15: 'ten' is not a number"),
        ("1 2 0 0 10", "1 2.5 0 0 10", "line 15: a node's number is not whole"),
        ("1 2 0 0 10", "1 2 0", "line 15: a row of ARCS needs 5"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_any_instance(written(tmp_path, TEXT.replace(old, new)))


def test_only_solving_takes_turn_penalties(tmp_path):
    with pytest.raises(InputError, match="can only be solved"):
        read_instance(written(tmp_path, TEXT))


def test_of_two_rows_for_one_street_the_last_stands(tmp_path):
    instance = read_any_instance(written(tmp_path, TEXT.replace("3 1 0 0 30", "3 1 0 0 25\n3 1 0 0 30")))
    assert search(instance.problem, Control(iterations=20)).solution.objective == 85
