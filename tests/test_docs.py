"""The manual's examples run as they are written."""

import dataclasses
import re
import shlex
from pathlib import Path

import curbtime
from curbtime.api.options.fields import flag
from curbtime.api.options.job import JobOptions
from curbtime.cli.app import run
from curbtime.cli.options import OutputOptions, SearchOptions, SolvingOptions
from curbtime.io.benchmark_file import read_any_instance
from curbtime.model.plan import STEP_COLUMNS

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_the_solve_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scripts = blocks("README.md", "sh") + blocks("docs/examples.md", "sh")
    lines = [line for script in scripts for line in script.replace("\\\n", " ").splitlines()]
    commands = [shlex.split(line)[1:] for line in lines if line.startswith(("curbtime solve", "curbtime council"))]
    assert len(commands) >= 3
    for command in commands:
        briefly = ["--iterations", "100", "--threads", "1"] if command[0] == "solve" else []
        assert run([*command, *briefly]) == 0, command
    assert list((tmp_path / "district" / "gpx").iterdir())


def test_the_api_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in blocks("docs/api.md", "python"):
        exec(example, names)
    assert names["plan"].feasible
    assert {"serve", "drive", "unload"} <= set(names["steps"]["kind"])
    assert len(curbtime.load("helsinki.gpkg").jobs[0].plans) == 1


def test_the_example_instances(tmp_path):
    services = []
    for text in blocks("docs/formats.md", "dat"):
        (tmp_path / "example.dat").write_text(text)
        services.append(len(read_any_instance(tmp_path / "example.dat").problem.services))
    assert services == [2, 1, 3]


def test_all_that_is_public_is_documented():
    groups = JobOptions, SearchOptions, SolvingOptions, OutputOptions
    wanted = {
        "docs/command-line.md": [flag(field.name) for group in groups for field in dataclasses.fields(group)],
        "docs/api.md": curbtime.__all__,
        "docs/formats.md": STEP_COLUMNS,
    }
    assert [
        word for name, words in wanted.items() for word in words if not re.search(f"`{word}[` (]", page(name))
    ] == []


def anchors(path):
    headings = re.findall(r"^#+ (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_to_a_page_and_a_heading_on_it():
    broken = []
    for path in [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
            target = path.parent / name if name else path
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{path.name}: {name}#{anchor}")
    assert broken == []


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(r"`([\w/]+(?:\.py|/))`", page("docs/architecture.md"))
    assert len(named) > 30
    assert [name for name in named if not any((ROOT / "curbtime").rglob(name.rstrip("/")))] == []
