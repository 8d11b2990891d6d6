"""Do a planner's main job with the Curbtime that this Python imports, in a folder with an awkward name.

python tools/trial.py [FOLDER]

It tries what the tests cannot: another system, as through wine.py, or an installed wheel.
"""

import gzip
import io
import json
import os
import platform
import shutil
import sys
import tempfile
import threading
import traceback
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import curbtime
from curbtime.cli.app import run
from curbtime.io.atomic import real_path
from curbtime.io.download.streets import copy_map
from curbtime.io.samples import SAMPLES
from curbtime.planning.solving.options import SolveOptions
from curbtime.workflows import solving
from curbtime.workflows.worker import Worker

AWKWARD = "Jätehuolto Котка! #1 [50%]"
BRIEFLY = ("--iterations", "30", "--threads", "1")
EXPORTS = """
    plan.json schedule.csv routes.csv routes.geojson map.html plan.xlsx plan.gpkg driver-sheets.pdf street-lists.pdf
    sheets/route-01.pdf phone/route-01.html gpx/route-01.gpx
"""
ONE_STREET = b"""<osm version="0.6"><node id="1" lat="60.5" lon="26.9"/><node id="2" lat="60.5" lon="26.91"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way></osm>"""


def command(*arguments: object, status: int = 0) -> str:
    """Run the command line, and return what it printed. It runs here, as a new process is slow under Wine."""
    with redirect_stdout(printed := io.StringIO()), redirect_stderr(printed):
        ended = run([str(argument) for argument in arguments])
    assert ended == status, f"exit status {ended}\n{printed.getvalue()}"
    return printed.getvalue()


def check_plan(folder: Path) -> None:
    plan = json.loads((folder / "plan.json").read_text(encoding="utf-8"))
    assert plan["feasible"], plan["findings"]
    assert plan["routes"]


def solve_export_and_save(folder: Path) -> None:
    streets = shutil.copy(SAMPLES["kotka"].path, folder / "kartta ö!.osm.pbf")
    output = "--export", "all", "--out", folder / "plan", "--save", folder / "työ!.gpkg"
    command("solve", streets, "--job", "refuse", *BRIEFLY, *output)
    check_plan(folder / "plan")
    assert [name for name in EXPORTS.split() if not (folder / "plan" / name).is_file()] == []


def reopen_change_and_save_over(folder: Path) -> None:
    project = folder / "työ!.gpkg"
    output = "--export", "all", "--out", folder / "plan", "--save", project
    command("solve", project, "--bar", "Tapiontie@07:00-08:00", "--change-little", *BRIEFLY, *output)
    check_plan(folder / "plan")
    assert len(curbtime.load(project).job().plans) == 2
    command("council", project, "--out", folder / "valtuusto ä.pdf")


def import_a_layer_and_a_table(folder: Path) -> None:
    table = folder / "kadut ä!.csv"
    table.write_text("street\nTapiontie\nSuurniitynkatu\n", encoding="cp1252")
    town = curbtime.configure(curbtime.load("kotka"), serve="none")
    for source, options in ((table, {}), (folder / "plan" / "plan.gpkg", {"layer": "steps"})):
        assert curbtime.configure(town, serve=source, **options).job().has_work


def write_a_download(folder: Path) -> None:
    """What `curbtime download` does with a server's answer."""
    answer = folder / "vastaus ä.osm.gz"
    answer.write_bytes(gzip.compress(ONE_STREET))
    copy_map(answer, folder / "kylä.osm.pbf")
    assert len(curbtime.load(folder / "kylä.osm.pbf").network) == 1


def save_and_open_past_260_characters(folder: Path) -> None:
    path = folder.joinpath("pitkä " * 20 + "a", "polku " * 20 + "b", "työ.gpkg")
    curbtime.save(curbtime.load("kotka"), path)
    assert curbtime.load(path).job().name == SAMPLES["kotka"].job_name
    shutil.rmtree(real_path(path.parent))


def plan_a_week(folder: Path) -> None:
    command("week", "kotka", "--days", "Mon,Tue", *BRIEFLY, "--export", "pdf", "--out", folder / "week")
    check_plan(folder / "week" / "Tue")


def solve_and_stop_in_the_worker(folder: Path) -> None:
    project, stop = curbtime.load(folder / "työ!.gpkg"), threading.Event()
    request = solving.Solve(project, project.job(), SolveOptions(iterations=10**9, threads=2))
    with Worker() as worker:
        plan = worker.run(solving.solve, request, lambda now: now.search and now.search.feasible and stop.set(), stop)
    assert plan.feasible


def refuse_a_reserved_name(folder: Path) -> None:
    assert "Windows allows no" in command("solve", "kotka", *BRIEFLY, "--out", folder / "aux", status=2)


def leave_no_draft_or_open_file(folder: Path) -> None:
    assert list(folder.rglob(".*")) == []
    shutil.rmtree(folder)  # Windows refuses while a file is open


def main(parent: str | None = None) -> int:
    print(f"{platform.platform()}, Python {platform.python_version()}, {curbtime.__file__}", flush=True)
    os.environ["CURBTIME_DEBUG"] = "1"
    folder, failed = Path(tempfile.mkdtemp(prefix=AWKWARD, dir=parent)), 0
    steps = [solve_export_and_save, reopen_change_and_save_over, import_a_layer_and_a_table, write_a_download]
    steps += [save_and_open_past_260_characters, plan_a_week, solve_and_stop_in_the_worker]
    steps += [refuse_a_reserved_name] if sys.platform == "win32" else []
    for step in (*steps, leave_no_draft_or_open_file):
        try:
            step(folder)
            print("passed:", step.__name__, flush=True)
        except Exception:
            failed += 1
            print("FAILED:", step.__name__, flush=True)
            traceback.print_exc()
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
