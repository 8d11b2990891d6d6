import os
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark data and referees, which is not part of the project."""
    folder = Path(os.environ.get("CURBTIME_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the benchmark data is absent; set CURBTIME_SHARED to its folder")
    return folder
