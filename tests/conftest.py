import os
import subprocess
import sys
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
ROOT = Path(__file__).parents[1]
COMPILERS = ("curbtime.engine.solve", "curbtime.engine.exact.warm_up")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile the search and the proof once, side by side, before the workers start and would each do it."""
    scripts = (f"from {module} import warm_up; warm_up()" for module in COMPILERS)
    for process in [subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) for script in scripts]:
        process.wait()  # if one fails, the tests say why


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark data and referees, which is not part of the project."""
    folder = Path(os.environ.get("CURBTIME_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the benchmark data is absent; set CURBTIME_SHARED to its folder")
    return folder
